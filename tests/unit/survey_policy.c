/* Plays each scene with many seeds, and prints the means as Markdown. Usage: SEEDS [NAME_PART] */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "scenes.h"

int main(int argc, char **argv)
{
	unsigned long seeds = argc > 1 ? strtoul(argv[1], NULL, 10) : 100;

	puts("| case | runs within bounds | refused | of capacity | over 1.25 T after 2 s | "
	     "over 1.5 T in the onset | last refusal |\n|---|---|---|---|---|---|---|");
	for (const struct scene *scene = scenes; scene < scenes + scene_count; scene++) {
		double percent = 100.0 / (double)seeds;
		struct figures sum = {0};
		unsigned long passed = 0;

		if (argc > 2 && !strstr(scene->name, argv[2]))
			continue;
		for (unsigned long seed = 0; seed < seeds; seed++) {
			struct figures run = scene_play(scene, seed);

			passed += scene_passes(scene, &run);
			sum.refused += run.refused;
			sum.served += run.served;
			sum.late += run.late;
			sum.late_onset += run.late_onset;
			sum.reopened_s += run.reopened_s;
		}
		printf("| %s | %.1f%% | %.2f%% |", scene->name, (double)passed * percent,
		       sum.refused * percent);
		if (sum.served)
			printf(" %.1f%% | %.2f%% | %.2f%% | %.2f s |\n", sum.served * percent,
			       sum.late * percent, sum.late_onset * percent,
			       sum.reopened_s / (double)seeds);
		else
			puts(" | | | |");
	}
	return 0;
}

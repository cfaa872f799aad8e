/*
 * Plays the scenes with many seeds, and prints Markdown.
 * Usage: survey_policy SEEDS [POLICY|policies|rules] [PART_OF_A_NAME]
 * A policy's name gives its means; `policies` compares all; `rules` switches off each rule in turn.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "scenes.h"

#define NEEDED_POINTS 15 /* a scene needs a rule if its passes fall by this many points without */

#define RULE_NAME(name) #name,
static const char *const rule_names[] = {LC_RULES(RULE_NAME)};
static const char *const policy_names[] = {LC_POLICIES(LC_POLICY_NAME)};

static unsigned long seeds;
static const char *wanted;

#define FOR_WANTED_SCENES                                                                          \
	for (const struct scene *scene = scenes; scene < scenes + scene_count; scene++)            \
		if (strstr(scene->name, wanted))

/* Shares are in percent. */
struct means {
	double passed;
	struct figures of;
};

static struct means survey(const struct scene *scene, enum lc_policy policy)
{
	double percent = 100.0 / (double)seeds;
	struct means means = {0};

	for (unsigned long seed = 0; seed < seeds; seed++) {
		struct figures run = scene_play(scene, policy, seed);

		means.passed += scene_passes(scene, &run) * percent;
		means.of.refused += run.refused * percent;
		means.of.served += run.served * percent;
		means.of.late += run.late * percent;
		means.of.late_onset += run.late_onset * percent;
		means.of.reopened_s += run.reopened_s / (double)seeds;
	}
	return means;
}

static void print_policy(enum lc_policy policy)
{
	puts("| case | runs within bounds | refused | of capacity | over 1.25 T after 2 s | "
	     "over 1.5 T in the onset | last refusal |\n|---|---|---|---|---|---|---|");
	FOR_WANTED_SCENES
	{
		struct means means = survey(scene, policy);

		printf("| %s | %.1f%% | %.2f%% |", scene->name, means.passed, means.of.refused);
		if (means.of.served)
			printf(" %.1f%% | %.2f%% | %.2f%% | %.2f s |\n", means.of.served,
			       means.of.late, means.of.late_onset, means.of.reopened_s);
		else
			puts(" | | | |");
	}
}

static void print_policies(void)
{
	printf("| case: refused, of capacity, late |");
	for (int policy = 0; policy < LC_POLICY_COUNT; policy++)
		printf(" `%s` |", policy_names[policy]);
	printf("\n|---|");
	for (int policy = 0; policy < LC_POLICY_COUNT; policy++)
		printf("---|");
	FOR_WANTED_SCENES
	{
		printf("\n| %s |", scene->name);
		for (int policy = 0; policy < LC_POLICY_COUNT; policy++) {
			struct figures mean = survey(scene, policy).of;

			printf(" %.1f%%", mean.refused);
			if (mean.served)
				printf(", %.0f%%, %.0f%%", mean.served, mean.late);
			printf(" |");
		}
	}
	putchar('\n');
}

static void print_rules(void)
{
	double passed[scene_count];

	memset(passed, 0, sizeof(passed));
	FOR_WANTED_SCENES
	{
		passed[scene - scenes] = survey(scene, LC_POLICY_LIMIT).passed;
	}
	puts("| rule | scenes that need it, and their runs within bounds without it |\n|---|---|");
	for (int rule = 0; rule < LC_RULE_COUNT; rule++) {
		int count = 0;

		lc_rules_off = 1U << rule;
		printf("| %s |", rule_names[rule]);
		FOR_WANTED_SCENES
		{
			double without = survey(scene, LC_POLICY_LIMIT).passed;

			if (passed[scene - scenes] - without > NEEDED_POINTS - 0.01)
				printf("%s %s (%.0f%%)", count++ ? ";" : "", scene->name, without);
		}
		puts(count ? " |" : " none |");
	}
}

int main(int argc, char **argv)
{
	const char *what = argc > 2 ? argv[2] : policy_names[0];
	int policy = 0;

	seeds = argc > 1 ? strtoul(argv[1], NULL, 10) : 0;
	wanted = argc > 3 ? argv[3] : "";
	while (policy < LC_POLICY_COUNT && strcmp(what, policy_names[policy]) != 0)
		policy++;
	if (seeds && policy < LC_POLICY_COUNT) {
		print_policy(policy);
	} else if (seeds && !strcmp(what, "policies")) {
		print_policies();
	} else if (seeds && !strcmp(what, "rules")) {
		print_rules();
	} else {
		fputs("usage: survey_policy SEEDS [POLICY|policies|rules] [PART_OF_A_NAME]\n",
		      stderr);
		return 2;
	}
	return 0;
}

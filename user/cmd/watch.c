/* `latcast watch`: its command line. watch/options/ has the options, and watch/loop.c runs it. */
#include <stdio.h>
#include <stdlib.h>

#include "cmd/commands.h"
#include "cmd/options.h"
#include "watch/loop.h"
#include "watch/options/topic.h"

#define MAX_OPTIONS 96
#define HELP_COLUMN 21

/* The topics' tables, as getopt_long() wants them. */
struct option_index {
	const struct watch_option *ours[MAX_OPTIONS];
	struct option longs[MAX_OPTIONS + 2];
	char letters[32];
	size_t count;
};

static void print_option(const struct watch_option *option)
{
	char form[64], letter[8] = "";
	int width;

	if (option->letter)
		snprintf(letter, sizeof(letter), "-%c, ", option->letter);
	width = snprintf(form, sizeof(form), "%s--%s%s%s", letter, option->name,
	                 option->value ? " " : "", option->value ? option->value : "");
	if (width > HELP_COLUMN)
		printf("  %s\n  %*s %s\n", form, HELP_COLUMN, "", option->help);
	else
		printf("  %-*s %s\n", HELP_COLUMN, form, option->help);
}

static void print_usage(void)
{
	puts("Usage: latcast watch [OPTION]...\n"
	     "Time the requests of running servers, forecast their latency, and shed overload.");
	for (const struct option_topic *const *topic = option_topics; *topic; topic++) {
		if ((*topic)->options->name)
			printf("\n%s:\n", (*topic)->heading);
		for (const struct watch_option *option = (*topic)->options; option->name; option++)
			print_option(option);
	}
	puts("\nExamples:\n"
	     "  sudo latcast watch\n"
	     "  sudo latcast watch --port 6379 --shed-above 50ms --allow 10.0.0.0/24\n"
	     "  sudo latcast watch --process nginx --format json --metrics 9464\n"
	     "  sudo latcast watch --upstream 5432 --shed-port 80 --shed-above 50ms");
}

static void index_options(struct option_index *index)
{
	char *letter = index->letters;

	for (const struct option_topic *const *topic = option_topics; *topic; topic++)
		for (const struct watch_option *option = (*topic)->options; option->name;
		     option++) {
			int code = option->letter ? option->letter
			                          : OPTION_FIRST_LONG + (int)index->count;

			index->longs[index->count] = (struct option){
				option->name, option->value ? required_argument : no_argument, NULL,
				code};
			index->ours[index->count++] = option;
			if (option->letter)
				*letter++ = option->letter;
			if (option->letter && option->value)
				*letter++ = ':';
		}
	index->longs[index->count] = (struct option){"help", no_argument, NULL, 'h'};
	*letter = 'h';
}

static bool take_option(const struct option_index *index, int code, struct watch_config *config)
{
	char name[32];

	for (size_t i = 0; i < index->count; i++)
		if (index->longs[i].val == code) {
			snprintf(name, sizeof(name), "--%s", index->ours[i]->name);
			return index->ours[i]->take(
				&(struct given){name, optarg, config, &config->section});
		}
	return false;
}

int cmd_watch(int argc, char **argv)
{
	static struct watch_config config;
	struct option_index index = {0};
	struct reason why;
	int code;

	watch_config_init(&config);
	index_options(&index);
	while ((code = option_next(argc, argv, index.letters, index.longs)) != OPTION_END) {
		if (code == 'h') {
			print_usage();
			return EXIT_SUCCESS;
		}
		if (!take_option(&index, code, &config))
			return EXIT_USAGE;
	}
	if (optind < argc) {
		log_message("watch takes only options, not '%s'; a port goes after --port",
		            argv[optind]);
		return EXIT_USAGE;
	}
	if (!watch_config_settle(&config, &why)) {
		log_message("%s", why.text);
		return EXIT_USAGE;
	}
	log_set_verbose(config.verbose);
	return watch_run(&config) ? EXIT_SUCCESS : EXIT_FAILURE;
}

/* `latcast watch`: its command line. config/options/ has the options, and watch/loop.c runs it. */
#include <stdio.h>
#include <stdlib.h>

#include "cmd/commands.h"
#include "cmd/option_index.h"
#include "watch/loop.h"

#define HELP_COLUMN  21
#define EXIT_NOT_YET (-1)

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
	     "  sudo latcast watch --container web --port 80 --shed-above 50ms\n"
	     "  sudo latcast watch --upstream 5432 --shed-port 80 --shed-above 50ms");
}

/*
 * Parses each option into `trial`, so that errors come in order, and records it in `command_line`.
 */
static int read_command_line(int argc, char **argv, struct watch_config *trial,
                             struct entries *command_line)
{
	const struct watch_option *option;
	struct option_index index = {0};
	int code;

	for (const struct option_topic *const *topic = option_topics; *topic; topic++)
		for (option = (*topic)->options; option->name; option++)
			option_index_add(&index, option);
	while ((option = option_index_next(&index, argc, argv, &code)))
		if (!option_take(option, trial, trial->sections[0]) ||
		    !entries_add(command_line, (struct entry){option, option->value ? optarg : NULL,
		                                              GENERAL_SECTION, 0}))
			return EXIT_USAGE;
	if (code == 'h') {
		print_usage();
		return EXIT_SUCCESS;
	}
	if (code == OPTION_END && optind < argc)
		log_message("watch takes only options, not '%s'; a port goes after --port",
		            argv[optind]);
	return code == OPTION_END && optind == argc ? EXIT_NOT_YET : EXIT_USAGE;
}

static int run(const struct entries *command_line, const struct watch_config *trial)
{
	struct watch_config *config = watch_config_load(command_line, trial->path);
	bool succeeded;

	if (!config)
		return EXIT_USAGE;
	log_set_verbose(config->verbose);
	succeeded = trial->only_checks || watch_run(config);
	watch_config_free(config);
	return succeeded ? EXIT_SUCCESS : EXIT_FAILURE;
}

int cmd_watch(int argc, char **argv)
{
	static struct section section;
	static struct watch_config trial;
	struct entries command_line = {0};
	int status;

	trial.sections[0] = &section;
	status = read_command_line(argc, argv, &trial, &command_line);
	if (status == EXIT_NOT_YET)
		status = run(&command_line, &trial);
	entries_free(&command_line);
	return status;
}

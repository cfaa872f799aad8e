/* latcast compare: scores the smoothers on files, and recommends flags for `watch`. */
#include <stdlib.h>

#include "cmd/commands.h"
#include "cmd/series_command.h"
#include "plan/report/compare.h"

enum {
	OPTION_WITHIN = OPTION_FIRST_OWN,
	OPTION_MODEL,
	OPTION_WINDOW,
	OPTION_JUMP,
	OPTION_UNIT,
};

static bool take_option(int option, const char *text, void *settings)
{
	struct compare *compare = settings;
	struct lc_smoother_config *config = &compare->given.config;
	int choice;

	switch (option) {
	case OPTION_WITHIN:
		compare->tolerance_given = true;
		return option_amount("--within", text, true, &compare->tolerance);
	case OPTION_UNIT:
		compare->unit = text;
		return option_choice("--unit", text, unit_names, &choice);
	case OPTION_MODEL:
		if (!option_model(text, config))
			return false;
		compare->models_given |= 1U << config->model;
		return true;
	default:
		compare->settings_given = true;
		if (option == OPTION_JUMP)
			return option_jump(text, config, &compare->given.jump_amount);
		return option == 'n' ? option_n_alpha(text, config) : option_window(text, config);
	}
}

static const struct option own_options[] = {
	{"within", required_argument, NULL, OPTION_WITHIN},
	{"unit", required_argument, NULL, OPTION_UNIT},
	{"model", required_argument, NULL, OPTION_MODEL},
	{"n-alpha", required_argument, NULL, 'n'},
	{"window", required_argument, NULL, OPTION_WINDOW},
	{"jump", required_argument, NULL, OPTION_JUMP},
	{0},
};

static const struct series_command command = {
	.letters = "hn:",
	.options = own_options,
	.take_option = take_option,
	.many_files = true,
	.help = "Usage: latcast compare [OPTION]... FILE...\n"
		"Find the smoother that best forecasts the next observation, over all the files.\n"
		"\n"
		"      --within W         count errors smaller than W, in the file's unit\n"
		"                         (default: the median step between observations)\n"
		"      --unit UNIT        the file's unit, for the flags: ns, us, ms or s\n"
		"                         (default: from the column's name, else us)\n"
		"      --model MODEL      do not search; score brown, ses, ma, last, saes or\n"
		"                         sama with these settings; repeatable\n" SMOOTHER_HELP,
	.examples = "  latcast compare --port 6379 recording.csv\n"
		    "  latcast compare --within 200 --model saes -n 10 --jump 800 times.txt\n",
};

int cmd_compare(int argc, char **argv)
{
	struct series_options options = {.request.default_column = "mean_us"};
	struct compare compare = {.given.config = default_smoother};
	int status = series_command_parse(&command, argc, argv, &compare, &options);
	bool ok;

	if (status != SERIES_RUN)
		return status;
	if (compare.settings_given && !compare.models_given) {
		log_message(
			"-n, --window and --jump go with --model; without it they are searched");
		return EXIT_USAGE;
	}
	compare.paths = options.paths;
	compare.path_count = options.path_count;
	ok = compare_run(&compare, &options.request) && compare_report(&compare, &options.report);
	compare_free(&compare);
	return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}

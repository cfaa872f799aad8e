/* latcast replay: runs one smoother over a file, in user space or in the kernel. */
#include <stdlib.h>
#include <string.h>

#include "cmd/commands.h"
#include "cmd/series_command.h"
#include "plan/report/outfile.h"
#include "plan/report/replay.h"
#include "util/units.h"

enum {
	OPTION_MODEL = OPTION_FIRST_OWN,
	OPTION_WINDOW,
	OPTION_JUMP,
	OPTION_KERNEL,
};

static bool take_reset(const char *text, struct replay *replay)
{
	uint64_t reset_ns;
	char with_unit[64];

	/* Accepts bare seconds, as the paper's program does, or a duration, as `watch` does. */
	snprintf(with_unit, sizeof(with_unit), "%ss", text);
	replay->reset_given = true;
	if (parse_duration(text, &reset_ns) ||
	    (!text[strspn(text, "0123456789.")] && parse_duration(with_unit, &reset_ns))) {
		replay->setting.config.reset_ns = reset_ns;
		return true;
	}
	log_message("-t takes seconds, or a duration such as 500ms or 2m, not '%s'", text);
	return false;
}

static bool take_option(int option, const char *text, void *settings)
{
	struct replay *replay = settings;

	switch (option) {
	case 'n':
		return option_n_alpha(text, &replay->setting.config);
	case 'r':
		return option_count("-r", text, 0, (uint64_t)MAX_VALUE, &replay->reset_count);
	case 't':
		return take_reset(text, replay);
	case 'w':
		replay->csv_path = text;
		return true;
	case OPTION_MODEL:
		return option_model(text, &replay->setting.config);
	case OPTION_WINDOW:
		return option_window(text, &replay->setting.config);
	case OPTION_JUMP:
		return option_jump(text, &replay->setting.config, &replay->setting.jump_amount);
	default:
		replay->in_kernel = true;
		return true;
	}
}

static const struct option own_options[] = {
	{"n-alpha", required_argument, NULL, 'n'},
	{"reset-count", required_argument, NULL, 'r'},
	{"reset", required_argument, NULL, 't'},
	{"write", required_argument, NULL, 'w'},
	{"model", required_argument, NULL, OPTION_MODEL},
	{"window", required_argument, NULL, OPTION_WINDOW},
	{"jump", required_argument, NULL, OPTION_JUMP},
	{"kernel", no_argument, NULL, OPTION_KERNEL},
	{0},
};

static const struct series_command command = {
	.letters = "hn:r:t:w:",
	.options = own_options,
	.take_option = take_option,
	.help = "Usage: latcast replay [OPTION]... FILE\n"
		"Run a smoother over a series, and print its forecast after each observation.\n"
		"\n"
		"      --model MODEL      brown (default), ses, ma, last, saes or "
		"sama\n" SMOOTHER_HELP
		"  -r, --reset-count N    start again after row N, as after an idle gap\n"
		"  -t, --reset SECONDS    the idle time (default 5); if it is given, longer gaps\n"
		"                         between the file's timestamps start the smoother again\n"
		"  -w, --write CSV        also write the rows, with the smoother's state, to CSV\n"
		"      --kernel           take each step in the kernel, as watch does; needs "
		"root\n",
	.examples = "  latcast replay -n 5 -r 11 -w steps.csv ramp.txt\n"
		    "  latcast replay --model saes --jump 800 --port 6379 recording.csv\n"
		    "  sudo latcast replay --kernel latencies.txt\n",
};

int cmd_replay(int argc, char **argv)
{
	struct series_options options = {.request.default_column = "mean_us"};
	struct replay replay = {.setting.config = default_smoother};
	int status = series_command_parse(&command, argc, argv, &replay, &options);
	bool ok;

	if (status != SERIES_RUN)
		return status;
	if (!spares_inputs(&options, "-w", replay.csv_path))
		return EXIT_USAGE;
	if (replay.csv_path && options.report.svg_path &&
	    outfile_is_same(replay.csv_path, options.report.svg_path)) {
		log_message("-w and --svg name the same file");
		return EXIT_USAGE;
	}
	ok = series_read(options.paths[0], &options.request, &replay.series) &&
	     replay_run(&replay) && replay_report(&replay, &options.report);
	replay_free(&replay);
	return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}

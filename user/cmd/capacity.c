/* latcast capacity: predicts saturation from history. */
#include <stdlib.h>

#include "cmd/commands.h"
#include "cmd/series_command.h"
#include "plan/report/capacity.h"
#include "util/units.h"

enum {
	OPTION_BUCKET = OPTION_FIRST_OWN,
	OPTION_BASELINE,
	OPTION_HORIZON,
	OPTION_LIMIT,
	OPTION_STEP,
	OPTION_START,
	OPTION_CHART,
};

static bool take_days(const char *name, const char *text, double *days)
{
	uint64_t ns;

	if (!option_duration(name, text, NS_PER_MS, &ns))
		return false;
	*days = (double)ns / NS_PER_DAY;
	return true;
}

static bool take_option(int option, const char *text, void *settings)
{
	static const char *const charts[] = {"growth", "knee", NULL};
	struct capacity *capacity = settings;
	int choice;

	switch (option) {
	case OPTION_BUCKET:
		return take_days("--bucket", text, &capacity->history.bucket_days);
	case OPTION_BASELINE:
		return take_days("--baseline", text, &capacity->history.baseline_days);
	case OPTION_HORIZON:
		return take_days("--horizon", text, &capacity->history.horizon_days);
	case OPTION_LIMIT:
		return option_amount("--limit", text, true, &capacity->history.limit);
	case OPTION_STEP:
		return option_duration("--step", text, NS_PER_MS, &capacity->step_ns);
	case OPTION_START:
		if (timestamp_parse(text, DATES_UNKNOWN, &capacity->start_ms))
			return true;
		log_message("--start takes a time such as 2024-01-31T12:00:00Z, not '%s'", text);
		return false;
	default:
		if (!option_choice("--chart", text, charts, &choice))
			return false;
		capacity->svg_chart = (enum capacity_chart)choice;
		return true;
	}
}

static const struct option own_options[] = {
	{"bucket", required_argument, NULL, OPTION_BUCKET},
	{"baseline", required_argument, NULL, OPTION_BASELINE},
	{"horizon", required_argument, NULL, OPTION_HORIZON},
	{"limit", required_argument, NULL, OPTION_LIMIT},
	{"step", required_argument, NULL, OPTION_STEP},
	{"start", required_argument, NULL, OPTION_START},
	{"chart", required_argument, NULL, OPTION_CHART},
	{0},
};

static const struct series_command command = {
	.letters = "h",
	.options = own_options,
	.take_option = take_option,
	.help = "Usage: latcast capacity [OPTION]... FILE\n"
		"Predict from a history of throughput when a service will saturate. From a\n"
		"recording, also find the knee: the rate at which its latency takes off.\n"
		"\n"
		"      --bucket D         period for skew and noise (default: 1d, if that fits)\n"
		"      --baseline D       the initial period that was not yet constrained\n"
		"                         (default: the first third)\n"
		"      --horizon D        how far to look ahead (default: the history's length)\n"
		"      --limit X          say when peak demand reaches X, or that it has\n"
		"      --step D           the time between rows, for a file without times\n"
		"      --start TIME       the time of its first row (default: it ends now)\n"
		"      --chart CHART      for --svg: growth or knee (default: a knee, if found)\n",
	.examples = "  latcast capacity --limit 40000 --horizon 90d requests.csv\n"
		    "  latcast capacity --port 6379 --svg knee.svg recording.csv\n",
};

int cmd_capacity(int argc, char **argv)
{
	struct series_options options = {
		.request = {.default_column = "rate", .with_latency = true},
	};
	struct capacity capacity = {
		.svg_chart = CHART_AUTO,
		.start_ms = NAN,
		.history = {.limit = NAN, .ceiling = NAN},
	};
	int status = series_command_parse(&command, argc, argv, &capacity, &options);
	bool ok;

	if (status != SERIES_RUN)
		return status;
	ok = series_read(options.paths[0], &options.request, &capacity.series) &&
	     capacity_run(&capacity) && capacity_report(&capacity, &options.report);
	capacity_free(&capacity);
	return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}

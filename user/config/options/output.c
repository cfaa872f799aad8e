/* Options of the rows, and of where they go. */
#include "config/options/topic.h"
#include "util/units.h"

static bool take_format(const struct given *given)
{
	static const char *const formats[] = {"tui", "table", "json", "csv", NULL};

	return given_choice(given, formats, &given->config->output.format);
}

static bool take_interval(const struct given *given)
{
	return option_duration(given->name, given->text, 10 * NS_PER_MS,
	                       &given->config->output.interval_ns);
}

static bool take_count(const struct given *given)
{
	return option_count(given->name, given->text, 1, INT64_MAX, &given->config->count);
}

static bool take_duration(const struct given *given)
{
	return option_duration(given->name, given->text, NS_PER_MS, &given->config->duration_ns);
}

static bool take_record(const struct given *given)
{
	given->config->output.record_path = given->text;
	return true;
}

static bool take_metrics(const struct given *given)
{
	given->config->output.metrics_address = given->text;
	return outputs_check_metrics_address(given->text);
}

static bool take_cost(const struct given *given)
{
	given->config->times_programs = true;
	return true;
}

static const struct watch_option options[] = {
	{"format", "F", "tui, table, json or csv (tui on a terminal, else table)", take_format,
         .scope = SCOPE_GENERAL},
	{"interval", "D", "time that a row covers (1s)", take_interval, .scope = SCOPE_GENERAL},
	{"count", "N", "stop after N intervals", take_count, .scope = SCOPE_GENERAL},
	{"duration", "D", "stop after this long", take_duration, .scope = SCOPE_GENERAL},
	{"record", "FILE", "also append the rows as CSV", take_record, .scope = SCOPE_GENERAL},
	{"metrics", "[ADDR:]PORT", "serve Prometheus metrics (on loopback)", take_metrics,
         .scope = SCOPE_GENERAL},
	{"cost", NULL, "also show the BPF programs' run time; timing them costs too", take_cost,
         .scope = SCOPE_GENERAL},
	{0},
};

const struct option_topic output_topic = {.heading = "Output", .options = options};

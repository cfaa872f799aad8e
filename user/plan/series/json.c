/*
 * The three forms, whose keys may come in any order:
 *
 *	{"metric": {LABELS}, "values": [[TIME, "VALUE"], ...]}
 *	{"Label": L, "Id": I, "Timestamps": [TIME, ...], "Values": [VALUE, ...]}
 *	{"Label": L, "Datapoints": [{"Timestamp": TIME, "Sum": VALUE, "Unit": U}, ...]}
 */
#include "plan/series/json.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "plan/series/cells.h"
#include "plan/series/json_events.h"
#include "plan/series/labels.h"
#include "util/units.h"

struct json_reader {
	const struct series_request *request;
	struct series *series;
	size_t capacity;
	bool known; /* the file is of one of the forms, though perhaps empty */
	struct label_sets chosen, others;

	/*
	 * The series being read. Its rows are staged after series->rows, and kept only if its
	 * labels match.
	 */
	int depth; /* the nesting depth of its object; 0 before its first row */
	size_t times, values;
	struct labels labels;
	char names[MAX_LABELS][64], texts[MAX_LABELS][512];

	char statistic[64], statistics[256];
};

#define FAIL(reader, ...) FAIL_AT((reader)->series->name, 0, __VA_ARGS__)

static bool is(const struct json_path *path, int up, const char *key)
{
	return !strcmp(json_key(path, up), key);
}

static bool make_room(struct json_reader *reader, size_t row)
{
	double **arrays[] = {&reader->series->values, &reader->series->times_ms};

	if (row >= MAX_ROWS)
		return FAIL(reader, "more than the limit of %d rows", MAX_ROWS);
	if (row < reader->capacity)
		return true;
	reader->capacity = 2 * reader->capacity + 1024;
	for (size_t i = 0; i < ARRAY_SIZE(arrays); i++) {
		double *larger = realloc(*arrays[i], reader->capacity * sizeof(double));

		if (!larger)
			return FAIL(reader, "out of memory");
		*arrays[i] = larger;
	}
	return true;
}

static bool add_time(struct json_reader *reader, const char *text, int depth)
{
	size_t row = reader->series->rows + reader->times++;
	double time_ms;

	reader->depth = depth;
	if (cell_number(text, '.', &time_ms) && time_ms >= 0 && time_ms < 1e10)
		time_ms *= 1000;
	else if (!timestamp_parse(text, DATES_UNKNOWN, &time_ms))
		return FAIL(reader, "'%.60s' is not a time", text);
	if (!make_room(reader, row))
		return false;
	reader->series->times_ms[row] = time_ms;
	return true;
}

static bool add_value(struct json_reader *reader, const char *text, int depth)
{
	size_t row = reader->series->rows + reader->values++;
	double value = NAN;

	reader->depth = depth;
	/* PromQL gives an infinity for a division by zero. */
	if (!cell_is_missing(text) && strcmp(text, "+Inf") != 0 && strcmp(text, "-Inf") != 0 &&
	    !cell_number(text, '.', &value))
		return FAIL(reader, "'%.40s' is not a number", text);
	if (fabs(value) > MAX_VALUE)
		return FAIL(reader, "'%.40s' is too large; the limit is %g", text, MAX_VALUE);
	if (!make_room(reader, row))
		return false;
	reader->series->values[row] = value;
	return true;
}

static bool add_label(struct json_reader *reader, const char *name, const char *text)
{
	int index = reader->labels.count;

	if (index == MAX_LABELS)
		return FAIL(reader, "a series has more than the limit of %d labels", MAX_LABELS);
	snprintf(reader->names[index], sizeof(reader->names[index]), "%s", name);
	snprintf(reader->texts[index], sizeof(reader->texts[index]), "%s", text);
	labels_add(&reader->labels, reader->names[index], reader->texts[index]);
	return true;
}

static void take_unit(struct series *series, const char *text)
{
	static const char *const units[][2] = {
		{"Seconds", "s"}, {"Milliseconds", "ms"}, {"Microseconds", "us"}};

	for (size_t i = 0; i < ARRAY_SIZE(units); i++)
		if (!strcmp(text, units[i][0]))
			series->unit = units[i][1];
}

static bool take_datapoint(struct json_reader *reader, const char *key, const char *text, int depth)
{
	const char *wanted = reader->request->column;
	size_t used = strlen(reader->statistics);

	if (!strcmp(key, "Timestamp"))
		return add_time(reader, text, depth);
	if (!strcmp(key, "Unit")) {
		take_unit(reader->series, text);
		return true;
	}
	if (!strstr(reader->statistics, key))
		snprintf(reader->statistics + used, sizeof(reader->statistics) - used, "%s%s",
		         used ? ", " : "", key);
	if (!*reader->statistic && (!wanted || !strcasecmp(wanted, key)))
		snprintf(reader->statistic, sizeof(reader->statistic), "%s", key);
	return strcmp(key, reader->statistic) != 0 || add_value(reader, text, depth);
}

/* Handles the fields that describe the response itself, such as errors and warnings. */
static bool take_remark(struct json_reader *reader, const struct json_path *path, const char *text)
{
	const char *name = reader->series->name;

	reader->known |= is(path, 0, "resultType") || is(path, 0, "Label");
	if (is(path, 0, "Label") || is(path, 0, "Id"))
		return add_label(reader, json_key(path, 0), text);
	if (is(path, 0, "error") && path->depth == 1)
		return FAIL(reader, "the JSON reports an error: %s", text);
	if (is(path, 0, "resultType") && strcmp(text, "matrix") != 0)
		return FAIL(reader,
		            "Prometheus answered with a %.20s, which is one instant; ask "
		            "/api/v1/query_range",
		            text);
	if (is(path, 2, "histograms"))
		return FAIL(reader, "the series is a native histogram; ask for a number, such as "
		                    "its histogram_quantile()");
	if (is(path, 1, "warnings") && path->indexes[path->depth - 1] < 3)
		log_at(name, 0, "Prometheus warns: %s", text);
	if (is(path, 0, "StatusCode") && strcmp(text, "Complete") != 0)
		log_at(name, 0, "CloudWatch says that its answer is not complete: %.40s", text);
	return true;
}

static bool on_value(void *context, const struct json_path *path, const char *text)
{
	struct json_reader *reader = context;
	bool in_array = !*json_key(path, 0);

	if (in_array && is(path, 1, "") && is(path, 2, "values"))
		return path->indexes[path->depth - 1] ? add_value(reader, text, path->depth - 2)
		                                      : add_time(reader, text, path->depth - 2);
	if (in_array && is(path, 1, "Timestamps"))
		return add_time(reader, text, path->depth - 1);
	if (in_array && is(path, 1, "Values"))
		return add_value(reader, text, path->depth - 1);
	if (!in_array && is(path, 1, "metric"))
		return add_label(reader, json_key(path, 0), text);
	if (!in_array && is(path, 2, "Datapoints"))
		return take_datapoint(reader, json_key(path, 0), text, path->depth - 2);
	if (!in_array && is(path, 1, "ExtendedStatistics") && is(path, 3, "Datapoints"))
		return take_datapoint(reader, json_key(path, 0), text, path->depth - 3);
	return take_remark(reader, path, text);
}

static const char *label_value(const struct labels *labels, const char *name)
{
	for (int i = 0; i < labels->count; i++)
		if (!strcmp(labels->items[i].name, name))
			return labels->items[i].value;
	return "";
}

/* In latcast's own metrics, --port and the like select by label, as they do in a recording. */
static bool is_wanted(const struct series_request *request, const struct labels *labels)
{
	const char *netns = label_value(labels, "netns");
	uint64_t port;

	return labels_match(request->series, labels) &&
	       (!request->port ||
	        (parse_count(label_value(labels, "port"), &port) && port == request->port)) &&
	       (!request->service || !strcmp(request->service, label_value(labels, "service"))) &&
	       (!request->side || !strcmp(request->side, label_value(labels, "side"))) &&
	       (!request->netns || !strcmp(request->netns, *netns ? netns : "own"));
}

static void end_series(struct json_reader *reader)
{
	const struct labels *labels = &reader->labels;
	struct series *series = reader->series;

	if (!is_wanted(reader->request, labels)) {
		label_sets_add(&reader->others, labels);
	} else if (!label_sets_add(&reader->chosen, labels) ||
	           labels_merge(reader->request->series)) {
		snprintf(series->column, sizeof(series->column), "%.63s",
		         label_value(labels, "Label"));
		if (!*series->column)
			snprintf(series->column, sizeof(series->column), "%.63s",
			         label_value(labels, "__name__"));
		series->rows += reader->times;
	}
}

static bool on_object_end(void *context, const struct json_path *path)
{
	struct json_reader *reader = context;
	bool is_datapoint = is(path, 1, "Datapoints");
	bool is_series = reader->depth == path->depth + 1;

	if (is_datapoint && reader->values + 1 == reader->times &&
	    !add_value(reader, "", reader->depth))
		return false;
	if ((is_datapoint || is_series) && reader->times != reader->values)
		return FAIL(reader, "a series has %zu times and %zu values", reader->times,
		            reader->values);
	if (is_series)
		end_series(reader);
	/* A series without rows must not leave its labels to the next. */
	if (is_series || (!reader->depth && !*json_key(path, 0))) {
		reader->depth = reader->labels.count = 0;
		reader->times = reader->values = 0;
	}
	return true;
}

static bool finish(const struct json_reader *reader)
{
	const struct series_request *request = reader->request;
	const char *name = reader->series->name;

	if (!reader->chosen.count && !reader->others.count)
		return FAIL(reader, "%s",
		            reader->known
		                    ? "the answer holds no rows; check the query and its times"
		                    : "this JSON is neither from Prometheus's query_range nor "
		                      "from CloudWatch; turn it into CSV, with jq for one");
	if (*reader->statistics &&
	    (request->column ? !*reader->statistic : strchr(reader->statistics, ',') != NULL))
		return FAIL(reader, "choose a statistic with --column among: %s",
		            reader->statistics);
	if (!*reader->statistics && request->column && strcasecmp(request->column, "value") != 0)
		return FAIL(reader,
		            "no column '%.60s': this JSON has one value a row, and --series "
		            "chooses among its series",
		            request->column);
	if (!reader->chosen.count)
		label_sets_miss(&reader->others, name,
		                request->series ? request->series : "that service");
	else if (reader->chosen.count > 1 && !labels_merge(request->series))
		label_sets_ask(&reader->chosen, name);
	else
		return true;
	return false;
}

bool json_read(struct lines *lines, const struct series_request *request, struct series *series)
{
	static const struct json_handlers handlers = {on_value, on_object_end};
	struct json_reader *reader = calloc(1, sizeof(*reader));
	bool ok;

	if (!reader)
		return FAIL_AT(series->name, 0, "out of memory");
	reader->request = request;
	reader->series = series;
	ok = json_walk(lines, series->name, &handlers, reader) && finish(reader);
	free(reader);
	return ok;
}

#include "plan/series/tidy.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "plan/series/lines.h"
#include "util/order.h"
#include "util/units.h"

#define GAP_STEPS   1.5
#define SHORT_STEPS 0.9

/* Keeps the rows that `order` names, in that order. */
static void rearrange(struct series *series, const uint32_t *order, size_t rows, double *scratch)
{
	double *columns[] = {series->values, series->times_ms, series->counts, series->latency_us};

	for (size_t c = 0; c < ARRAY_SIZE(columns); c++) {
		if (!columns[c])
			continue;
		for (size_t i = 0; i < rows; i++)
			scratch[i] = columns[c][order[i]];
		memcpy(columns[c], scratch, rows * sizeof(*scratch));
	}
	series->rows = rows;
}

static int by_time_then_row(const void *left, const void *right, void *times_ms)
{
	uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
	const double *times = times_ms;

	if (times[a] != times[b])
		return times[a] < times[b] ? -1 : 1;
	return (a > b) - (a < b);
}

static void put_in_order(struct series *series, uint32_t *order, double *scratch)
{
	const double *keys = series->times_ms ? series->times_ms : series->counts;
	size_t rows = series->rows, rises = 0, falls = 0;

	for (size_t i = 1; keys && i < rows; i++) {
		rises += keys[i] > keys[i - 1];
		falls += keys[i] < keys[i - 1];
	}
	if (falls > rises) {
		for (size_t i = 0; i < rows; i++)
			order[i] = (uint32_t)(rows - 1 - i);
		rearrange(series, order, rows, scratch);
		log_at(series->name, 0, "the newest row is first; reading from the last");
		falls = rises;
	}
	if (falls && series->times_ms) {
		for (size_t i = 0; i < rows; i++)
			order[i] = (uint32_t)i;
		qsort_r(order, rows, sizeof(*order), by_time_then_row, series->times_ms);
		rearrange(series, order, rows, scratch);
		log_at(series->name, 0, "time goes backwards in %zu place%s; the rows were sorted",
		       falls, falls == 1 ? "" : "s");
	} else if (falls) {
		log_at(series->name, 0,
		       "the count goes backwards in %zu place%s; the rows keep the file's order",
		       falls, falls == 1 ? "" : "s");
	}
}

static void measure_steps(struct series *series, double *steps_ms)
{
	size_t count = 0, gaps = 0, repeats;
	double longest_ms = 0;

	for (size_t i = 1; i < series->rows; i++)
		if (series->times_ms[i] > series->times_ms[i - 1])
			steps_ms[count++] = series->times_ms[i] - series->times_ms[i - 1];
	repeats = series->rows - 1 - count;
	if (repeats)
		log_at(series->name, 0, "%zu repeated timestamp%s; every row is kept", repeats,
		       repeats == 1 ? "" : "s");
	if (!count)
		return;
	series->step_ms = select_nth(steps_ms, count, (count - 1) / 2);
	for (size_t i = 0; i < count; i++) {
		gaps += steps_ms[i] > GAP_STEPS * series->step_ms;
		longest_ms = fmax(longest_ms, steps_ms[i]);
	}
	if (gaps)
		log_at(series->name, 0,
		       "%zu gap%s of up to %s among rows that are %s apart; nothing is filled in",
		       gaps, gaps == 1 ? "" : "s", format_duration(longest_ms * NS_PER_MS).text,
		       format_duration(series->step_ms * NS_PER_MS).text);
}

/*
 * Whether the row covers only part of an interval, as the last one of a `watch` does. Three
 * requests in 2 ms are not a rate of 1500 a second.
 */
static bool is_cut_short(const struct series *series, size_t row)
{
	const double *at = series->times_ms + row;
	double around_ms = series->step_ms;

	if (!row)
		return false;
	if (row >= 2)
		around_ms = fmin(around_ms, at[-1] - at[-2]);
	if (row + 1 < series->rows)
		around_ms = fmin(around_ms, at[1] - at[0]);
	return at[0] - at[-1] < SHORT_STEPS * around_ms;
}

static bool drop_rows(struct series *series, uint32_t *order, double *scratch)
{
	bool needs_whole_intervals =
		series->is_recording && series->times_ms &&
		(!strcasecmp(series->column, "rate") || !strcasecmp(series->column, "requests"));
	size_t kept = 0, empty = 0, cut_short = 0;

	for (size_t i = 0; i < series->rows; i++) {
		if (isnan(series->values[i]))
			empty++;
		else if (needs_whole_intervals && is_cut_short(series, i))
			cut_short++;
		else
			order[kept++] = (uint32_t)i;
	}
	if (!kept)
		return FAIL_AT(series->name, 0, "every cell of column '%s' is empty or NaN",
		               series->column);
	if (empty)
		log_at(series->name, 0, "skipped %zu row%s whose '%s' is empty or NaN", empty,
		       empty == 1 ? "" : "s", series->column);
	if (cut_short)
		log_at(series->name, 0, "skipped %zu row%s covering only part of an interval",
		       cut_short, cut_short == 1 ? "" : "s");
	if (kept < series->rows)
		rearrange(series, order, kept, scratch);
	return true;
}

bool series_tidy(struct series *series)
{
	uint32_t *order = malloc(series->rows * sizeof(*order));
	double *scratch = malloc(series->rows * sizeof(*scratch));
	bool ok = (order && scratch) || FAIL_AT(series->name, 0, "out of memory");

	if (ok) {
		put_in_order(series, order, scratch);
		if (series->times_ms)
			measure_steps(series, scratch);
		ok = drop_rows(series, order, scratch);
	}
	free(order);
	free(scratch);
	return ok;
}

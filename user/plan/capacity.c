#include "plan/capacity.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "plan/input.h"
#include "plan/series/lines.h"
#include "plan/series/progress.h"
#include "util/units.h"

static bool supply_times(struct capacity *capacity)
{
	struct series *series = &capacity->series;
	double start_ms = capacity->start_ms;

	if (series->times_ms)
		return (!capacity->step_ns && isnan(start_ms)) ||
		       FAIL_AT(series->name, 0,
		               "it has its own times; leave out --step and --start");
	if (!capacity->step_ns)
		return FAIL_AT(series->name, 0,
		               "the rows have no timestamps; say how far apart they are, such as "
		               "--step 5m");
	series->step_ms = (double)capacity->step_ns / NS_PER_MS;
	if (series->step_ms * (double)series->rows > 1000 * 365 * MS_PER_DAY)
		return FAIL_AT(series->name, 0, "at this --step the rows span over 1000 years");
	series->times_ms = calloc(series->rows, sizeof(*series->times_ms));
	if (!series->times_ms)
		return FAIL_AT(series->name, 0, "out of memory");
	if (isnan(start_ms))
		start_ms = (double)time(NULL) * 1000 - (double)(series->rows - 1) * series->step_ms;
	for (size_t i = 0; i < series->rows; i++)
		series->times_ms[i] = start_ms + (double)i * series->step_ms;
	return true;
}

static void set_history(struct capacity *capacity, double *days)
{
	const struct series *series = &capacity->series;
	struct history *history = &capacity->history;
	double span_days;

	for (size_t i = 0; i < series->rows; i++)
		days[i] = (series->times_ms[i] - series->times_ms[0]) / MS_PER_DAY;
	history->days = days;
	history->values = series->values;
	history->rows = series->rows;
	span_days = capacity_last_day(capacity);
	if (history->bucket_days == 0)
		history->bucket_days = growth_default_bucket_days(span_days, series->rows,
		                                                  series->step_ms / MS_PER_DAY);
	if (history->baseline_days == 0)
		history->baseline_days = span_days / 3;
	if (history->horizon_days == 0)
		history->horizon_days = span_days;
}

static void show_line(int line)
{
	progress_show("fitting line %d of %d", line + 1, GROWTH_LINES);
}

static bool find_knee(struct capacity *capacity)
{
	const struct series *series = &capacity->series;
	size_t size = series->rows * sizeof(*series->values);

	if (!series->latency_us)
		return true;
	capacity->knee_rates = malloc(size);
	if (!capacity->knee_rates ||
	    !knee_find(memcpy(capacity->knee_rates, series->values, size), series->latency_us,
	               series->rows, series->step_ms * 1000, &capacity->knee))
		return FAIL_AT(series->name, 0, "out of memory");
	capacity->history.ceiling = capacity->knee.capacity;
	return true;
}

static bool analyse(struct capacity *capacity)
{
	const struct series *series = &capacity->series;
	int error = growth_analyse(&capacity->history, show_line, &capacity->growth);
	struct short_text bucket = format_duration(capacity->history.bucket_days * NS_PER_DAY);

	progress_clear();
	if (error == -ERANGE && capacity->growth.buckets < MIN_BUCKETS)
		return FAIL_AT(
			series->name, 0,
			"%zu buckets of %s have enough rows, and %d are needed; give a --bucket "
			"that holds %d rows or more and fits that often",
			capacity->growth.buckets, bucket.text, MIN_BUCKETS, MIN_BUCKET_ROWS);
	if (error == -ERANGE)
		return FAIL_AT(series->name, 0,
		               "the baseline holds no full bucket of %s; give a longer --baseline",
		               bucket.text);
	return (!error &&
	        finding_make(&capacity->history, &capacity->growth, &capacity->finding)) ||
	       FAIL_AT(series->name, 0, "out of memory");
}

bool capacity_run(struct capacity *capacity)
{
	const struct series *series = &capacity->series;

	if (!has_rows(series, MIN_BUCKETS * MIN_BUCKET_ROWS, "to tell a trend from noise"))
		return false;
	if (is_constant(series->values, series->rows))
		return FAIL_AT(series->name, 0,
		               "the series is constant at %.15g, so it has no growth to extend",
		               series->values[0]);
	warn_of_counter(series);
	if (!supply_times(capacity))
		return false;
	if (is_constant(series->times_ms, series->rows))
		return FAIL_AT(series->name, 0, "every row has the same time");
	capacity->days = calloc(series->rows, sizeof(*capacity->days));
	if (!capacity->days)
		return FAIL_AT(series->name, 0, "out of memory");
	set_history(capacity, capacity->days);
	return find_knee(capacity) && analyse(capacity);
}

void capacity_free(struct capacity *capacity)
{
	free(capacity->days);
	free(capacity->knee_rates);
	series_free(&capacity->series);
}

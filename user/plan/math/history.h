/* A series as `capacity` sees it. */
#ifndef LATCAST_PLAN_MATH_HISTORY_H
#define LATCAST_PLAN_MATH_HISTORY_H

#include <stddef.h>

/* Times are days since the file's first row. */
struct history {
	const double *days, *values;
	size_t rows;
	double bucket_days, baseline_days, horizon_days;
	double limit;   /* the value of --limit, or NAN */
	double ceiling; /* the capacity, where a knee has shown it; or NAN */
};

static inline double history_last_day(const struct history *history)
{
	return history->days[history->rows - 1];
}

static inline double history_span_days(const struct history *history)
{
	return history_last_day(history) - history->days[0];
}

/* Returns the first row later than `day`, or `rows` if there is none. */
size_t history_row_after(const struct history *history, double day);

struct percentiles {
	double p1, p25, p50, p90, p99;
};

/*
 * Returns the percentiles of the rows from `first` up to `end`. There must be at least one, and
 * `scratch` must have room for them.
 */
struct percentiles history_percentiles(const struct history *history, size_t first, size_t end,
                                       double *scratch);

#endif

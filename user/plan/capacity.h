/* What `capacity` computes. */
#ifndef LATCAST_PLAN_CAPACITY_H
#define LATCAST_PLAN_CAPACITY_H

#include <math.h>

#include "plan/math/finding.h"
#include "plan/math/knee.h"
#include "plan/series/series.h"

#define NS_PER_DAY (MS_PER_DAY * NS_PER_MS)

enum capacity_chart {
	CHART_GROWTH,
	CHART_KNEE,
	CHART_AUTO,
};

struct capacity {
	enum capacity_chart svg_chart;
	uint64_t step_ns; /* for a file without times; 0: not given */
	double start_ms;  /* the same; NAN: not given */

	struct series series;
	double *days;
	struct history history;
	struct growth growth; /* of all the rows */
	struct finding finding;
	/* These are set only if the series has latencies. */
	struct knee knee;
	double *knee_rates;
};

static inline double capacity_last_day(const struct capacity *capacity)
{
	return history_last_day(&capacity->history);
}

static inline double capacity_horizon_day(const struct capacity *capacity)
{
	return capacity_last_day(capacity) + capacity->history.horizon_days;
}

/*
 * Converts a day of the history to Unix time. Returns NAN for NAN, and for dates past the year
 * 9999, which RFC 3339 cannot express.
 */
static inline double capacity_time_ms(const struct capacity *capacity, double day)
{
	double unix_ms = capacity->series.times_ms[0] + day * MS_PER_DAY;

	return unix_ms < 253402300799e3 ? unix_ms : NAN;
}

static inline bool capacity_has_knee(const struct capacity *capacity)
{
	return capacity->knee.finding == KNEE_FOUND;
}

/* Analyses `series`. Logs an error and returns false on failure. */
bool capacity_run(struct capacity *capacity);
void capacity_free(struct capacity *capacity);

#endif

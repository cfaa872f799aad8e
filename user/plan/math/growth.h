/*
 * Saturation from percentiles, after Gilgur and others. docs/reference/capacity.md has the method.
 */
#ifndef LATCAST_PLAN_MATH_GROWTH_H
#define LATCAST_PLAN_MATH_GROWTH_H

#include <stdbool.h>

#include "plan/math/history.h"
#include "plan/math/regression.h"

#define MIN_BUCKETS     4
#define MIN_BUCKET_ROWS 5

enum {
	LINE_P5,
	LINE_P10,
	LINE_Q1,
	LINE_Q2,
	LINE_Q3,
	LINE_P90,
	LINE_P95,
	GROWTH_LINES,
	GROWTH_PAIRS = LINE_Q2, /* pair i is line i and line GROWTH_LINES - 1 - i */
};

extern const int growth_percentiles[GROWTH_LINES];

enum pair_course {
	PAIR_DIVERGES,
	PAIR_NOISE,   /* converges, by no more than noise */
	PAIR_SHRINKS, /* converges, but its lower line does not rise */
	PAIR_MEETS,
};

enum verdict {
	VERDICT_UNKNOWN,
	VERDICT_UNCONSTRAINED,
	VERDICT_CONSTRAINED,
	VERDICT_CONGESTED,
};

/* A value that does not exist is NAN. */
struct growth {
	struct straight_line lines[GROWTH_LINES];
	enum pair_course courses[GROWTH_PAIRS];
	double meeting_days[GROWTH_PAIRS];
	double earliest_day, median_day, latest_day;
	size_t buckets, baseline_buckets;
	double skew;
	struct straight_line inferred_q3, inferred_fence;
	bool load_rises; /* the lower quartile rises significantly */
	double limit_day;
	enum verdict verdict;
};

/* The default is a day. It is shorter for a short history, and longer for sparse rows. */
double growth_default_bucket_days(double span_days, size_t rows, double step_days);

/*
 * Calls `on_line`, unless it is NULL, before each fit. Returns 0, -ENOMEM, or -ERANGE when there
 * are fewer than MIN_BUCKETS `buckets` or no `baseline_buckets`.
 */
int growth_analyse(const struct history *history, void (*on_line)(int line), struct growth *growth);

#endif

/* Converts a series to the fixed-point integers that the smoothers take. */
#ifndef LATCAST_PLAN_SERIES_FIXED_H
#define LATCAST_PLAN_SERIES_FIXED_H

#include "plan/series/series.h"

#define FINEST_SCALE 1000000000

/*
 * Logs an error and returns false on failure. `scale` is 1 for whole values, and else a power of
 * 1000.
 */
bool fixed_scale(const struct series *series, int *scale);

int64_t fixed_from(double value, int scale);
/*
 * Rounds `bound` up to fixed point, so that an integer error is below the result exactly when it is
 * below `bound`.
 */
uint64_t fixed_bound(double bound, int scale);

struct fixed_text {
	char text[48];
};

/* Exact, with as many decimals as the scale has zeros. */
struct fixed_text fixed_format(__int128 value, int scale);

#endif

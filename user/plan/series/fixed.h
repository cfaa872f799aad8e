/* A series in the whole numbers that the smoothers take. */
#ifndef LATCAST_PLAN_SERIES_FIXED_H
#define LATCAST_PLAN_SERIES_FIXED_H

#include "plan/series/series.h"

#define FINEST_SCALE 1000000000

/* False after a message. `scale` is 1 for whole values, and else a power of 1000. */
bool fixed_scale(const struct series *series, int *scale);

int64_t fixed_from(double value, int scale);
/* The least whole number that reaches `bound`: errors compare with it as they do with `bound`. */
uint64_t fixed_bound(double bound, int scale);

struct fixed_text {
	char text[48];
};

/* Exact, with as many decimals as the scale has zeros. */
struct fixed_text fixed_format(__int128 value, int scale);

#endif

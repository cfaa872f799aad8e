/* A series in the whole numbers that the smoothers take. */
#ifndef LATCAST_PLAN_SERIES_FIXED_H
#define LATCAST_PLAN_SERIES_FIXED_H

#include "plan/series/series.h"

/* False after a message. `scale` is 1, or 1000 when some value has a fraction. */
bool fixed_scale(const struct series *series, int *scale);

int64_t fixed_from(double value, int scale);
/* The least whole number that reaches `bound`: errors compare with it as they do with `bound`. */
uint64_t fixed_bound(double bound, int scale);

struct fixed_text {
	char text[48];
};

/* Exact, with three decimals at scale 1000. */
struct fixed_text fixed_format(__int128 value, int scale);

#endif

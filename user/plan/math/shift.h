/* Finds a step in the level, which a straight line would mistake for growth or decline. */
#ifndef LATCAST_PLAN_MATH_SHIFT_H
#define LATCAST_PLAN_MATH_SHIFT_H

#include "plan/math/history.h"

struct shift {
	size_t row;           /* the first row at the new level, or 0 if there is no shift */
	double before, after; /* the medians on either side, each of at most a week or a bucket */
};

/* Finds the latest shift. `scratch` has room for a value a row. */
struct shift shift_find(const struct history *history, double *scratch);

#endif

/* Finds a step in the level, which a straight line would mistake for growth or decline. */
#ifndef LATCAST_PLAN_MATH_SHIFT_H
#define LATCAST_PLAN_MATH_SHIFT_H

#include "plan/math/history.h"

struct shift {
	size_t row;           /* the first at the new level; 0: no shift */
	double before, after; /* the medians on either side, each of at most a week or a bucket */
};

/* The latest one. `scratch` holds the rows. */
struct shift shift_find(const struct history *history, double *scratch);

#endif

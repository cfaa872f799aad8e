/*
 * Finds a level that the recent rows press against and do not pass. See docs/reference/capacity.md.
 */
#ifndef LATCAST_PLAN_MATH_CEILING_H
#define LATCAST_PLAN_MATH_CEILING_H

#include "plan/math/history.h"

struct ceiling {
	double level; /* NAN if there is no ceiling */
	double window_days;
	double share; /* of the rows in that window that are at the ceiling */
	double last_day;
};

/* `scratch` has room for twice as many values as the history has rows. */
struct ceiling ceiling_find(const struct history *history, double *scratch);

#endif

/*
 * Finds a level that the recent rows press against and do not pass. See docs/reference/capacity.md.
 */
#ifndef LATCAST_PLAN_MATH_CEILING_H
#define LATCAST_PLAN_MATH_CEILING_H

#include "plan/math/history.h"

struct ceiling {
	double level; /* NAN: none */
	double window_days;
	double share; /* of the rows of that last window that are at it */
	double last_day;
};

/* `scratch` holds twice the rows. */
struct ceiling ceiling_find(const struct history *history, double *scratch);

#endif

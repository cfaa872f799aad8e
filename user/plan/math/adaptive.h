/*
 * The adaptive scheme: a forecast, and a margin from its own errors. See
 * docs/reference/provision.md.
 */
#ifndef LATCAST_PLAN_MATH_ADAPTIVE_H
#define LATCAST_PLAN_MATH_ADAPTIVE_H

#include <stdbool.h>
#include <stddef.h>

struct demand {
	const double *values;   /* none negative */
	const double *times_ms; /* or NULL */
	size_t count;
	size_t train; /* rows of training, at least 2 */
};

/*
 * Sets amounts[t] from the values before t, for t from 1 to `count` inclusive, and `cycle_rows` to
 * the length of the cycle that forecasts best at the end, or 0. Returns false when out of memory.
 */
bool adaptive_provision(const struct demand *demand, double penalty, double *amounts,
                        double *cycle_rows);

#endif

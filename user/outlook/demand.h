/* Whether the rate of arrivals is rising, and how fast. */
#ifndef LATCAST_OUTLOOK_DEMAND_H
#define LATCAST_OUTLOOK_DEMAND_H

#include <stddef.h>

#define DEMAND_POINTS 20
#define DEMAND_SCALES 2 /* a point to each window, and one to every 30 */

struct demand_scale {
	size_t count, windows;
	double arrivals, seconds; /* of the point being gathered */
	struct demand_point {
		double at_s, rate;
	} points[DEMAND_POINTS]; /* the oldest first */
};

/* Starts as zeros. */
struct demand {
	double now_s;
	size_t windows_with_traffic; /* in a row */
	struct demand_scale scales[DEMAND_SCALES];
};

void demand_add(struct demand *demand, double arrivals, double seconds);
/* Arrivals a second, over the last few windows. */
double demand_rate(const struct demand *demand);
/* Seconds until it reaches `rate`, or NAN unless it is plainly rising there. */
double demand_reaches_in_s(const struct demand *demand, double rate);

#endif

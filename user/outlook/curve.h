/*
 * Latency against concurrency over about a second. A longer time would mislead: a server that
 * turns slow also has more in flight, though no request waits for another.
 */
#ifndef LATCAST_OUTLOOK_CURVE_H
#define LATCAST_OUTLOOK_CURVE_H

#include "row/row.h"

enum curve_shape {
	CURVE_UNKNOWN,
	CURVE_FLAT,
	CURVE_RISING, /* most of the latency comes with others in flight */
};

struct curve {
	enum curve_shape shape;
	double capacity; /* requests a second, if more concurrency adds only latency; else NAN */
	bool never_idle; /* every request found many others before it */
};

/*
 * `bins` holds that time's requests alone. `occupancy` is their rate times their mean latency:
 * what is in flight beyond that, such as long polls, does not count. `spread` is their
 * latencies' standard deviation over their mean, which says how far chance can bend the curve.
 */
struct curve curve_read(const struct load_bin bins[LOAD_BINS], double occupancy, double spread);

#endif

/* Whether a service's latency is unusually high, and why. */
#ifndef LATCAST_OUTLOOK_CAUSE_H
#define LATCAST_OUTLOOK_CAUSE_H

#include "outlook/curve.h"
#include "outlook/span.h"

/* Starts as zeros. */
struct cause_state {
	enum cause cause; /* of the latest window; never CAUSE_HUNG */
	bool is_stuck;    /* the cause rests on requests that are still in flight */
	unsigned int high_windows;
	struct curve curve; /* the latest, which the caller reads in */

	/* What calm windows were like. */
	double usual_ns, usual_spread_ns, usual_s;
	double usual_rate, usual_long_polls;

	/* Since clients began to time out; else zeros. */
	struct timeouts_so_far {
		double seconds, arrivals, unanswered;
		bool followed_a_queue;
	} timeouts;

	/* When the server last replied. */
	double reply_rate, reply_ns;
	double long_polls; /* in flight then, beyond what its rate and latency account for */
	unsigned int answering_windows;
};

/* Takes in a window that ended with `row`. It learns nothing from quick errors if `is_failing`. */
void cause_add(struct cause_state *state, const struct span *window, const struct service_row *row,
               bool is_failing);
/* The same for a window in which clients time out. */
void cause_add_timeouts(struct cause_state *state, const struct span *window);

/* Whether no worker was ever free, so that the span's rate is the capacity. */
bool cause_is_full(const struct cause_state *state, const struct span *span);
/* Whether a server that has not replied for `silent_s`, while that many gave up, has stopped. */
bool cause_is_hung(const struct cause_state *state, const struct service_row *row, double silent_s,
                   double abandoned);

#endif

/* What a service did between two moments, as the difference of its running totals. */
#ifndef LATCAST_OUTLOOK_SPAN_H
#define LATCAST_OUTLOOK_SPAN_H

#include "row/row.h"

#define WINDOW_S                                                                                   \
	0.9 /* verdicts are made once a window: a row, or enough short ones to last this           \
	     */

struct totals {
	double at_s;
	uint64_t in_flight;
	uint64_t turns, errors, unanswered_unread;
	uint64_t late_ends; /* signs of life that gave no sample: see struct service_row */
	uint64_t abandoned; /* left unanswered, or dropped at the accept queue */
	uint64_t shed;      /* by the gate */
	struct partial_time replies, queue, unanswered, pipelined;
};

/* A mean of nothing is NAN. */
struct span {
	double seconds;
	double requests, rate, mean_ns, queue_ns; /* of those that were answered */
	double turns, errors;
	double pipelined, pipelined_ns;
	double unanswered, unanswered_unread, unanswered_wait_ns;
	double arrivals;       /* whatever became of them */
	double most_in_flight; /* at either end */
};

/* The totals after a row that spans `seconds`. */
struct totals totals_after(const struct totals *before, const struct service_row *row,
                           double seconds);
struct span span_between(const struct totals *from, const struct totals *to);

#endif

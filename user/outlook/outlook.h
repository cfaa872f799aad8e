/*
 * A service's outlook, from its rows alone: no clock, no kernel. docs/reference/outlook.md has the
 * method.
 */
#ifndef LATCAST_OUTLOOK_OUTLOOK_H
#define LATCAST_OUTLOOK_OUTLOOK_H

#include "outlook/curve.h"
#include "outlook/demand.h"
#include "outlook/next_mean.h"

#define CAPACITY_READINGS 12

/* A row's running totals at one moment. */
struct totals {
	double at_s;
	uint64_t requests, latency_ns, in_flight;
	uint64_t abandoned; /* left unanswered, or dropped at the accept queue */
	uint64_t shed;      /* by the gate */
	struct partial_time queue;
};

/* Starts as zeros. A window is a row, or as many short ones as make a second. */
struct outlook_state {
	struct totals now, window_start, curve_start, last_reply;
	struct load_bin bins_at_curve_start[LOAD_BINS];
	struct curve curve;
	struct next_mean next_mean;
	struct demand demand;

	double readings[CAPACITY_READINGS]; /* the newest first */
	double capacity, capacity_at_s;

	double usual_ns, usual_spread_ns, usual_s;
	double reply_rate, reply_ns; /* when it last replied */
	double long_polls; /* in flight then, beyond what its rate and latency account for */
	unsigned int answering_windows, high_windows;
	enum cause cause;
	bool hung;
	double slow_since_s;
};

/* Takes in a row that spans `elapsed_ns`. */
struct outlook outlook_step(struct outlook_state *state, const struct service_row *row,
                            uint64_t elapsed_ns);

#endif

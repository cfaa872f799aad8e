/* A service's status and outlook, from its rows alone. See docs/reference/outlook.md. */
#ifndef LATCAST_OUTLOOK_OUTLOOK_H
#define LATCAST_OUTLOOK_OUTLOOK_H

#include "outlook/cause.h"
#include "outlook/demand.h"
#include "outlook/failures.h"
#include "outlook/next_mean.h"

#define CAPACITY_READINGS 12

/* Starts as zeros. */
struct outlook_state {
	struct totals now, window_start, curve_start, last_reply;
	struct load_bin bins_at_curve_start[LOAD_BINS];
	struct next_mean next_mean;
	double next_mean_at_s;
	struct demand demand;
	struct cause_state latency;
	struct failures failures;

	double readings[CAPACITY_READINGS]; /* the newest first */
	double capacity, capacity_at_s;

	double late_end_at_s;
	bool all_decoded; /* the latest window with replies had no turns */
	double beside_batch_ns;
	enum status status;
	double slow_since_s, status_since_s;
};

/* Takes in a row that spans `elapsed_ns`. */
struct outlook outlook_step(struct outlook_state *state, const struct service_row *row,
                            uint64_t elapsed_ns);

#endif

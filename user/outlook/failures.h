/* Whether a service's clients time out, and whether its replies are errors. */
#ifndef LATCAST_OUTLOOK_FAILURES_H
#define LATCAST_OUTLOOK_FAILURES_H

#include "outlook/failure_share.h"
#include "outlook/span.h"

/* Starts as zeros. */
struct failures {
	struct failure_share timeouts, errors;
	bool is_timing_out, is_failing;
	/* Of the latest window that had timeouts: */
	double timeout_at_s, timeout_wait_ns;
	bool timeouts_were_unread;
	struct outcome_rates rates; /* of the latest window that had a failure of either kind */
};

/* Takes in a window that ended at `now_s` with `row`. */
void failures_add(struct failures *failures, const struct span *window,
                  const struct service_row *row, double now_s);
/* Whether so much of the row failed that it cannot be called healthy, though it proves nothing. */
bool failures_cast_doubt(const struct failures *failures, const struct service_row *row);

#endif

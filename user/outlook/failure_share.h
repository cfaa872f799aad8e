/*
 * Whether the share of requests that fail in some way is excessive. A steady share is normal, so
 * the bound follows what the service usually has. It never passes a fixed limit, because the watch
 * may have started in the middle of an outage.
 */
#ifndef LATCAST_OUTLOOK_FAILURE_SHARE_H
#define LATCAST_OUTLOOK_FAILURE_SHARE_H

#include <stdbool.h>
#include <stddef.h>

#define FAILURE_WINDOWS 16

struct failure_window {
	double failed, total;
	double seconds, ended_at_s;
};

/* Both are shares of all requests. */
struct failure_bounds {
	double limit;    /* excessive whatever is usual */
	double min_rise; /* over the usual share, once that is known */
};

/* Starts as zeros. */
struct failure_share {
	struct failure_window recent[FAILURE_WINDOWS]; /* the newest first */
	double usual, usual_requests, usual_s;
	double bound; /* the one that the newest window was held to */
	bool is_excessive;
};

/* The window has requests. */
void failure_share_add(struct failure_share *share, struct failure_window window,
                       struct failure_bounds bounds);

#endif

/* A service's kinds or clients over the last 5 to 10 seconds. One interval is too noisy. */
#ifndef LATCAST_OUTPUT_DASHBOARD_RECENT_PARTS_H
#define LATCAST_OUTPUT_DASHBOARD_RECENT_PARTS_H

#include "output/parts.h"

/* Starts as zeros. */
struct recent_parts {
	struct ranked_parts whole;
	struct ranked_parts newer; /* the latest half, which replaces `whole` every 5 seconds */
	uint64_t whole_ns, newer_ns;
};

/* Both return false when out of memory, and leave something that can be cleared. */
bool recent_parts_add(struct recent_parts *recent, struct part_list parts, uint64_t elapsed_ns);
/* Gives a plain copy of the struct a `whole` of its own. */
bool recent_parts_detach(struct recent_parts *copy);
void recent_parts_clear(struct recent_parts *recent);

/* The time that all of them took. */
uint64_t recent_parts_sum_ns(const struct recent_parts *recent);

#endif

/*
 * Running totals of a service's kinds or clients, for the metrics. Each name makes series, so only
 * `top` have totals of their own, and a name keeps its place until another takes twice its time.
 */
#ifndef LATCAST_OUTPUT_LEDGER_H
#define LATCAST_OUTPUT_LEDGER_H

#include "row/row.h"

struct ledger_entry {
	struct part_row total; /* since it got its place */
	bool has_place;
	double recent_ns; /* time taken, fading over a minute */
};

/* Starts as zeros. It also follows as many runners-up as it has places. */
struct ledger {
	struct ledger_entry *entries;
	size_t count, capacity;
	struct part_row other; /* what was taken without a place */
};

void ledger_add(struct ledger *ledger, struct part_list parts, size_t top, uint64_t elapsed_ns);
void ledger_clear(struct ledger *ledger);

#endif

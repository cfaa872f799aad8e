/*
 * Running totals of a service's kinds or clients, for the metrics. Each name adds time series, so
 * only `top` names are exported, and one stays exported until another takes twice its time.
 */
#ifndef LATCAST_OUTPUT_LEDGER_H
#define LATCAST_OUTPUT_LEDGER_H

#include "row/row.h"

struct ledger_entry {
	struct part_row total; /* since it was first exported */
	bool is_exported;
	double recent_ns; /* time taken, fading over a minute */
};

/* Starts as zeros. It tracks `top` exported names and as many candidates. */
struct ledger {
	struct ledger_entry *entries;
	size_t count, capacity;
	struct part_row other; /* the sum of the names that are not exported */
};

void ledger_add(struct ledger *ledger, struct part_list parts, size_t top, uint64_t elapsed_ns);
void ledger_clear(struct ledger *ledger);

#endif

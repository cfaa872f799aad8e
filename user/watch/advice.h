/* Warns of targets, thresholds and gates that can have no effect, and suggests what would work. */
#ifndef LATCAST_WATCH_ADVICE_H
#define LATCAST_WATCH_ADVICE_H

#include "watch/service_table.h"

/* All zeros at first, and after a reload. */
struct advice {
	bool has_started;
	uint64_t warned_prefixes[65536 / 64];
};

/* Call after a scan. Each warning is logged once. */
void advice_give(struct advice *advice, const struct service_table *table);

#endif

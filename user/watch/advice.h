/* Tells of targets, thresholds and gates that can have no effect, and names those that would. */
#ifndef LATCAST_WATCH_ADVICE_H
#define LATCAST_WATCH_ADVICE_H

#include "watch/service_table.h"

/* All zeros at first, and after a reload. */
struct advice {
	bool has_begun;
	uint64_t prefixes_told[65536 / 64];
};

/* After a scan. Says each thing once. */
void advice_give(struct advice *advice, const struct service_table *table);

#endif

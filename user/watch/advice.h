/* Warns of targets, thresholds and gates that can have no effect, and suggests what would work. */
#ifndef LATCAST_WATCH_ADVICE_H
#define LATCAST_WATCH_ADVICE_H

#include "watch/unix_advice.h"

/* All zeros at first, and after a reload. */
struct advice {
	bool has_started;
	uint64_t warned_prefixes[65536 / 64];
	struct unix_advice unix_sockets;
};

/* Call after a scan. Each warning is logged once. */
void advice_give(struct advice *advice, const struct service_table *table,
                 const struct matches *named);

#endif

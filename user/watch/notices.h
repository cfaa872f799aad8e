/* What the operator should be told of one service between rows, at a bearable rate. */
#ifndef LATCAST_WATCH_NOTICES_H
#define LATCAST_WATCH_NOTICES_H

#include "kernel/kernel.h"

/* All zeros at first. */
struct notices {
	struct service_status last;
	bool shedding; /* its start has been told, and not yet its end */
	uint64_t started_ns, active_ns;
	uint64_t admitted_at_start, refused_told;
	uint64_t reason_since_ns, reason_told_ns[GATE_CAUSES];
	bool told_by_connection; /* that --shed-requests has fallen back */
	uint64_t unit_told_ns;
	uint64_t lost_told[LC_LOSS_COUNT], lost_told_ns[LC_LOSS_COUNT];
};

void notices_update(struct notices *notices, const struct service_row *row,
                    const struct service_status *status, bool dry_run, uint64_t now_ns);

#endif

/* What a service's traffic has been, also the part that --select and --ignore keep out of its row.
 */
#ifndef LATCAST_KERNEL_KINDS_TRAFFIC_H
#define LATCAST_KERNEL_KINDS_TRAFFIC_H

#include "kernel/kernel.h"

/* Running totals. */
struct kinds_traffic {
	uint64_t replies[LC_PROTOCOL_COUNT]; /* all of them, by protocol */
	uint64_t set_aside;                  /* of those, the ones that are not in the row */
	uint64_t unnamed; /* requests whose statement or path was sent before latcast attached */
};

/* Changes nothing, so it can be asked between intervals. */
struct kinds_traffic kinds_traffic_read(const struct kernel *kernel, uint32_t slot);

#endif

/*
 * The process that holds the uprobes. Attaching or closing one takes tens of milliseconds. Held by
 * latcast itself, they would stall its rows, and after `kill -9` delay the end of its gates.
 */
#ifndef LATCAST_TLS_PROBE_HOLDER_H
#define LATCAST_TLS_PROBE_HOLDER_H

#include "tls/process_tree.h"

#define MAX_HOLDERS 4096

struct prober_orders {
	uint64_t count;
	struct holder holders[MAX_HOLDERS]; /* only `count` are sent */
};

#define PROBER_DONE "." /* its answer to each, after any messages for the operator */

/* Serves a SOCK_SEQPACKET socket until its other end closes. */
_Noreturn void prober_run(const struct uprobes *uprobes, int socket);

#endif

/*
 * The process that holds the uprobes. Attaching or closing one takes tens of milliseconds. In the
 * main process that would stall the output, and delay the removal of the gates after `kill -9`.
 */
#ifndef LATCAST_TLS_PROBE_HOLDER_H
#define LATCAST_TLS_PROBE_HOLDER_H

#include "tls/process_tree.h"

#define MAX_TLS_SERVERS 4096

struct server_list {
	uint64_t count;
	struct tls_server servers[MAX_TLS_SERVERS]; /* only `count` are sent */
};

#define PROBE_HOLDER_DONE "." /* acknowledges a list, after any messages for the operator */

/* Serves a SOCK_SEQPACKET socket until its other end closes. */
_Noreturn void probe_holder_run(const struct uprobes *uprobes, int socket);

#endif

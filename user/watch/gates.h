/* The gate programs: one for each namespace in which a service has a gate. */
#ifndef LATCAST_WATCH_GATES_H
#define LATCAST_WATCH_GATES_H

#include "discover/netns_table.h"
#include "kernel/kernel.h"

struct gates {
	struct kernel *kernel;
	enum shed_mode mode;
	struct netns_gate *first;
};

/*
 * Takes a reference on the gate of a namespace that the current scan has open, attaching it if new.
 */
bool gates_acquire(struct gates *gates, struct tracked_netns *ns, struct reason *why);
void gates_release(struct gates *gates, struct tracked_netns *ns);
/* The same for --shed-requests, of a service that has a gate. */
bool gates_acquire_devices(struct gates *gates, struct tracked_netns *ns, struct reason *why);
void gates_release_devices(struct gates *gates, struct tracked_netns *ns);
void gates_follow_devices(struct gates *gates);
/* Rereads the TCP settings of the namespaces that the current scan has open. */
void gates_refresh(struct gates *gates);
/* Whether a namespace with a gate may have ended. */
bool gates_need_scan(const struct gates *gates);
void gates_close(struct gates *gates);

#endif

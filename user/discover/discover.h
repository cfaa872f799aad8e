/* Turns what the user named into the ports that exist now. */
#ifndef LATCAST_DISCOVER_DISCOVER_H
#define LATCAST_DISCOVER_DISCOVER_H

#include <sys/types.h>

#include "discover/listeners.h"
#include "states.h"

#define MAX_NAMED_PORTS     4096
#define MAX_NAMED_PROCESSES 64

struct port_list {
	uint16_t items[MAX_NAMED_PORTS];
	size_t count;
};

struct targets {
	const char *netns; /* of the ports and upstreams; NULL for our own */
	struct port_list ports, upstreams;
	pid_t pids[MAX_NAMED_PROCESSES];
	const char *names[MAX_NAMED_PROCESSES];
	size_t pid_count, name_count;
};

bool port_list_has(const struct port_list *list, uint16_t port);
/* With no target, every listening port of the namespace is followed. */
bool targets_are_empty(const struct targets *targets);
bool targets_name_processes(const struct targets *targets);
/* Whether they can give this port a gate; for port 0, any port. */
bool targets_may_gate(const struct targets *targets, uint16_t port);

struct sighting {
	const struct netns *netns;
	uint16_t port;
	enum lc_side side;
	const char *name; /* printable, and empty if not known */
	bool listens;
	bool is_named; /* by the user, directly or through its process */
};

struct discovery;

/* `targets` must outlive it. */
struct discovery *discovery_open(const struct targets *targets, struct reason *why);
/*
 * Reports upstreams first, and a port once for each reason to follow it. False if some target
 * could not be looked at; the others are still reported.
 */
bool discovery_scan(struct discovery *discovery,
                    void (*report)(void *context, const struct sighting *sighting), void *context,
                    struct reason *why);
void discovery_close(struct discovery *discovery);

#endif

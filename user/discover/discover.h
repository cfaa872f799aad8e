/* Turns what the user named into the ports that exist now. */
#ifndef LATCAST_DISCOVER_DISCOVER_H
#define LATCAST_DISCOVER_DISCOVER_H

#include "discover/claims.h"
#include "states.h"

enum role {
	ROLE_NAMED,    /* by the user, directly or through its process */
	ROLE_FOUND,    /* one of "every listening port" */
	ROLE_BYSTANDER /* hidden; it keeps its connections out of a named wildcard listener's row */
};

struct found_port {
	struct tracked_netns *ns; /* lasts as long as it has users */
	struct endpoint endpoint;
	enum lc_side side;
	enum role role;
	size_t list;     /* index of the list of targets; unset for a bystander */
	pid_t named_pid; /* if --pid led to it */
	/* Only for a Unix socket, whose endpoint is all zeros. Both last until the scan ends. */
	const char *path;
	const struct listener *listener; /* NULL if nothing listens there */
};

struct discovery;

struct discovery *discovery_open(bool with_unix);
/* The lists must last until the next call that succeeds. On failure the old ones stay. */
bool discovery_retarget(struct discovery *discovery, struct target_lists lists, struct reason *why);
/*
 * Begins a scan, which lasts until discovery_end_scan(). Reports a list's upstreams before its
 * ports, named ports before the others, and a port once for each reason to watch it. A target that
 * cannot be inspected sets `why`, and the others are still reported. With `listeners_unchanged`,
 * the caller knows that no listener has come or gone.
 */
void discovery_scan(struct discovery *discovery, bool listeners_unchanged,
                    void (*report)(void *context, const struct found_port *found), void *context,
                    struct reason *why);
/* During a scan: the listener that serves the endpoint, with its owner. NULL if nothing listens. */
const struct listener *discovery_listener(struct discovery *discovery,
                                          const struct tracked_netns *ns, struct endpoint endpoint);
/* The processes that the latest scan found by name, id or container. */
const struct matches *discovery_matches(const struct discovery *discovery);
void discovery_end_scan(struct discovery *discovery);
void discovery_close(struct discovery *discovery);

#endif

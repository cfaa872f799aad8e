/* Who holds a listening socket. That takes a walk over open files, so it is done once a socket. */
#ifndef LATCAST_DISCOVER_OWNERS_H
#define LATCAST_DISCOVER_OWNERS_H

#include "discover/netns_table.h"
#include "discover/targets.h"

/* Marks a listener for the next owners_seek(). */
void owners_want(struct listener *listener);
/* Finds the wanted owners in all visited namespaces, in one walk over the processes. */
void owners_seek(struct netns_table *namespaces);
/* The owner of one listener, at once. */
const struct owner *owners_find(struct netns_table *namespaces, struct listener *listener);
/* Forgets the owners that have ended or changed their names, since a socket can outlive them. */
void owners_check(struct netns_table *namespaces);

struct claim {
	uint32_t number; /* see struct listener */
	pid_t pid;
	int folder;
	bool is_by_pid;
	const struct targets *only; /* if not NULL, just the sockets that these name */
};

/* Claims the listeners that one process holds. False if its files are closed to us. */
bool owners_claim(struct netns_table *namespaces, struct tracked_netns *ns,
                  const struct claim *claim);

#endif

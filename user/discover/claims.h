/* Finds the listeners of the processes and containers that the user named. */
#ifndef LATCAST_DISCOVER_CLAIMS_H
#define LATCAST_DISCOVER_CLAIMS_H

#include "discover/netns_table.h"
#include "discover/targets.h"

/* Several lists of targets. What more than one of them names belongs to the first. */
struct target_lists {
	const struct targets *const *items;
	size_t count;
};

struct named_process {
	pid_t pid;
	int folder; /* -1 once it has ended */
};

/* A process that one of the lists names. */
struct match {
	pid_t pid;
	size_t list;
	struct tracked_netns *ns; /* valid in its round */
	bool is_by_container;
};

struct matches {
	struct match *items;
	size_t count, capacity;
};

/* All zeros at first. */
struct claims {
	struct named_process *named;
	size_t named_count, named_capacity;
	struct matches matches, matches_before;
};

/* Takes up new lists. False, with nothing changed, if a newly named process does not exist. */
bool claims_retarget(struct claims *claims, struct netns_table *namespaces,
                     struct target_lists lists, struct reason *why);
/* Visits the named processes' places, and marks their listeners. A failure gives a reason. */
void claims_scan(struct claims *claims, struct netns_table *namespaces, struct target_lists lists,
                 struct reason *why);
void claims_free(struct claims *claims);

#endif

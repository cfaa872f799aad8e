/* Finds the listeners of the processes and containers that the user named. */
#ifndef LATCAST_DISCOVER_CLAIMS_H
#define LATCAST_DISCOVER_CLAIMS_H

#include "discover/netns_table.h"
#include "discover/targets.h"

/* One list of targets for each section. A listener that several name belongs to the first. */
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
	struct tracked_netns *ns; /* valid until the next scan */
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

/*
 * Switches to new lists. Returns false, with nothing changed, if a newly named pid does not exist.
 */
bool claims_retarget(struct claims *claims, struct netns_table *namespaces,
                     struct target_lists lists, struct reason *why);
/* Visits the named processes' namespaces, and marks their listeners. A failure sets `why`. */
void claims_scan(struct claims *claims, struct netns_table *namespaces, struct target_lists lists,
                 struct reason *why);
void claims_free(struct claims *claims);

#endif

/*
 * Network namespaces, followed from one round of visits to the next. An open one cannot end, so a
 * place is open only during a round, and is found again by its path.
 */
#ifndef LATCAST_DISCOVER_NETNS_TABLE_H
#define LATCAST_DISCOVER_NETNS_TABLE_H

#include "discover/listeners.h"

struct tracked_netns {
	struct tracked_netns *next;
	struct netns netns; /* open from its visit to the end of the round */
	struct listeners listeners;
	char *path;         /* led here at the latest visit; NULL if none does */
	uint64_t looked_ns; /* by place_look_at_drops() */
	bool has_new;       /* listeners */
	bool has_ended;
	bool is_replaced; /* it has ended, and a newer namespace has its inode number */

	/* Set from outside. */
	unsigned users; /* a place with users is remembered, and each round looks for it */
	int held_fd;    /* -1, or keeps the namespace in being for a gate that needs that */
};

/* All zeros at first. */
struct netns_table {
	struct tracked_netns *first;
	struct containers containers;
	bool listeners_stand; /* for this round: none has come or gone, so known ones need no look
	                       */
	bool has_seen_all;    /* in this round */
	bool is_partial;      /* other users' processes are closed to us */
};

/* `name` is as for netns_open(). */
struct tracked_netns *netns_table_visit(struct netns_table *namespaces, const char *name,
                                        struct reason *why);
/* By its inode number. */
struct tracked_netns *netns_table_visit_number(struct netns_table *namespaces, uint64_t inode,
                                               struct reason *why);
/* NULL with no reason if the process has ended. */
struct tracked_netns *netns_table_visit_process(struct netns_table *namespaces, pid_t pid,
                                                int folder, struct reason *why);
/* Every namespace that has a process or is mounted. Those that fail give a reason. */
void netns_table_visit_all(struct netns_table *namespaces, struct reason *why);
/* Visits the places with users that this round has not, and marks those that have ended. */
void netns_table_visit_used(struct netns_table *namespaces);
/* Ends the round. */
void netns_table_leave(struct netns_table *namespaces);
void netns_table_free(struct netns_table *namespaces);

bool tracked_netns_is_visited(const struct tracked_netns *ns);
/* Of this round's places. */
struct tracked_netns *netns_table_find(const struct netns_table *namespaces, uint64_t inode);
/* Between rounds. */
void tracked_netns_look_at_drops(struct tracked_netns *ns);
/* Cheap enough to ask often: true if its path no longer leads there, so that it may have ended. */
bool tracked_netns_has_moved(const struct tracked_netns *ns);

#endif

/*
 * Network namespaces, tracked from one scan to the next. Holding one open keeps it alive, so each
 * is open ("visited") only during a scan, and is found again by its path.
 */
#ifndef LATCAST_DISCOVER_NETNS_TABLE_H
#define LATCAST_DISCOVER_NETNS_TABLE_H

#include "discover/listeners.h"

struct tracked_netns {
	struct tracked_netns *next;
	struct netns netns; /* open from its visit to the end of the scan */
	struct listeners listeners;
	char *path;                /* its path at the latest visit; NULL if it has none */
	uint64_t drops_read_at_ns; /* by tracked_netns_refresh_drops() */
	bool has_new;              /* the latest visit found new listeners */
	bool has_ended;
	bool is_replaced; /* it has ended, and a newer namespace has its inode number */

	/* Set from outside. */
	unsigned users; /* while it has any, it is kept and each scan looks for it */
	int held_fd;    /* -1, or keeps the namespace alive for a gate that needs that */
};

/* All zeros at first. */
struct netns_table {
	struct tracked_netns *first;
	struct containers containers;
	bool lists_unix;          /* set from outside: the listeners include Unix sockets */
	bool listeners_unchanged; /* in this scan, so known listeners are not listed again */
	bool has_seen_all;        /* in this scan */
	bool is_partial;          /* we may not inspect other users' processes */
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
/* Visits the namespaces with users that this scan has not, and marks those that have ended. */
void netns_table_visit_used(struct netns_table *namespaces);
/* Ends the scan, and closes the namespaces. */
void netns_table_leave(struct netns_table *namespaces);
void netns_table_free(struct netns_table *namespaces);

bool tracked_netns_is_visited(const struct tracked_netns *ns);
/* Finds one that this scan has visited. */
struct tracked_netns *netns_table_find(const struct netns_table *namespaces, uint64_t inode);
/* Rereads its listeners' drop counters, between scans. */
void tracked_netns_refresh_drops(struct tracked_netns *ns);
/* Cheap enough to ask often: true if its path no longer leads there, so that it may have ended. */
bool tracked_netns_has_moved(const struct tracked_netns *ns);

#endif

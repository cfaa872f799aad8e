/*
 * Network namespaces, followed from one round of visits to the next. An open one cannot end, so a
 * place is open only during a round, and is found again by its path.
 */
#ifndef LATCAST_DISCOVER_PLACES_H
#define LATCAST_DISCOVER_PLACES_H

#include "discover/listeners.h"

struct place {
	struct place *next;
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
struct places {
	struct place *first;
	struct containers containers;
	bool listeners_stand; /* for this round: none has come or gone, so known ones need no look
	                       */
	bool has_seen_all;    /* in this round */
	bool is_partial;      /* other users' processes are closed to us */
};

/* `name` is as for netns_open(). */
struct place *places_visit(struct places *places, const char *name, struct reason *why);
/* By its inode number. */
struct place *places_visit_number(struct places *places, uint64_t inode, struct reason *why);
/* NULL with no reason if the process has ended. */
struct place *places_visit_process(struct places *places, pid_t pid, int folder,
                                   struct reason *why);
/* Every namespace that has a process or is mounted. Those that fail give a reason. */
void places_visit_all(struct places *places, struct reason *why);
/* Visits the places with users that this round has not, and marks those that have ended. */
void places_visit_used(struct places *places);
/* Ends the round. */
void places_leave(struct places *places);
void places_free(struct places *places);

bool place_is_visited(const struct place *place);
/* Of this round's places. */
struct place *places_find(const struct places *places, uint64_t inode);
/* Between rounds. */
void place_look_at_drops(struct place *place);
/* Cheap enough to ask often: true if its path no longer leads there, so that it may have ended. */
bool place_has_moved(const struct place *place);

#endif

/* Searches the whole host, to tell the user where a server is that a target misses. */
#ifndef LATCAST_DISCOVER_SURVEY_H
#define LATCAST_DISCOVER_SURVEY_H

#include "discover/netns_table.h"

/* Each call visits what it needs of `namespaces`, which the caller frees. */

/* The namespaces with listeners, other than our own. */
size_t survey_count_others(struct netns_table *namespaces);

enum reach {
	REACH_FULL,
	REACH_PART,    /* a server listens, but the firewall also passes the port on */
	REACH_NOT_YET, /* nothing listens */
	REACH_NONE,    /* the clients are passed on to a server elsewhere */
};

/*
 * Whether a gate there sees the port's clients. If not, `why` says so and suggests other options.
 */
enum reach survey_reach(struct netns_table *namespaces, struct tracked_netns *ns,
                        struct endpoint endpoint, struct reason *why);
/* Visits the namespace with this cookie. NULL if it is out of sight. */
struct tracked_netns *survey_find(struct netns_table *namespaces, uint64_t cookie);

#endif

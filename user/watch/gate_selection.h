/* Which gates the targets of `latcast gate` name. Each target that is given narrows the choice. */
#ifndef LATCAST_WATCH_GATE_SELECTION_H
#define LATCAST_WATCH_GATE_SELECTION_H

#include "discover/discover.h"
#include "service.h"

struct named_listener {
	uint64_t netns;
	struct endpoint endpoint;
	bool is_alone; /* no other server has that port there */
};

struct selection {
	const struct targets *targets;
	uint64_t netns;                   /* cookie; 0 for any */
	struct named_listener *listeners; /* of the named processes */
	size_t listener_count, listener_capacity;
};

enum fit {
	FIT_NO,
	FIT_YES,
	FIT_TOO_WIDE, /* the gate covers what was named, but other addresses too */
};

bool selection_open(struct selection *selection, const struct targets *targets, struct reason *why);
enum fit selection_fit(const struct selection *selection, const struct lc_service_key *gate,
                       const struct lc_service_key *source);
void selection_close(struct selection *selection);

struct endpoint endpoint_of_key(const struct lc_service_key *key);

#endif

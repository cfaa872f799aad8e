/* Warns that a watched server also listens on a Unix socket whose requests are in no row. */
#ifndef LATCAST_WATCH_UNIX_ADVICE_H
#define LATCAST_WATCH_UNIX_ADVICE_H

#include "discover/unix_listeners.h"
#include "watch/service_table.h"

#define UNIX_CHECK_SLOTS  1024
#define MAX_UNIX_WARNINGS 64

/* A server may open its socket late, so each process is checked again, at doubling intervals. */
struct unix_check {
	pid_t pid;
	uint64_t first_at_ns, next_at_ns;
};

/* All zeros at first. */
struct unix_advice {
	struct unix_check checks[UNIX_CHECK_SLOTS]; /* by pid; a collision only repeats a check */
	struct {
		uint64_t netns_cookie;
		char path[UNIX_PATH_SIZE];
	} warned[MAX_UNIX_WARNINGS];
	size_t warned_count;
	bool section_has_socket[MAX_SECTIONS + 1]; /* a process that it names listens on one */
};

/* Call after a scan, with the processes that it found by name, id or container. */
void unix_advice_give(struct unix_advice *advice, const struct service_table *table,
                      const struct matches *named);

#endif

/* What the user named. */
#ifndef LATCAST_DISCOVER_TARGETS_H
#define LATCAST_DISCOVER_TARGETS_H

#include <stddef.h>
#include <sys/types.h>

#include "util/address.h"

#define MAX_NAMED_PORTS     4096
#define MAX_NAMED_ENDPOINTS 256
#define MAX_NAMED_PROCESSES 64
#define UNIX_NAME_BYTES     108 /* of sun_path */
#define UNIX_PATH_SIZE      (UNIX_NAME_BYTES + 1)

#define NO_GATE_ON_UNIX                                                                            \
	"a Unix socket has no gate; gate the TCP port in front of it, as in --upstream PATH "      \
	"--shed-port 80 --shed-above 200ms"

struct port_list {
	size_t count;
	uint16_t items[MAX_NAMED_PORTS];
};

struct targets {
	const char *netns; /* of the ports and upstreams; NULL for our own */
	bool everywhere;   /* every namespace, in place of that one */
	size_t endpoint_count, pid_count, name_count, container_count;
	pid_t pids[MAX_NAMED_PROCESSES];
	const char *names[MAX_NAMED_PROCESSES];
	const char *containers[MAX_NAMED_PROCESSES];
	/*
	 * Ports with an address, and ports without. With --container, they select among its ports.
	 */
	struct endpoint endpoints[MAX_NAMED_ENDPOINTS];
	struct port_list ports, upstreams; /* an upstream of 0 stands for the next member */
	const char *upstream_path;         /* of a Unix socket, or NULL */
	const char *unix_paths[MAX_NAMED_PROCESSES];
	size_t unix_count;
};

bool port_list_has(const struct port_list *list, uint16_t port);

/* With no target, every listening port is followed, and none has a gate. */
bool targets_are_empty(const struct targets *targets);
/* By id, name or container. */
bool targets_name_processes(const struct targets *targets);
bool targets_name_pid(const struct targets *targets, pid_t pid);
/* Counts the server ports, with or without an address. */
size_t targets_port_count(const struct targets *targets);
struct endpoint targets_port(const struct targets *targets, size_t index);
/* Whether a named port takes connections for `bound`. */
bool targets_reach(const struct targets *targets, struct endpoint bound);
bool targets_name_path(const struct targets *targets, const char *path);
/* Whether they can give this port a gate; for port 0, any port. */
bool targets_may_gate(const struct targets *targets, uint16_t port);
/* In words: "ports 80, 443, process nginx". */
void targets_describe(const struct targets *targets, char *text, size_t size);

#endif

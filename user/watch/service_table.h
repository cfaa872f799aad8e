/*
 * The table of watched services, and their life cycle: add, apply, retire, sweep. Private to
 * watch/.
 */
#ifndef LATCAST_WATCH_SERVICE_TABLE_H
#define LATCAST_WATCH_SERVICE_TABLE_H

#include "config/config.h"
#include "discover/discover.h"
#include "watch/gates.h"
#include "watch/kind_hints.h"
#include "watch/notices.h"

#define NO_SECTION SIZE_MAX

struct service {
	struct endpoint endpoint; /* all zeros for a Unix socket, whose path is in row.address */
	uint64_t netns_inode;
	/* Both are released when the service retires. It then stays only to output its last row. */
	struct tracked_netns *ns;
	uint32_t slot;

	enum role role;
	size_t section;
	pid_t named_pid;
	pid_t owner_pid; /* holds its listener; 0 if none is known */
	uint32_t upstream_slot;
	uint64_t listener_inode;
	uint64_t discovered_at_ns, read_ns;
	bool is_started;
	bool is_hidden; /* a Unix socket that nobody named, until a protocol is decoded on it */
	bool gate_failed;
	bool wants_request_gate, has_request_gate;
	bool spares_kinds; /* it has --select or --ignore */
	bool warned_unsheddable;
	bool had_connections; /* when its listeners' drops were last read */
	bool needs_advice;    /* advice.c has yet to check whether its gate has an effect */
	bool was_withheld;    /* left out of a snapshot: a retired row had the same identity */
	bool has_unreported_counts; /* retired, with counts that no row has shown */
	bool is_finished;           /* its last row has been output */
	struct notices notices;
	struct kind_hints kind_hints;
	struct service_row row;
	struct part_row *last_parts[PART_TYPES]; /* copies of its --by rows, once retired */
};

struct service_table {
	const struct watch_config *config;
	struct kernel *kernel;
	struct gates gates;
	/* Sorted by port, side, namespace inode, address and age. */
	struct service **items;
	size_t count, capacity;
	size_t slots_used;
	uint64_t next_id;
	bool warned_no_gate;
	struct reason
		unix_failure; /* why this kernel cannot show Unix sockets, once that was tried */
};

struct service_text {
	char text[320];
};

/* Finds a service that has not retired, or returns NULL. */
struct service *service_table_find(const struct service_table *table,
                                   const struct tracked_netns *ns, struct endpoint endpoint,
                                   enum lc_side side);
struct service *service_table_find_unix(const struct service_table *table,
                                        const struct tracked_netns *ns, const char *path,
                                        enum lc_side side);
/* Whether a listener that is bound there is one of the service's. */
bool service_table_serves(const struct service_table *table, const struct service *service,
                          struct endpoint bound);
/* Adds a service and allocates its slot. Measuring starts at its first service_table_apply(). */
struct service *service_table_add(struct service_table *table, const struct found_port *found,
                                  struct reason *why);
/* Applies the gate and the settings of its role and section. A failure sets `why`. */
void service_table_apply(struct service_table *table, struct service *service, struct reason *why);
/* The slot of the upstream that its gate may follow, or NO_SLOT. */
uint32_t service_table_upstream_slot(const struct service_table *table,
                                     const struct service *service);
/* Removes its gate, if it has one, and logs the cause. */
void service_table_remove_gate(struct service_table *table, struct service *service,
                               const char *cause);
void service_table_read_row(struct service_table *table, struct service *service, uint64_t now_ns,
                            bool last);
/* Reads its last row and gives up its slot. */
void service_table_retire(struct service_table *table, struct service *service, const char *cause);
/* Frees the services whose last row has been output. */
void service_table_sweep(struct service_table *table);
void service_table_free(struct service_table *table);

static inline bool service_is_unix(const struct service *service)
{
	return !service->endpoint.port;
}

static inline bool service_has_rows(const struct service *service)
{
	return service->role != ROLE_BYSTANDER && !service->is_hidden;
}

/* Whether the rows of two services would have the same port, side, namespace and address. */
bool service_has_same_identity(const struct service *older, const struct service *newer);
/* "port 80", "port 10.0.0.1:80 of web", or "socket /run/web.sock". */
struct service_text service_describe(const struct service *service);

#endif

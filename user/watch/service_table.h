/* The services of a watch, and the steps in the life of one. For the files of watch/ alone. */
#ifndef LATCAST_WATCH_SERVICE_TABLE_H
#define LATCAST_WATCH_SERVICE_TABLE_H

#include "config/config.h"
#include "discover/discover.h"
#include "watch/gates.h"
#include "watch/kind_hints.h"
#include "watch/notices.h"

#define NO_SECTION SIZE_MAX

struct service {
	struct endpoint endpoint;
	uint64_t netns_inode;
	/* These two are given up when it retires. It then only waits to give its last row. */
	struct tracked_netns *ns;
	uint32_t slot;

	enum role role;
	size_t section;
	pid_t named_pid;
	uint32_t upstream_slot;
	uint64_t listener_inode;
	uint64_t sighted_ns, read_ns;
	bool is_started;
	bool gate_failed;
	bool wants_request_gate, has_request_gate;
	bool spares_kinds; /* it has --select or --ignore */
	bool told_of_sparing;
	bool had_connections; /* at the previous look at its listeners' drops */
	bool needs_advice;    /* whether its gate can have an effect has yet to be looked into */
	bool was_withheld;    /* from a snapshot, for a retired service's sake */
	bool has_news;        /* retired, with counts that no row has shown */
	bool is_finished;     /* its last row has been given out */
	struct notices notices;
	struct kind_hints kind_hints;
	struct service_row row;
	struct part_row *last_parts[PART_TYPES]; /* of a retired one's row */
};

struct service_table {
	const struct watch_config *config;
	struct kernel *kernel;
	struct gates gates;
	/* By port, side, inode number, address and age. */
	struct service **items;
	size_t count, capacity;
	size_t slots_used;
	uint64_t next_id;
	bool told_gateless;
};

struct service_text {
	char text[256];
};

/* Of those that have not retired. */
struct service *service_table_find(const struct service_table *table,
                                   const struct tracked_netns *ns, struct endpoint endpoint,
                                   enum lc_side side);
/* Whether a listener that is bound there is one of the service's. */
bool service_table_serves(const struct service_table *table, const struct service *service,
                          struct endpoint bound);
/* Gives it a slot. It is measured from its first roster_apply() on. */
struct service *service_table_add(struct service_table *table, const struct sighting *sighting,
                                  struct reason *why);
/* Gives it the gate and the settings of its role and section. A failure gives a reason. */
void service_table_apply(struct service_table *table, struct service *service, struct reason *why);
/* The slot of the upstream that its gate may follow, or NO_SLOT. */
uint32_t service_table_upstream_slot(const struct service_table *table,
                                     const struct service *service);
/* Says so, if it had one. */
void service_table_remove_gate(struct service_table *table, struct service *service,
                               const char *cause);
/* Reads its last row and gives up its slot. */
void service_table_retire(struct service_table *table, struct service *service, const char *cause);
/* Forgets the finished ones. */
void service_table_sweep(struct service_table *table);
void service_table_free(struct service_table *table);

/* Whether two that are next to each other would give rows that look like one service's. */
bool service_is_twin(const struct service *older, const struct service *newer);
/* "port 80", or "port 10.0.0.1:80 of web". */
struct service_text service_describe(const struct service *service);

#endif

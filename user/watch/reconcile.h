/* Updates the service table to match the ports that discovery finds. */
#ifndef LATCAST_WATCH_RECONCILE_H
#define LATCAST_WATCH_RECONCILE_H

#include "watch/service_table.h"

struct reconciler {
	struct service_table *table;
	struct discovery *discovery;
	bool warned_of_limit;

	/* Of the latest scan. */
	uint64_t now_ns;
	bool is_reload;
	uint64_t ports_over_limit;
	uint64_t over_limit_seen[65536 / 64]; /* a port may have many listeners */
	uint64_t over_limit_netns;            /* whose ports those are */
	struct reason error;                  /* empty if there was none */
};

enum scan_kind {
	SCAN_FULL,
	SCAN_CACHED, /* no listener has come or gone */
	SCAN_RELOAD, /* the settings are new */
};

/* Returns false if the scan had an error. */
bool reconcile_run(struct reconciler *scan, enum scan_kind kind);
/* Whether a service that recent scans did not find may now be retired. */
bool reconcile_may_retire(const struct reconciler *scan, const struct service *service);

#endif

/* Brings the roster into line with what exists now. */
#ifndef LATCAST_WATCH_RECONCILE_H
#define LATCAST_WATCH_RECONCILE_H

#include "watch/service_table.h"

struct reconciler {
	struct service_table *table;
	struct discovery *discovery;
	bool told_limit;

	/* Of the latest scan. */
	uint64_t now_ns;
	bool is_reload;
	uint64_t ports_over_limit;
	uint64_t over_limit_seen[65536 / 64]; /* a port may have many listeners */
	uint64_t over_limit_netns;            /* whose ports those are */
	struct reason trouble;                /* empty if it had none */
};

enum scan_kind {
	SCAN_FULL,
	SCAN_QUIET,  /* no listener has come or gone */
	SCAN_RELOAD, /* the settings are new */
};

/* False if it had trouble. */
bool reconcile_run(struct reconciler *scan, enum scan_kind kind);
/* Whether a service that the latest scans did not sight has nothing left to wait for. */
bool reconcile_may_retire(const struct reconciler *scan, const struct service *service);

#endif

/*
 * Tells, once each, of a --select or --ignore that cannot work on a service's traffic, and of
 * requests that have no full kind because their connection is older than latcast.
 */
#ifndef LATCAST_WATCH_KIND_HINTS_H
#define LATCAST_WATCH_KIND_HINTS_H

#include "kernel/kinds_traffic.h"

struct service;
struct service_table;
struct watch_config;

/* All zeros at first. */
struct kind_hints {
	const struct watch_config *config; /* a reload brings new patterns, and new hints */
	struct kinds_traffic at_reload;
	uint64_t rules_judged; /* a bit for each of the section's rules */
	bool told_select, told_ignore, told_unnamed;
};

void kind_hints_give(const struct service_table *table, struct service *service);

#endif

/* The maps of include/breakdown_layout.h. Each keeps its one entry unless an option needs it. */
#ifndef LATCAST_BPF_KINDS_BREAKDOWN_MAPS_H
#define LATCAST_BPF_KINDS_BREAKDOWN_MAPS_H

#include "breakdown_layout.h"
#include "maps.h"

SHARED_ARRAY(lc_accounts, struct lc_account);
SHARED_ARRAY(lc_group_keys, struct lc_group_bucket);
SHARED_ARRAY(lc_group_names, struct lc_group_name);
SHARED_ARRAY(lc_group_counts, struct lc_group_counts);

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, __u64);
} lc_group_memo SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct lc_rules);
} lc_rule_sets SEC(".maps");

#endif

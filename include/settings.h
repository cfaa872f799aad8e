/* What the loader fixes before loading. Being read-only lets the verifier prune what is off. */
#ifndef LATCAST_SETTINGS_H
#define LATCAST_SETTINGS_H

#include "breakdown_layout.h"
#include "smoother.h"

/* Of each program that can be preempted. user/kernel/hooks.c says why. */
#define LC_STANDBYS 2

/* Each has a file of its name in bpf/policy/. The first is the default. */
// clang-format off
#define LC_POLICIES(X) \
	X(limit, LIMIT) \
	X(flag, FLAG) \
	X(codel, CODEL) \
	X(gradient, GRADIENT)
// clang-format on

#define LC_POLICY_NUMBER(name, NAME) LC_POLICY_##NAME,
#define LC_POLICY_NAME(name, NAME)   #name,
enum lc_policy {
	LC_POLICIES(LC_POLICY_NUMBER) LC_POLICY_COUNT
};

enum lc_shed_order {
	LC_ORDER_VISITS,
	LC_ORDER_NONE,
};

struct lc_settings {
	struct lc_smoother_config smoother;
	__u64 tick_ns;
	__u64 gate_netns;      /* cookie of the namespace that this copy of the gate guards */
	__u64 direct_map_base; /* see bpf/sockets/direct_map.h; 0 if unknown */
	__u32 page_shift;
	__u32 lanes; /* of counters: one a CPU, and a last for all that are plugged in later */
	__u32 max_connections;
	__u32 policy;     /* enum lc_policy */
	__u32 shed_order; /* enum lc_shed_order */
	struct lc_kinds_settings kinds;
	__u8 adds_plainly; /* see bpf/stats/counters.h */
	__u8 standby;      /* 0 in a primary program; else which standby copy this is */
	__u8 dry_run;
	__u8 has_upstreams;
	__u8 inside_tls;
	__u8 has_kinds;
	__u8 has_clients;
};

#endif

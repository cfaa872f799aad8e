/* The rules that can be switched off, so that `make bench-policy` can show what each is for. */
#ifndef LATCAST_POLICY_RULES_H
#define LATCAST_POLICY_RULES_H

#include "policy_state.h"

// clang-format off
#define LC_RULES(X) \
	X(surge) \
	X(growth) \
	X(standing) \
	X(lasting) \
	X(wariness) \
	X(reach) \
	X(safe_concurrency) \
	X(booking) \
	X(outcome_check) \
	X(held_connections) \
	X(smoothing) \
	X(slow_weigh_more) \
	X(concurrency_jump) \
	X(unread_queue) \
	X(baseline_lifetime) \
	X(heavy_first) \
	X(visits_last) \
	X(collapse) \
	X(slow_start) \
	X(quick_errors) \
	X(hang)
// clang-format on

#define LC_RULE_NUMBER(name) LC_RULE_##name,
enum lc_rule {
	LC_RULES(LC_RULE_NUMBER) LC_RULE_COUNT
};

#ifdef __bpf__
#define LC_USES(name) 1
#else
extern __u32 lc_rules_off; /* a bit for each; the simulation defines it */
#define LC_USES(name) (!(lc_rules_off >> LC_RULE_##name & 1))
#endif

#endif

/* --route, --ignore and --select, in the form that bpf/kinds/match.h reads. */
#ifndef LATCAST_KERNEL_KINDS_RULES_H
#define LATCAST_KERNEL_KINDS_RULES_H

#include <stddef.h>
#include <stdint.h>

#include "breakdown_layout.h"
#include "states.h"
#include "util/reason.h"

#define MAX_RULES         64
#define MAX_PATTERN_BYTES 120

struct rule {
	enum lc_rule_type type;
	uint16_t port; /* 0: every port */
	const char *pattern;
};

/* Whether the pattern is well formed. The reason is worded to follow the option's name. */
bool rule_check(const struct rule *rule, struct reason *why);
/* False if no kind of that protocol can match the glob of --select or --ignore. */
bool glob_can_match(const char *glob, enum lc_protocol protocol);
/*
 * Compiles those of `rules` that apply to `port`. Each must have passed rule_check(). Returns false
 * if they do not fit.
 */
bool rules_compile(const struct rule *rules, size_t count, uint16_t port, struct lc_rules *set);

#endif

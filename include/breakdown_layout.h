/*
 * What the kernel and the loader share for --by, --select, --ignore and --route. A group is a kind
 * of request or a client. All services' groups share one table of cells: the kernel claims a cell
 * for a new group, and only the loader frees one.
 */
#ifndef LATCAST_BREAKDOWN_LAYOUT_H
#define LATCAST_BREAKDOWN_LAYOUT_H

#include <linux/types.h>

#include "tally.h"

#define LC_GROUP_WORDS     16 /* of a name */
#define LC_GROUP_WAYS      16
#define LC_MAX_CELLS       8192
#define LC_FREELY_ADMITTED 1024 /* groups that get a cell with their first request */
#define LC_MAX_HELD        2048
#define LC_MEMO_BITS       14
#define LC_RULE_BYTES      4096
#define LC_RULE_SETS       128

struct lc_kinds_settings {
	__u32 buckets;     /* a power of two */
	__u32 stripes;     /* copies of the counts, among which the CPUs spread; a power of two */
	__u32 stripe_size; /* one entry a cell, then each account's `(other)` */
	__u8 has_rules;    /* or may get them */
	__u8 counts_kinds;
	__u8 counts_clients;
};

enum lc_group_type {
	LC_GROUP_KIND,
	LC_GROUP_CLIENT,
	LC_GROUP_TYPES,
};

/* The groups of one type that one service has. */
struct lc_account {
	/*
	 * 0 without rules. Else a random generation times LC_RULE_SETS, plus the index of its set.
	 */
	__u64 rules;
	__u64 held;                   /* cells */
	__u64 secret[LC_GROUP_WORDS]; /* the hash's key, against forced collisions */
} __attribute__((aligned(64)));

#define LC_KEY_FREE    0
#define LC_KEY_RETIRED 2 /* a key in use is odd */

struct lc_group_bucket {
	__u64 keys[LC_GROUP_WAYS];
};

struct lc_group_name {
	__u64 words[LC_GROUP_WORDS]; /* a kind, with zeros behind it, or an IPv6 address */
	__u64 owner;                 /* the account plus one, once the words are written */
};

struct lc_group_counts {
	struct lc_tally replies; /* and their latencies */
	struct lc_tally last_bytes;
	struct lc_tally unanswered; /* and their waits */
	__u64 max_ns;               /* the loader takes it and leaves 0; the others only grow */
	__u32 turns;
	__u32 errors;
};

/*
 * A rule is its type, its size, and its pattern with a NUL. A route's name follows, with another.
 * The first route that matches renames the kind, and then the first glob that matches decides.
 */
enum lc_rule_type {
	LC_RULE_NONE, /* ends a set */
	LC_RULE_ROUTE,
	LC_RULE_IGNORE,
	LC_RULE_SELECT,
};

#define LC_RULE_HEAD   2
#define LC_ONE_SEGMENT 1 /* in a route's pattern */
#define LC_WHOLE_REST  2

struct lc_rules {
	__u8 bytes[LC_RULE_BYTES];
	__u64 selects; /* what no glob matches is set aside */
};

enum lc_verdict {
	LC_AS_DECODED, /* the protocol may have set it aside */
	LC_SELECTED,
	LC_IGNORED,
};

static inline __u32 lc_account_of(__u32 slot, enum lc_group_type type)
{
	return slot * LC_GROUP_TYPES + type;
}

#endif

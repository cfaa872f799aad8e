/*
 * Whom to refuse first, by the client's address. Each address has an allowance of connections, as
 * a token bucket. It is heavy once that is spent, in a visit for a while after it was admitted,
 * and otherwise new. The memory is a cache of fixed size: a client that it has lost is new.
 */
#ifndef LATCAST_POLICY_ORDER_H
#define LATCAST_POLICY_ORDER_H

#include "policy/rules.h"

#define LC_CONNECTION_COST_NS LC_SECOND        /* the allowance grows by one connection in this, */
#define LC_REQUEST_COST_NS    (LC_SECOND / 4)  /* or by four requests, as a page brings files */
#define LC_ALLOWANCE_NS       (32 * LC_SECOND) /* enough for several pages on six connections */
#define LC_DEBT_NS            (8 * LC_SECOND)  /* a heavy client stays so through such a pause */
#define LC_VISIT_MS           10000            /* a longer pause ends a visit */

#define LC_CLIENT_SETS 4096
#define LC_CLIENT_WAYS 4 /* a set fills one cache line */

struct lc_client_set {
	struct lc_client {
		__u32 tag; /* of the hash */
		__u32 admitted_at_ms;
		__u64 refilled_at_ns; /* when its allowance will be whole again */
	} ways[LC_CLIENT_WAYS];
};

/* `is_ipv4` addresses are ::ffff:a.b.c.d. An IPv6 client owns a whole /64, so that is its name. */
LC_INLINE __u64 lc_client_hash(const __be32 *address, int is_ipv4, __u32 service)
{
	__u64 name = is_ipv4 ? address[3] : (__u64)address[0] << 32 | address[1];

	return lc_mix(lc_mix(2ULL * service + !!is_ipv4, 0), name) * LC_GOLDEN_RATIO;
}

LC_INLINE __u32 lc_client_set_of(__u64 hash)
{
	return (__u32)(hash >> 32) % LC_CLIENT_SETS;
}

/* Charges the client for an attempt, whatever the verdict will be. Returns an enum lc_rank. */
LC_FUNCTION __u32 lc_rank_client(struct lc_client_set *set, __u32 tag, __u64 cost_ns, __u64 now_ns)
{
	for (int way = 0; set && way < LC_CLIENT_WAYS; way++) {
		struct lc_client *client = &set->ways[way];
		__u64 spent_ns = lc_since(now_ns, client->refilled_at_ns) + cost_ns;

		if (client->tag != tag)
			continue;
		client->refilled_at_ns = now_ns + lc_min(spent_ns, LC_ALLOWANCE_NS + LC_DEBT_NS);
		if (LC_USES(heavy_first) && spent_ns > LC_ALLOWANCE_NS)
			return LC_RANK_HEAVY;
		/* Another CPU may have noted a later time, so the difference has a sign. */
		if (LC_USES(visits_last) &&
		    lc_magnitude((__s32)((__u32)(now_ns / LC_MS) - client->admitted_at_ms)) <=
		            LC_VISIT_MS)
			return LC_RANK_IN_VISIT;
	}
	return LC_RANK_NEW;
}

/* Only an admission makes an entry, so a refused flood of addresses displaces nobody. */
LC_FUNCTION int lc_remember_client(struct lc_client_set *set, __u32 tag, __u64 cost_ns,
                                   __u64 now_ns)
{
	struct lc_client *idlest;

	if (!set)
		return 0;
	idlest = &set->ways[0];
	for (int way = 0; way < LC_CLIENT_WAYS; way++) {
		struct lc_client *client = &set->ways[way];

		if (client->tag == tag) {
			client->admitted_at_ms = (__u32)(now_ns / LC_MS);
			return 0;
		}
		if (client->refilled_at_ns < idlest->refilled_at_ns)
			idlest = client;
	}
	*idlest = (struct lc_client){tag, (__u32)(now_ns / LC_MS), now_ns + cost_ns};
	return 0;
}

#endif

/* Whether to turn a client away now. It knows nothing of packets, and counts nothing. */
#ifndef LATCAST_BPF_GATE_VERDICT_H
#define LATCAST_BPF_GATE_VERDICT_H

#include "stats/forecast.h"

#define CENSUSES_PER_GAP 2 /* one reads every CPU's memory, so a flood must share them */

/* Each gate has its own, so the gate of connections and that of requests count apart. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, LC_CLIENT_SETS);
	__type(key, __u32);
	__type(value, struct lc_client_set);
} lc_visits SEC(".maps");

static __always_inline bool is_listed(const struct lc_service *service, __u32 slot,
                                      enum lc_list list, const __be32 *address)
{
	struct lc_allow_key key = {
		.prefix_bits = 8 * (sizeof(key.list) + sizeof(key.address)),
		.list = slot * LC_LISTS + list,
	};

	if (!(READ_ONCE(service->lists) >> list & 1))
		return false;
	__builtin_memcpy(key.address, address, sizeof(key.address));
	return bpf_map_lookup_elem(&lc_allowed, &key) != NULL;
}

/* `slot` is that of the service which drives the gate. */
__noinline int lc_verdict(__u32 slot, __u32 rank, __u64 now_ns)
{
	struct lc_service *source = service_at(slot);
	struct lc_arrival arrival = {.now_ns = now_ns, .rank = rank};
	struct lc_load *load;

	if (!source)
		return false;
	load = &source->load;
	if (now_ns >= load->census_at_ns + lc_min(load->pace.gap_ns / CENSUSES_PER_GAP, LC_MS))
		take_census(load, slot, now_ns);
	arrival.concurrency = load->in_flight;
	arrival.unread = lc_min(load->unread, arrival.concurrency);
	arrival.replies = load->replies;
	arrival.setting_ns = source->threshold_ns;
	if (lc_since(source->smoother.last_ns, now_ns) <= settings.smoother.reset_ns)
		arrival.forecast_ns = source->smoother.forecast;
	return lc_policy_refuses(settings.policy, &source->admission, load, &arrival);
}

__noinline int lc_after_admission(__u32 slot, __u64 now_ns)
{
	struct lc_service *source = service_at(slot);

	if (!source)
		return 0;
	source->load.census_at_ns = 0; /* its request may come at once, or a round trip later */
	/* Workers that are all stuck on an upstream ask it nothing more. */
	if (source->key.side == LC_UPSTREAM)
		lc_note_probe(&source->load.silence,
		              lc_patience(&source->load, source->threshold_ns), now_ns);
	return 0;
}

/* NULL if clients are not ranked by what they have done. */
static __always_inline struct lc_client_set *client_set(__u64 hash)
{
	__u32 index = lc_client_set_of(hash);

	if (settings.policy != LC_POLICY_LIMIT || settings.shed_order != LC_ORDER_VISITS)
		return NULL;
	return bpf_map_lookup_elem(&lc_visits, &index);
}

/*
 * `address` is the client's, IPv4 as ::ffff:a.b.c.d. Each call is one arrival to the policy. The
 * caller sees to --dry-run. Whatever goes wrong here, the client passes.
 */
static __always_inline bool gate_refuses(const struct lc_service *service, __u32 slot,
                                         const __be32 *address, __u64 now_ns)
{
	__u32 override = READ_ONCE(service->override), source_slot = READ_ONCE(service->source);
	struct lc_service *source = service_at(source_slot);
	__u64 cost_ns = service->requests_gate ? LC_REQUEST_COST_NS : LC_CONNECTION_COST_NS, hash;
	struct lc_client_set *set;
	__u32 rank;

	if (!service->has_gate || is_listed(service, slot, LC_LIST_ALLOWED, address))
		return false;
	if (override != LC_OVERRIDE_AUTO)
		return override == LC_OVERRIDE_CLOSE;
	if (!source || !READ_ONCE(source->threshold_ns))
		return false;
	fold_if_due(source, source_slot, now_ns);
	/* In a flood, a tick is too long to wait for what the last replies show. */
	if (READ_ONCE(source->load.posted) != READ_ONCE(source->load.taken) && try_lock(source)) {
		take_observations(source_slot);
		unlock(source);
	}
	hash = lc_client_hash(address, !address[0] && !address[1] && address[2] == MAPPED_IPV4,
	                      slot);
	set = client_set(hash);
	rank = lc_rank_client(set, (__u32)hash, cost_ns, now_ns);
	if (is_listed(service, slot, LC_LIST_SHED_FIRST, address))
		rank = LC_RANK_SHED_FIRST;
	if (lc_verdict(source_slot, rank, now_ns))
		return true;
	lc_remember_client(set, (__u32)hash, cost_ns, now_ns);
	lc_after_admission(source_slot, now_ns);
	return false;
}

#endif

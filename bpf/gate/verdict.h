/* Whether to turn a client away now. It knows nothing of packets, and counts nothing. */
#ifndef LATCAST_BPF_GATE_VERDICT_H
#define LATCAST_BPF_GATE_VERDICT_H

#include "stats/forecast.h"

#define CENSUSES_PER_GAP 2 /* one reads every CPU's memory, so a flood must share them */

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

/*
 * `address` is the client's, IPv4 as ::ffff:a.b.c.d. Each call is one arrival to the policy. The
 * caller sees to --dry-run. Whatever goes wrong here, the client passes.
 */
static __always_inline bool gate_refuses(const struct lc_service *service, __u32 slot,
                                         const __be32 *address, __u64 now_ns)
{
	__u32 override = READ_ONCE(service->override), source_slot = READ_ONCE(service->source);
	struct lc_service *source = service_at(source_slot);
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
	rank = is_listed(service, slot, LC_LIST_SHED_FIRST, address) ? LC_RANK_SHED_FIRST
	                                                             : LC_RANK_NEW;
	if (lc_verdict(source_slot, rank, now_ns))
		return true;
	lc_after_admission(source_slot, now_ns);
	return false;
}

#endif

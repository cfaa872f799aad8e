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

__noinline int lc_limit(__u32 slot, __u32 rank, __u64 now_ns)
{
	struct lc_service *source = service_at(slot);
	struct lc_moment moment = {.now_ns = now_ns};
	struct lc_load *load;

	if (!source)
		return false;
	load = &source->load;
	if (now_ns >= load->census_ns + lc_min(load->pace.gap_ns / CENSUSES_PER_GAP, LC_MS))
		take_census(load, slot, now_ns);
	moment.load = load->in_flight;
	moment.unread = lc_min(load->unread, moment.load);
	moment.replies = load->replies;
	moment.forecast_ns = source->smoother.forecast;
	if (lc_limit_refuses(&source->admission, load, &moment, source->threshold_ns, rank))
		return true;
	load->census_ns = 0; /* its request may come at once, or a round trip later */
	/* Workers that are all stuck on an upstream ask it nothing more. */
	if (source->key.side == LC_UPSTREAM)
		lc_call_witness(&load->silence, lc_threshold_of(load, source->threshold_ns),
		                now_ns);
	return false;
}

__noinline int lc_flag(__u32 slot, __u64 now_ns)
{
	const struct lc_service *source = service_at(slot);
	struct lc_smoother_config config = {.reset_ns = settings.smoother.reset_ns};

	return source &&
	       lc_plain_flag(&source->smoother, &config,
	                     lc_threshold_of(&source->load, source->threshold_ns), now_ns);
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

	if (!service->has_gate || is_listed(service, slot, LC_LIST_ALLOWED, address))
		return false;
	if (override != LC_OVERRIDE_AUTO)
		return override == LC_OVERRIDE_CLOSE;
	if (!source || !READ_ONCE(source->threshold_ns))
		return false;
	fold_if_due(source, source_slot, now_ns);
	if (settings.policy == LC_POLICY_FLAG) {
		source->admission.all.seen_ns = now_ns;
		return lc_flag(source_slot, now_ns);
	}
	/* In a flood, a tick is too long to wait for what the last replies show. */
	if (READ_ONCE(source->load.posted) != READ_ONCE(source->load.taken) && try_lock(source)) {
		take_points(source_slot);
		unlock(source);
	}
	return lc_limit(source_slot,
	                is_listed(service, slot, LC_LIST_SHED_FIRST, address) ? LC_RANK_FIRST
	                                                                      : LC_RANK_OTHER,
	                now_ns);
}

#endif

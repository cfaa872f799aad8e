/* The requests in flight: each CPU counts its own, so that no write is shared. */
#ifndef LATCAST_BPF_CENSUS_H
#define LATCAST_BPF_CENSUS_H

#include "maps.h"
#include "policy/sampling.h"

/* Reads a line of every CPU's memory, so it is only for sampled requests and for verdicts. */
static __always_inline void take_census(struct lc_load *load, __u32 slot, __u64 now_ns)
{
	__u64 started = 0, ended = 0, replies = 0;

	for (__u32 cpu = 0; cpu < settings.lanes; cpu++) {
		const struct lc_cpu_stats *stats = stats_at(slot, cpu);

		if (!stats)
			break;
		replies += READ_ONCE(stats->replies);
		ended += READ_ONCE(stats->released);
		started += READ_ONCE(stats->started) + READ_ONCE(stats->arrived);
	}
	/* CPUs are read one after another, so the difference can be a little below zero. */
	load->in_flight = lc_min(lc_since(ended + replies, started), LC_MAX_CONCURRENCY);
	load->replies = replies;
	load->census_at_ns = now_ns;
}

/* Reads more lines of every CPU's memory, so it is only for requests that are given up. */
__noinline int lc_take_totals(__u32 slot)
{
	struct lc_service *service = service_at(slot);
	struct lc_totals totals = {0};
	__u64 abandoned = 0;

	if (!service)
		return 0;
	for (__u32 cpu = 0; cpu < settings.lanes; cpu++) {
		const struct lc_cpu_stats *stats = stats_at(slot, cpu);

		if (!stats)
			break;
		totals.errors += READ_ONCE(stats->errors);
		totals.replies += READ_ONCE(stats->replies);
		totals.latency_ns += READ_ONCE(stats->latency_ns);
		totals.given_up_ns += READ_ONCE(stats->unanswered_ns);
		abandoned += READ_ONCE(stats->abandoned) - READ_ONCE(stats->abandoned_ended);
	}
	service->load.totals = totals;
	service->load.abandoned = (__s64)abandoned > 0 ? abandoned : 0;
	return 0;
}

#endif

#include "kernel/kinds_traffic.h"

#include "kernel/private.h"

static uint64_t load(const __u64 *counter)
{
	return __atomic_load_n(counter, __ATOMIC_ACQUIRE);
}

static void add_lane(struct kinds_traffic *traffic, const struct lc_cpu_stats *stats)
{
	/* The kernel adds to `replies` last, so the remainder for LC_OTHER is never too large. */
	uint64_t other = load(&stats->replies);

	for (int protocol = 0; protocol < LC_PROTOCOL_COUNT; protocol++) {
		uint64_t counted = load(&stats->by_protocol[protocol]);
		uint64_t set_aside = load(&stats->aside[protocol]);

		traffic->replies[protocol] += counted + set_aside;
		traffic->set_aside += set_aside;
		other -= lc_min(counted, other);
	}
	traffic->replies[LC_OTHER] += other;
	traffic->unnamed += load(&stats->unnamed);
}

struct kinds_traffic kinds_traffic_read(const struct kernel *kernel, uint32_t slot)
{
	const struct lc_cpu_stats *lanes = &kernel->stats[(size_t)slot * kernel->settings.lanes];
	struct kinds_traffic traffic = {0};

	for (uint32_t lane = 0; lane < kernel->settings.lanes; lane++)
		add_lane(&traffic, &lanes[lane]);
	return traffic;
}

/*
 * Waiting requests by age, for the gate, without a write that CPUs share. Time is cut into
 * epochs of an eighth of the threshold. A CPU keeps one word for each recent epoch: the epoch's
 * number, and how many of its requests began here less how many ended here.
 */
#ifndef LATCAST_BPF_CENSUS_H
#define LATCAST_BPF_CENSUS_H

#include "maps.h"

#define COUNT_BIAS 0x80000000ULL /* a negative count must not borrow from the epoch */

static __always_inline void census_add(struct lc_cpu_stats *stats, __u32 epoch, __s64 amount)
{
	__u64 *word = &stats->waiting[epoch % LC_EPOCHS];
	__u64 old = READ_ONCE(*word);

	if (old >> 32 != epoch)
		__sync_val_compare_and_swap(word, old, (__u64)epoch << 32 | COUNT_BIAS);
	ADD(*word, amount);
}

/* Moves a connection's request out of its epoch and, if it still `waits`, into the present. */
static __always_inline void census_update(struct connection *c, struct lc_cpu_stats *stats,
                                          bool waits, __u64 now_ns)
{
	struct lc_service *service = service_at(c->slot);
	__u64 threshold_ns = service ? READ_ONCE(service->threshold_ns) : 0;
	__u32 was = c->epoch;
	__u32 now;

	c->epoch = 0;
	if (!threshold_ns)
		return;
	now = lc_epoch_at(now_ns, threshold_ns);
	if (was && now - was < LC_EPOCHS)
		census_add(stats, was, -1);
	if (waits && now) {
		census_add(stats, now, 1);
		c->epoch = now;
	}
}

struct tally {
	__s64 recent;
	__s64 delayed;
	__s64 young; /* may be younger than the threshold */
	__u64 started;
	__u64 ended;
	__u32 slot;
	__u32 epoch;
};

__noinline int lc_tally_epoch(struct tally *tally, __u64 word)
{
	__s64 count = (__s64)(__u32)word - (__s64)COUNT_BIAS;
	__u32 age;

	if (!tally || !word)
		return 0;
	age = tally->epoch - (__u32)(word >> 32);
	if (age < LC_EPOCHS)
		tally->recent += count;
	if (age >= LC_DELAYED_EPOCHS && age < LC_EPOCHS)
		tally->delayed += count;
	if (age <= LC_EPOCHS_PER_THRESHOLD)
		tally->young += count;
	return 0;
}

static long tally_cpu(__u32 cpu, struct tally *tally)
{
	struct lc_cpu_stats *stats = stats_at(tally->slot, cpu);

	if (!stats)
		return 1;
	tally->started += READ_ONCE(stats->started);
	tally->ended += READ_ONCE(stats->replies) + READ_ONCE(stats->released);
	for (int i = 0; i < LC_EPOCHS; i++)
		lc_tally_epoch(tally, READ_ONCE(stats->waiting[i]));
	return 0;
}

/* CPUs are read one after another, so a sum can be a little below zero. */
static __always_inline __u32 at_least_zero(__s64 count)
{
	return count > 0 ? count : 0;
}

__noinline int lc_take_census(__u32 slot, __u64 threshold_ns, __u64 now_ns)
{
	struct tally tally = {.slot = slot, .epoch = lc_epoch_at(now_ns, threshold_ns)};
	struct lc_service *service = service_at(slot);
	__u64 since_reply;

	if (!service)
		return 0;
	bpf_loop(settings.cpus, tally_cpu, &tally, 0);
	/* A tick that is being gathered means that a reply has just left. */
	since_reply = READ_ONCE(service->tick_start_ns)
	                      ? 0
	                      : lc_min(at_least_zero(tally.started - service->started_at_fold),
	                               at_least_zero(tally.started - tally.ended));
	service->census.recent = at_least_zero(tally.recent);
	service->census.delayed = at_least_zero(tally.delayed);
	service->census.stalled = at_least_zero((__s64)since_reply - tally.young);
	service->census_ns = now_ns;
	return 0;
}

#endif

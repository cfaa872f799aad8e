/* The forecast: replies are summed per CPU, and folded into the smoother once a tick. */
#ifndef LATCAST_BPF_FORECAST_H
#define LATCAST_BPF_FORECAST_H

#include "gate/load.h"
#include "stats/backlog.h"
#include "stats/pushes.h"

#define TORN_READ_TRIES  3
#define BOUND_COUNT_BITS 20 /* service->lower_bounds is a count, below a sum of microseconds */

/* Functions that are not static are verified once, whatever the state of their callers. */
__noinline int lc_observe(struct lc_smoother *smoother, __s64 x, __u64 now_ns)
{
	/* By members: clang may take a copy of the whole structure for the zeros in the object. */
	struct lc_smoother_config config = {
		.model = settings.smoother.model,
		.n_alpha = settings.smoother.n_alpha,
		.window = settings.smoother.window,
		.jump_is_share = settings.smoother.jump_is_share,
		.jump = settings.smoother.jump,
		.reset_ns = settings.smoother.reset_ns,
	};

	if (smoother && config.n_alpha && config.window) /* they are divisors */
		lc_smoother_step(smoother, &config, x, now_ns);
	return 0;
}

/* An addition whose result is used is a full barrier, which matters on arm64. */
static __always_inline __u64 add_ordered(__u64 *counter, __u64 amount)
{
	__u64 old = __sync_fetch_and_add(counter, amount);

	barrier_var(old);
	return old;
}

/* Kprobes may not take a bpf_spin_lock. */
static __always_inline bool try_lock(struct lc_service *service)
{
	__u64 sequence = READ_ONCE(service->fold_sequence);

	return !(sequence & 1) && __sync_val_compare_and_swap(&service->fold_sequence, sequence,
	                                                      sequence + 1) == sequence;
}

static __always_inline void unlock(struct lc_service *service)
{
	add_ordered(&service->fold_sequence, 1);
}

struct tick {
	__u64 replies;
	__u64 latency_ns;
	__u64 start_ns;
	__u32 slot;
};

static long gather_cpu(__u32 cpu, struct tick *tick)
{
	struct lc_cpu_stats *stats = stats_at(tick->slot, cpu);

	if (!stats)
		return 1;
	if (READ_ONCE(stats->replies) == stats->folded_replies)
		return 0;
	/* If every try is torn, the reply in progress starts a tick that takes these too. */
	for (int i = 0; i < TORN_READ_TRIES; i++) {
		__u64 replies = add_ordered(&stats->replies, 0);
		__u64 latency_ns = add_ordered(&stats->latency_ns, 0);

		if (READ_ONCE(stats->replies_begun) != replies)
			continue;
		tick->replies += replies - stats->folded_replies;
		tick->latency_ns += latency_ns - stats->folded_latency_ns;
		stats->folded_replies = replies;
		stats->folded_latency_ns = latency_ns;
		break;
	}
	return 0;
}

static long observe_backlog(__u32 round __attribute__((unused)), const struct tick *tick)
{
	struct lc_service *service = service_at(tick->slot);
	__u64 latency_ns;

	if (!service || !backlog_take(service, tick->slot, &latency_ns))
		return 1;
	lc_observe(&service->smoother, (__s64)latency_ns, tick->start_ns);
	return 0;
}

/* A tick begins with the first event that it has to take in. */
static __always_inline void start_tick(struct lc_service *service, __u64 now_ns)
{
	if (unlikely(!READ_ONCE(service->tick_start_ns)))
		service->tick_start_ns = now_ns;
}

/* A request was given up after `wait_ns`, so its latency is at least that. */
static __always_inline void add_lower_bound(struct lc_service *service, __u64 wait_ns, __u64 now_ns)
{
	struct lc_smoother *smoother = &service->smoother;
	__u64 latency_ns = wait_ns;

	if (smoother->n && lc_since(smoother->last_ns, now_ns) <= settings.smoother.reset_ns)
		latency_ns = lc_censored(smoother, settings.smoother.model, wait_ns);
	else if (wait_ns < LC_SHORTEST_TIMEOUT_NS)
		return;
	if (!latency_ns)
		return;
	ADD(service->lower_bounds, (latency_ns + 999) / 1000 << BOUND_COUNT_BITS | 1);
	start_tick(service, now_ns);
}

/* The tick's mean latency is one observation. With --tick 0 its replies were observed singly. */
static __always_inline void observe_tick(struct lc_service *service, const struct tick *tick)
{
	__u64 bounds = READ_ONCE(service->lower_bounds)
	                       ? __sync_lock_test_and_set(&service->lower_bounds, 0)
	                       : 0;
	__u64 count = bounds & ((1 << BOUND_COUNT_BITS) - 1);
	__u64 sum_ns = (bounds >> BOUND_COUNT_BITS) * 1000;

	if (settings.tick_ns) {
		count += tick->replies;
		sum_ns += tick->latency_ns;
	}
	if (count)
		lc_observe(&service->smoother, (__s64)(sum_ns / count), tick->start_ns);
}

/* Makes one observation of all replies not yet folded. The caller holds the lock. */
__noinline int lc_fold_locked(__u32 slot, __u64 tick_start_ns)
{
	struct lc_service *service = service_at(slot);
	struct tick tick = {.start_ns = tick_start_ns, .slot = slot};

	if (!service)
		return 0;
	if (!settings.tick_ns)
		bpf_loop(BACKLOG_PLACES, observe_backlog, &tick, 0);
	bpf_loop(settings.lanes, gather_cpu, &tick, 0);
	observe_tick(service, &tick);
	weigh_pushes(service, tick.replies, tick.latency_ns, tick_start_ns);
	if (tick.replies)
		gate_tick(service, slot, tick.replies, tick.latency_ns, tick_start_ns);
	return 0;
}

static __always_inline bool tick_over(struct lc_service *service, __u64 now_ns)
{
	__u64 start_ns = READ_ONCE(service->tick_start_ns);

	return start_ns && now_ns >= start_ns + settings.tick_ns;
}

/*
 * A tick begins with a reply. Whoever next needs the forecast ends it: a reply, the gate or the
 * loader. The observations are the same whichever it is.
 */
static __always_inline void fold_if_due(struct lc_service *service, __u32 slot, __u64 now_ns)
{
	if (likely(!tick_over(service, now_ns)) || !try_lock(service))
		return;
	if (tick_over(service, now_ns))
		lc_fold_locked(slot, __sync_lock_test_and_set(&service->tick_start_ns, 0));
	unlock(service);
}

/* With --tick 0, each reply is an observation: now, or else when the tick ends. */
static __always_inline void observe_reply(struct lc_service *service, __u32 slot, __u64 latency_ns,
                                          __u64 now_ns)
{
	if (!try_lock(service)) {
		lc_backlog_add(service, slot, latency_ns);
		return;
	}
	lc_observe(&service->smoother, (__s64)latency_ns, now_ns);
	unlock(service);
}

#endif

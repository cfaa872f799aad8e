/* Reads a service's figures from shared memory while the programs go on writing them. */
#include <math.h>
#include <sched.h>
#include <stddef.h>
#include <string.h>

#include "gate_state.h"
#include "kernel/host.h"
#include "kernel/interval.h"
#include "kernel/kinds.h"
#include "kernel/private.h"
#include "util/units.h"

#define LOAD(x)               __atomic_load_n(&(x), __ATOMIC_ACQUIRE)
#define AT(member)            offsetof(struct lc_cpu_stats, member)
#define SUM(kernel, slot, of) sum(kernel, slot, AT(of))

#define IN_FLIGHT_TRIES 8
#define BRISK_READ_NS   (100 * NS_PER_US) /* a longer reading was probably interrupted */

static struct lc_cpu_stats *stats_of(const struct kernel *kernel, uint32_t slot, uint32_t cpu)
{
	return &kernel->stats[(size_t)slot * kernel->settings.lanes + cpu];
}

static uint64_t sum(const struct kernel *kernel, uint32_t slot, size_t offset)
{
	uint64_t total = 0;

	for (uint32_t cpu = 0; cpu < kernel->settings.lanes; cpu++)
		total += LOAD(*(__u64 *)((char *)stats_of(kernel, slot, cpu) + offset));
	return total;
}

/*
 * A reply takes nanoseconds to count and microseconds to send, so a second try is rare. But its
 * writer may have been preempted halfway, and may need this very CPU to finish.
 */
static void add_whole_replies(struct lc_cpu_stats *stats, struct reply_totals *totals)
{
	__u32 buckets[LC_BUCKETS];
	__u64 by_protocol[LC_PROTOCOL_COUNT];
	uint64_t replies, latency_ns, queue, unqueued;
	struct partial_time pipelined;

	for (;; sched_yield()) {
		replies = LOAD(stats->replies);
		latency_ns = LOAD(stats->latency_ns);
		queue = LOAD(stats->queue);
		unqueued = LOAD(stats->unqueued);
		pipelined =
			(struct partial_time){LOAD(stats->pipelined), LOAD(stats->pipelined_ns)};
		memcpy(by_protocol, stats->by_protocol, sizeof(by_protocol));
		memcpy(buckets, stats->buckets, sizeof(buckets));
		__atomic_thread_fence(__ATOMIC_ACQUIRE);
		if (LOAD(stats->replies_begun) == replies)
			break;
	}

	totals->max_ns =
		lc_max(totals->max_ns, __atomic_exchange_n(&stats->max_ns, 0, __ATOMIC_RELAXED));
	totals->replies += replies;
	totals->latency_ns += latency_ns;
	totals->pipelined.samples += pipelined.samples;
	totals->pipelined.sum_ns += pipelined.sum_ns;
	totals->queue.samples += replies - unqueued;
	totals->queue.sum_ns += queue << LC_QUEUE_SHIFT;
	for (int i = 0; i < LC_PROTOCOL_COUNT; i++)
		totals->by_protocol[i] += by_protocol[i];
	for (uint32_t i = 0; i < LC_BUCKETS; i++)
		totals->buckets[i] += buckets[i];
}

static uint64_t requests_ended(const struct kernel *kernel, uint32_t slot)
{
	return SUM(kernel, slot, replies) + SUM(kernel, slot, released) +
	       SUM(kernel, slot, abandoned) - SUM(kernel, slot, abandoned_ended);
}

/* Those for which a client still waits. Exact if none ended while we added up those started. */
static uint64_t in_flight(const struct kernel *kernel, uint32_t slot)
{
	uint64_t ended = requests_ended(kernel, slot);
	uint64_t started, ended_before;
	int tries = IN_FLIGHT_TRIES;

	do {
		ended_before = ended;
		started = SUM(kernel, slot, started) + SUM(kernel, slot, arrived);
		ended = requests_ended(kernel, slot);
	} while (ended != ended_before && --tries);
	return started > ended ? started - ended : 0;
}

static double in_flight_age_ns(const struct kernel *kernel, uint32_t slot, uint64_t count)
{
	for (int tries = 0; count && tries < IN_FLIGHT_TRIES; tries++) {
		uint64_t began_ns = host_now_ns(), start_sum = 0, now_ns;

		for (size_t writer = 0; writer < LC_WRITERS; writer++)
			start_sum += SUM(kernel, slot, start_sums[writer]);
		now_ns = host_now_ns();
		if (now_ns - began_ns < BRISK_READ_NS + kernel->settings.lanes * NS_PER_US)
			return interval_mean_age_ns(start_sum, count, now_ns);
	}
	return 0;
}

/* Ends a tick that no reply has come to end, as if it were `now_ns`. */
static void fold(const struct kernel *kernel, uint32_t slot, uint64_t now_ns)
{
	uint64_t start_ns = LOAD(kernel->services[slot].tick_start_ns);
	__u64 arguments[] = {slot, now_ns};

	if (start_ns && now_ns >= start_ns + kernel->settings.tick_ns)
		object_run(kernel->control->progs.lc_fold, arguments, ARRAY_SIZE(arguments));
}

static struct lc_smoother smoother_of(const struct kernel *kernel, uint32_t slot)
{
	const struct lc_service *service = &kernel->services[slot];
	struct lc_smoother copy;

	for (;; sched_yield()) {
		uint64_t sequence = LOAD(service->fold_sequence);

		copy = (struct lc_smoother){
			.forecast = LOAD(service->smoother.forecast),
			.level = LOAD(service->smoother.level),
			.trend = LOAD(service->smoother.trend),
			.last_ns = LOAD(service->smoother.last_ns),
			.n = LOAD(service->smoother.n),
		};
		if (!(sequence & 1) && LOAD(service->fold_sequence) == sequence)
			return copy;
	}
}

static double forecast_of(const struct kernel *kernel, const struct lc_smoother *smoother)
{
	if (lc_smoother_idle(smoother, &kernel->settings.smoother, host_now_ns()))
		return NAN;
	return fmax((double)smoother->forecast, 0);
}

struct service_status kernel_status(struct kernel *kernel, uint32_t slot)
{
	const struct lc_service *service = &kernel->services[slot];
	/* `latcast gate` can write this map, so an index from it is checked. */
	uint32_t source = (uint32_t)lc_min(service->source, kernel->slots_mapped - 1);
	uint64_t closed = SUM(kernel, slot, closed);
	struct service_status status;
	uint64_t now_ns = host_now_ns();
	struct lc_smoother smoother;

	fold(kernel, source, now_ns);
	smoother = smoother_of(kernel, source);
	status = (struct service_status){
		.gate = lc_gate_state(service, &kernel->services[source], now_ns),
		.requests_gate = LOAD(service->requests_gate),
		.shed_requests = SUM(kernel, slot, shed_requests),
		.override = LOAD(service->override),
		.override_moves = LOAD(service->override_moves),
		.threshold_ns = lc_threshold_in_force(&kernel->services[source]),
		.reason = gate_reason(service, &kernel->services[source],
	                              forecast_of(kernel, &smoother), now_ns),
		.forecast_ns = forecast_of(kernel, &smoother),
		.admitted = SUM(kernel, slot, admitted),
		.refused = SUM(kernel, slot, refused),
		.unanswered = SUM(kernel, slot, unanswered),
		.has_pushes = LOAD(service->has_pushes),
		.connections = SUM(kernel, slot, opened) - closed,
	};
	for (size_t reason = 0; reason < LC_LOSS_COUNT; reason++) {
		status.lost_by[reason] = SUM(kernel, slot, lost[reason]);
		status.lost += status.lost_by[reason];
	}
	return status;
}

struct tls_counts kernel_tls_counts(const struct kernel *kernel, uint32_t slot)
{
	return (struct tls_counts){SUM(kernel, slot, tls_connections),
	                           SUM(kernel, slot, multiplexed)};
}

static void read_forecast(const struct kernel *kernel, uint32_t slot, struct service_row *row)
{
	struct lc_smoother smoother = smoother_of(kernel, slot);

	row->forecast_ns = forecast_of(kernel, &smoother);
	if (isnan(row->forecast_ns)) {
		row->level_ns = row->trend_ns = NAN;
		row->state = FORECAST_IDLE;
		return;
	}
	row->level_ns = (double)smoother.level;
	row->trend_ns = (double)smoother.trend;
	row->state = smoother.n < lc_smoother_warm_up(&kernel->settings.smoother) ? FORECAST_WARMING
	                                                                          : FORECAST_STEADY;
}

/* A count and a sum, each at its offset in struct lc_cpu_stats. The kernel adds to the sum first.
 */
static struct partial_time read_time(const struct kernel *kernel, uint32_t slot, size_t count_at,
                                     size_t sum_at)
{
	struct partial_time total = {0};

	for (uint32_t cpu = 0; cpu < kernel->settings.lanes; cpu++) {
		const char *stats = (const char *)stats_of(kernel, slot, cpu);
		const __u64 *count = (const __u64 *)(stats + count_at);
		uint64_t samples, sum_ns;
		int tries = IN_FLIGHT_TRIES;

		do {
			samples = LOAD(*count);
			sum_ns = LOAD(*(const __u64 *)(stats + sum_at));
		} while (LOAD(*count) != samples && --tries);
		total.samples += samples;
		total.sum_ns += sum_ns;
	}
	return total;
}

/* An error or a last byte follows its sample, and so may fall into the next interval. */
static void read_request_ends(const struct kernel *kernel, uint32_t slot, struct service_row *row)
{
	interval_advance_time(&row->last_byte, &row->last_byte_total,
	                      read_time(kernel, slot, AT(last_bytes), AT(last_byte_ns)));
	interval_advance_time(&row->unanswered, &row->unanswered_wait_total,
	                      read_time(kernel, slot, AT(unanswered), AT(unanswered_ns)));
	row->unanswered_total = row->unanswered_wait_total.samples;
	row->unanswered_unread =
		lc_min(SUM(kernel, slot, unanswered_unread) - row->unanswered_unread_total,
	               row->unanswered.samples);
	row->unanswered_unread_total += row->unanswered_unread;
	row->late_ends_total =
		SUM(kernel, slot, abandoned_ended) + SUM(kernel, slot, untimed_replies);
	row->errors = SUM(kernel, slot, errors) - row->errors_total;
	row->errors_total += row->errors;
}

void kernel_read_row(struct kernel *kernel, uint32_t slot, uint64_t elapsed_ns, bool last,
                     struct service_row *row)
{
	struct reply_totals totals = {0};
	struct service_status status;

	read_request_ends(kernel, slot, row);
	if (SUM(kernel, slot, replies) == row->requests_total) {
		totals.replies = row->requests_total;
		totals.latency_ns = row->latency_total_ns;
	} else {
		for (uint32_t cpu = 0; cpu < kernel->settings.lanes; cpu++)
			add_whole_replies(stats_of(kernel, slot, cpu), &totals);
	}
	kinds_read(kernel, slot, row);
	interval_advance(row, &totals, elapsed_ns);
	fold(kernel, slot, last ? INT64_MAX : host_now_ns());
	read_forecast(kernel, slot, row);
	row->in_flight = in_flight(kernel, slot);
	row->in_flight_ns = in_flight_age_ns(kernel, slot, row->in_flight);

	status = kernel_status(kernel, slot);
	gate_fill_row(&kernel->services[slot], &status.reason, row, host_now_ns());
	row->gate = status.gate;
	row->override = status.override;
	row->threshold_ns = status.threshold_ns;
	row->admitted_total = status.admitted;
	row->refused_total = status.refused;
	row->shed_requests_total = status.shed_requests;
	row->sheds_requests |= status.requests_gate != LC_REQUESTS_PASS;
	row->has_pushes = LOAD(kernel->services[slot].has_pushes);
	row->lost_total = status.lost;
}

/* The engine's outputs in the kernel: per-CPU counters, the gate, and the counts by group. */
#ifndef LATCAST_BPF_STATS_COUNTERS_H
#define LATCAST_BPF_STATS_COUNTERS_H

#include "kinds/breakdown_environment.h"
#include "protocols/engine/environment.h"
#include "stats/forecast.h"

/*
 * An atomic addition costs as much as thirty plain ones. A program may use those where nothing that
 * writes the same counter can interrupt it, and where stores keep their order for the readers.
 */
enum writer {
	WRITER_SHARED,
	WRITER_ARRIVAL,   /* it has a counter to itself */
	WRITER_DEPARTURE, /* softirqs are off, or else kprobes do not nest */
};

static __always_inline enum writer writer_at(enum hook hook)
{
	if (hook > HOOK_DEPARTURE || !settings.adds_plainly ||
	    unlikely(bpf_get_smp_processor_id() >= settings.lanes - 1))
		return WRITER_SHARED;
	return hook == HOOK_ARRIVAL ? WRITER_ARRIVAL : WRITER_DEPARTURE;
}

#define ADD_AS(plainly, counter, amount)                                                           \
	((plainly) ? (void)(READ_ONCE(counter) += (amount)) : ADD(counter, amount))

static __always_inline void add_in_order(bool plainly, __u64 *counter)
{
	if (plainly)
		READ_ONCE(*counter) += 1;
	else
		add_ordered(counter, 1);
}

/* Each writer has a start sum to itself, so both plain ones can add and subtract. */
static __always_inline void add_to_start_sum(struct lc_cpu_stats *stats, const struct lc_input *in,
                                             __u64 amount)
{
	if (in->writer == WRITER_ARRIVAL)
		READ_ONCE(stats->start_sums[WRITER_ARRIVAL]) += amount;
	else if (likely(in->writer == WRITER_DEPARTURE))
		READ_ONCE(stats->start_sums[WRITER_DEPARTURE]) += amount;
	else
		ADD(stats->start_sums[WRITER_SHARED], amount);
}

static __always_inline bool is_upstream(const struct lc_conversation *c)
{
	return unlikely(settings.has_upstreams) && c->flags & LC_AS_CLIENT;
}

static __always_inline bool counts_groups(void)
{
	return settings.has_kinds || settings.has_clients;
}

/*
 * Folds a tick that is over before a new reply joins it. A decoder has no call frames left for
 * that.
 */
static __always_inline void before_replies(const struct lc_conversation *c, __u64 now_ns)
{
	struct lc_service *service = service_at(c->slot);

	if (service)
		fold_if_due(service, c->slot, now_ns);
}

LC_INLINE void lc_out_classify(const struct lc_conversation *c, struct lc_input *in,
                               struct lc_request *request)
{
	if (settings.has_kinds)
		kinds_classify(c->slot, in, request);
}

LC_INLINE void lc_out_enters(const struct lc_conversation *c, struct lc_input *in,
                             struct lc_request *request)
{
	struct lc_cpu_stats *stats = own_stats(c->slot);
	__u32 earlier_note = request->note;

	if (!stats)
		return;
	if (likely(in->writer == WRITER_ARRIVAL))
		READ_ONCE(stats->arrived) += 1;
	else
		ADD(stats->started, 1);
	add_to_start_sum(stats, in, lc_start_term(request->start_ns));
	request->note = gate_request_begins(stats, c->slot, request->flags, in->now_ns);
	request->note = gate_follows_handshake(request->note, earlier_note, c->carried_queue_us);
}

LC_INLINE void lc_out_read(const struct lc_conversation *c, struct lc_input *in,
                           struct lc_request *request)
{
	gate_request_read(c->slot, &request->note, in->now_ns);
}

LC_INLINE void lc_out_leaves(const struct lc_conversation *c, struct lc_input *in,
                             const struct lc_request *request)
{
	struct lc_cpu_stats *stats = own_stats(c->slot);
	struct request_outcome outcome = {
		.latency_ns = lc_since(request->start_ns, in->now_ns),
		.queue_ns = (__u64)request->queue << LC_QUEUE_SHIFT,
		.flags = request->flags,
		.end = gate_end_of(request->flags, in->client_closed),
		.upstream = is_upstream(c),
	};

	if (!stats)
		return;
	if (request->flags & LC_GIVEN_UP)
		ADD(stats->abandoned_ended, 1);
	else
		add_to_start_sum(stats, in, -lc_start_term(request->start_ns));
	ADD(stats->released, 1);
	gate_request_ends(stats, c->slot, request->note, &outcome, in->now_ns);
}

LC_INLINE void lc_out_moves(const struct lc_conversation *c, struct lc_input *in,
                            const struct lc_request *request, __u64 start_ns)
{
	struct lc_cpu_stats *stats = own_stats(c->slot);

	if (stats)
		add_to_start_sum(stats, in,
		                 lc_start_term(start_ns) - lc_start_term(request->start_ns));
}

/* The one place where a request that got no reply is counted. */
__noinline int lc_count_unanswered(const struct lc_conversation *c, struct lc_input *in,
                                   const struct lc_sample *sample)
{
	struct lc_cpu_stats *stats;
	struct lc_service *service;

	if (!c || !in || !sample)
		return 0;
	if (counts_groups())
		kinds_unanswered(c->slot, in, sample);
	stats = own_stats(c->slot);
	service = service_at(c->slot);
	if (!stats || !service)
		return 0;
	if (sample->flags & LC_IN_FLIGHT) {
		add_to_start_sum(stats, in, -lc_start_term(sample->start_ns));
		ADD(stats->abandoned, 1);
	}
	if (!(sample->flags & LC_READ) && !in->server_ended && !is_upstream(c))
		ADD(stats->unanswered_unread, 1);
	ADD(stats->unanswered_ns, sample->latency_ns);
	add_ordered(&stats->unanswered, 1);
	if (!(sample->flags & LC_DOUBT))
		add_lower_bound(service, sample->latency_ns, in->now_ns);
	gate_request_unanswered(service, c, in, sample);
	return 0;
}

LC_INLINE void lc_out_unanswered(const struct lc_conversation *c, struct lc_input *in,
                                 const struct lc_sample *sample)
{
	lc_count_unanswered(c, in, sample);
}

static __always_inline void add_sample(struct lc_cpu_stats *stats, const struct lc_sample *sample,
                                       __u32 bucket, bool plainly)
{
	__u64 latency_ns = sample->latency_ns, protocol = sample->protocol;

	barrier_var(bucket); /* keeps the mask, which the verifier needs */
	if (unlikely(!(sample->flags & LC_IN_FLIGHT)))
		ADD(stats->started, 1);
	add_in_order(plainly, &stats->replies_begun);
	ADD_AS(plainly, stats->latency_ns, latency_ns);
	ADD_AS(plainly, stats->buckets[bucket & (LC_BUCKETS - 1)], 1);
	if (sample->flags & LC_READ)
		ADD_AS(plainly, stats->queue, sample->queue);
	else
		ADD_AS(plainly, stats->unqueued, 1);
	if (protocol != LC_OTHER && protocol < LC_PROTOCOL_COUNT)
		ADD_AS(plainly, stats->by_protocol[protocol], 1);
	if (unlikely(sample->flags & LC_PIPELINED)) {
		ADD_AS(plainly, stats->pipelined_ns, latency_ns);
		ADD_AS(plainly, stats->pipelined, 1);
	}
	if (unlikely(latency_ns > stats->max_ns)) {
		if (plainly)
			stats->max_ns = latency_ns;
		else
			lc_raise(&stats->max_ns, latency_ns);
	}
	add_in_order(plainly, &stats->replies);
}

/* The one place where a sample is counted. */
__noinline int lc_count_sample(const struct lc_conversation *c, struct lc_input *in,
                               const struct lc_sample *sample, __u32 note)
{
	struct lc_cpu_stats *stats;
	struct lc_service *service;
	__u32 bucket;

	if (!c || !in || !sample)
		return 0;
	if (counts_groups())
		kinds_sample(c->slot, in, sample);
	stats = own_stats(c->slot);
	service = service_at(c->slot);
	if (!stats || !service)
		return 0;
	if (unlikely(sample->flags & LC_ASIDE)) {
		__u64 protocol = sample->protocol;

		barrier_var(protocol);
		if (protocol < LC_PROTOCOL_COUNT)
			ADD(stats->aside[protocol], 1);
		return 0;
	}
	if (likely(sample->flags & LC_IN_FLIGHT))
		add_to_start_sum(stats, in, -lc_start_term(sample->start_ns));
	if (!settings.tick_ns)
		observe_reply(service, c->slot, sample->latency_ns, in->now_ns);
	bucket = lc_bucket_of(sample->latency_ns);
	if (likely(in->writer == WRITER_DEPARTURE))
		add_sample(stats, sample, bucket, true);
	else
		add_sample(stats, sample, bucket, false);
	/* After the addition. A reply that a fold has just missed goes into the next tick. */
	start_tick(service, in->now_ns);
	if (unlikely(note) && sample->flags & LC_IN_FLIGHT) {
		struct request_outcome outcome = {
			.latency_ns = sample->latency_ns,
			.queue_ns = (__u64)sample->queue << LC_QUEUE_SHIFT,
			.flags = sample->flags | (sample->failed ? LC_FAILED : 0),
			.end = END_ANSWERED,
			.upstream = is_upstream(c),
		};

		gate_request_ends(stats, c->slot, note, &outcome, in->now_ns);
	}
	return 0;
}

LC_INLINE void lc_out_sample(const struct lc_conversation *c, struct lc_input *in,
                             const struct lc_sample *sample, __u32 note)
{
	lc_count_sample(c, in, sample, note);
}

LC_INLINE void lc_out_error(const struct lc_conversation *c, struct lc_input *in, __u32 kind,
                            __u32 flags)
{
	struct lc_cpu_stats *stats = own_stats(c->slot);

	if (stats && !(flags & LC_ASIDE))
		ADD(stats->errors, 1);
	if (counts_groups())
		kinds_error(c->slot, in, kind, flags);
}

LC_INLINE void lc_out_last_byte(const struct lc_conversation *c, struct lc_input *in,
                                const struct lc_request *request)
{
	struct lc_cpu_stats *stats;
	bool plainly;

	if (counts_groups())
		kinds_last_byte(c->slot, in, request);
	stats = own_stats(c->slot);
	plainly = likely(in->writer == WRITER_DEPARTURE);
	if (!stats || request->flags & LC_ASIDE)
		return;
	ADD_AS(plainly, stats->last_byte_ns, lc_since(request->start_ns, in->now_ns));
	add_in_order(plainly, &stats->last_bytes);
}

__noinline int lc_count_pushes(__u32 slot, enum lc_push_evidence evidence, __u64 now_ns)
{
	struct lc_service *service = service_at(slot);

	if (service && add_push_evidence(&service->pushes, evidence, now_ns))
		start_tick(service, now_ns);
	return 0;
}

LC_INLINE void lc_out_pushes(const struct lc_conversation *c, struct lc_input *in,
                             enum lc_push_evidence evidence)
{
	lc_count_pushes(c->slot, evidence, in->now_ns);
}

LC_INLINE void lc_out_count(const struct lc_conversation *c, enum lc_count what)
{
	struct lc_cpu_stats *stats = own_stats(c->slot);
	__u64 reason = (__u32)(what - LC_COUNT_LOST);

	if (!stats)
		return;
	if (what == LC_COUNT_TLS) {
		ADD(stats->tls_connections, 1);
	} else if (what == LC_COUNT_MULTIPLEXED) {
		ADD(stats->multiplexed, 1);
	} else if (what == LC_COUNT_UNNAMED) {
		ADD(stats->unnamed, 1);
	} else if (what == LC_COUNT_HALF_CLOSE) {
		struct lc_service *service = service_at(c->slot);

		if (service)
			service->half_closed_ns = bpf_ktime_get_ns();
	} else {
		barrier_var(reason);
		if (reason < LC_LOSS_COUNT)
			ADD(stats->lost[reason], 1);
	}
}

#endif

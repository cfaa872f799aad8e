/*
 * The request clock: client bytes start it, and the server's answer stops it. It is the same for
 * a server's socket and for a client's (--upstream). docs/measurement.md gives the rules.
 */
#ifndef LATCAST_BPF_CLOCK_H
#define LATCAST_BPF_CLOCK_H

#include "gate/census.h"
#include "sockets/protocol.h"
#include "stats/forecast.h"

/* How far the conversation has come, as the socket tells. */
struct progress {
	__u32 client_sent;
	__u32 server_read;    /* of the client's bytes */
	__u32 server_written; /* sent or not */
	__u32 snd_una;
	bool client_closed;
};

static __always_inline __u64 time_of(const struct segment *segment)
{
	return segment->time_ns ? segment->time_ns : bpf_ktime_get_ns();
}

static __always_inline void start_clock(struct connection *c, struct lc_cpu_stats *stats, __u32 at,
                                        __u32 reply_at, __u64 now_ns)
{
	c->start_ns = now_ns;
	c->later_ns = 0;
	c->request_at = at;
	c->reply_at = reply_at;
	ADD(stats->started, 1);
	census_update(c, stats, true, now_ns);
}

static __always_inline void stop_clock(struct connection *c, struct lc_cpu_stats *stats,
                                       __u64 now_ns)
{
	c->start_ns = 0;
	if (c->hold == HOLD_MAYBE_TICKET)
		c->hold = HOLD_NONE;
	if (c->epoch)
		census_update(c, stats, false, now_ns);
}

/* Ends the waiting request without a sample. */
__noinline int lc_release(struct connection *c)
{
	struct lc_cpu_stats *stats = c ? own_stats(c->slot) : NULL;

	if (!stats)
		return 0;
	stop_clock(c, stats, bpf_ktime_get_ns());
	ADD(stats->released, 1);
	return 0;
}

/* The held latency proved to be a reply's. */
__noinline int lc_count_held(struct connection *c)
{
	struct lc_cpu_stats *stats = c ? own_stats(c->slot) : NULL;
	__u64 now_ns = bpf_ktime_get_ns();

	if (!stats)
		return 0;
	if (c->hold == HOLD_MAYBE_TICKET)
		stop_clock(c, stats, now_ns);
	else
		ADD(stats->started, 1); /* it has left the flight once already, as released */
	c->hold = HOLD_NONE;
	count_reply(stats, c->slot, c->held_latency_ns, now_ns);
	return 0;
}

/* A mark that has been passed must stay so, though positions wrap during an upload of 2 GiB. */
static __always_inline void keep_near(__u32 *mark, __u32 position)
{
	if (beyond(position, *mark))
		*mark = position - 1;
}

static __always_inline void client_bytes(struct connection *c, const struct segment *segment,
                                         const struct progress *progress)
{
	struct lc_cpu_stats *stats;
	__u64 now_ns;
	int offset;

	/* The client goes on, so it has had its answer. */
	if (c->hold == HOLD_MAYBE_TICKET) {
		c->replies = 1;
		lc_count_held(c);
	}
	offset = request_offset(c, segment);
	stats = own_stats(c->slot);
	if (offset == NO_REQUEST || !stats)
		return;
	if (c->start_ns) {
		keep_near(&c->request_at, progress->server_read);
		keep_near(&c->later_at, progress->server_read);
	}
	/* An unread backlog is the server's time, so more of it changes nothing. */
	if (c->start_ns && beyond(segment->at, progress->server_read))
		return;

	now_ns = time_of(segment);
	c->farewell = !c->start_ns && is_farewell(c, segment);
	if (!c->start_ns) {
		start_clock(c, stats, segment->at + offset, progress->server_written, now_ns);
		return;
	}
	/* The rest of a slow upload, or the next request: what the server reads will tell. */
	if (c->later_ns)
		c->start_ns = c->later_ns;
	c->later_ns = now_ns;
	c->later_at = segment->at + offset;
	census_update(c, stats, true, now_ns);
}

static __always_inline void server_bytes(struct connection *c, const struct segment *segment,
                                         const struct progress *progress)
{
	struct lc_cpu_stats *stats;
	__u64 now_ns, start_ns, latency_ns;
	enum reply_kind kind;
	bool next_waits;

	if (!c->start_ns || !beyond(progress->server_read, c->request_at)) {
		c->reply_at = progress->server_written;
		note_unprompted(c, segment);
		return;
	}
	if (!beyond(segment->at + segment->length, c->reply_at))
		return;

	kind = reply_kind(c, segment, progress->client_sent);
	if (kind == NEGOTIATION) {
		lc_release(c);
		return;
	}
	if (kind == NOT_THE_REPLY) {
		if (c->hold == HOLD_MAYBE_TICKET && c->tickets == TICKETS)
			c->hold = HOLD_NONE;
		return;
	}
	stats = own_stats(c->slot);
	if (!stats)
		return;

	now_ns = time_of(segment);
	next_waits = c->later_ns && !beyond(progress->server_read, c->later_at);
	start_ns = c->later_ns && !next_waits ? c->later_ns : c->start_ns;
	/* CPUs' clocks can differ by a few nanoseconds. */
	latency_ns = now_ns > start_ns ? now_ns - start_ns : 0;
	if (kind == MAYBE_TICKET) {
		c->hold = HOLD_MAYBE_TICKET;
		c->held_latency_ns = latency_ns;
		return;
	}

	stop_clock(c, stats, now_ns);
	if (progress->client_closed) {
		if (c->hold)
			lc_count_held(c);
		ADD(stats->released, 1);
		c->hold = HOLD_UNACKED;
		c->held_latency_ns = latency_ns;
		c->held_snd_una = progress->snd_una;
	} else {
		count_reply(stats, c->slot, latency_ns, now_ns);
	}
	if (next_waits) {
		start_ns = c->later_ns;
		start_clock(c, stats, c->later_at, progress->server_written, now_ns);
		c->start_ns = start_ns;
	}
}

/* A hook missed bytes, so the waiting request's time is unknown. */
__noinline int lc_lose(struct connection *c)
{
	struct lc_cpu_stats *stats = c ? own_stats(c->slot) : NULL;

	if (!stats)
		return 0;
	ADD(stats->lost, 1);
	return c->start_ns ? lc_release(c) : 0;
}

/* The first bytes came with the handshake, where no hook sees them. */
__noinline int lc_start_at_opening(struct connection *c)
{
	struct lc_cpu_stats *stats = c ? own_stats(c->slot) : NULL;
	__u64 opened_ns;

	if (!stats)
		return 0;
	opened_ns = __sync_lock_test_and_set(&c->opened_ns, 0);
	if (opened_ns) {
		start_clock(c, stats, 0, 0, bpf_ktime_get_ns());
		c->start_ns = opened_ns;
	}
	return 0;
}

__noinline int lc_connection_ends(struct connection *c, __u32 snd_una)
{
	struct lc_cpu_stats *stats = c ? own_stats(c->slot) : NULL;

	if (!stats)
		return 0;
	if (c->hold == HOLD_UNACKED && snd_una == c->held_snd_una)
		ADD(stats->unanswered, 1);
	else if (c->hold)
		lc_count_held(c);
	if (c->start_ns) {
		if (!c->farewell)
			ADD(stats->unanswered, 1);
		lc_release(c);
	}
	ADD(stats->closed, 1);
	return 0;
}

#endif

/*
 * The calls with which a decoder reports a request: it begins, may continue in later segments, and
 * is answered or dropped. Ids rise by about one a request. A call for an id that is not open does
 * nothing.
 */
#ifndef LATCAST_PROTOCOLS_ENGINE_REQUEST_H
#define LATCAST_PROTOCOLS_ENGINE_REQUEST_H

#include "protocols/engine/cursor.h"
#include "protocols/engine/kind_text.h"
#include "protocols/engine/open_requests.h"
#include "protocols/registry.h"

#define LC_U32_MAX      0xffffffffU
#define LC_COARSE_SHIFT 10
#define LC_BULK_BYTES   (256U << 20)
#define LC_BATCH_DEPTH  8 /* more than a driver puts around one statement, such as BEGIN */
#define LC_NO_REQUEST   (LC_MARKER | LC_HANDSHAKE)
#define LC_NOT_COUNTED  (LC_MARKER | LC_ASIDE | LC_DOUBT)

enum lc_fate {
	LC_VOID,       /* it turned out to be no request, or to need no reply */
	LC_UNANSWERED, /* the client gave up, or the server did */
	LC_LOST,       /* we cannot tell what became of it */
};

/* What a reply's bytes show. Several can be told at once. */
enum lc_reply {
	LC_REPLY_BEGINS = 1 << 0,        /* its first byte; only the first call counts */
	LC_REPLY_FAILS = 1 << 1,         /* it is an error; only the first time counts */
	LC_REPLY_ENDS = 1 << 2,          /* its last byte; closes the request */
	LC_REPLY_ENDS_AT_CLOSE = 1 << 3, /* it has no length, so a close does not cut it short */
};

LC_INLINE void lc_count_loss(const struct lc_conversation *c, enum lc_loss reason)
{
	lc_out_count(c, (enum lc_count)(LC_COUNT_LOST + reason));
}

/* For protocols that answer in order: the next request's id, and the one that is answered next. */
LC_INLINE __u32 lc_next_id(const struct lc_conversation *c)
{
	return c->newest + 1;
}

LC_INLINE __u32 lc_oldest_id(const struct lc_conversation *c)
{
	return c->oldest + 1;
}

LC_INLINE bool lc_any_open(const struct lc_conversation *c)
{
	return c->oldest != c->newest;
}

/* -1 if the request is not open, or found no room. */
LC_INLINE int lc_tag_of(struct lc_conversation *c, __u32 id)
{
	const struct lc_request *request = lc_request_of(c, id);

	return request ? request->tag : -1;
}

LC_INLINE __u32 lc_queue_of(__u64 queue_ns)
{
	return (__u32)lc_min(queue_ns >> LC_QUEUE_SHIFT, LC_U32_MAX);
}

LC_INLINE __u32 lc_microseconds(__u64 duration_ns)
{
	return (__u32)lc_min(duration_ns / 1000, LC_U32_MAX);
}

/* A moment in 32 bits. It wraps after 73 minutes. */
LC_INLINE __u32 lc_coarse_time(__u64 time_ns)
{
	return (__u32)(time_ns >> LC_COARSE_SHIFT);
}

/* Records when request bytes last came. Messages that may need no reply do not count. */
LC_INLINE void lc_client_asks(struct lc_conversation *c, __u64 now_ns, __u32 flags)
{
	if (likely(!(flags & (LC_MARKER | LC_DOUBT)) && !(c->traits & LC_CLIENT_CLOSED)))
		c->asked_at = lc_coarse_time(now_ns);
}

/* Keeps the sum of the start times of the requests in flight right. */
LC_INLINE void lc_move_start(struct lc_conversation *c, struct lc_input *in,
                             struct lc_request *request, __u64 start_ns)
{
	if ((request->flags & (LC_IN_FLIGHT | LC_GIVEN_UP)) == LC_IN_FLIGHT)
		lc_out_moves(c, in, request, start_ns);
	request->start_ns = start_ns;
}

LC_INLINE void lc_set_in_flight(struct lc_conversation *c, struct lc_input *in,
                                struct lc_request *request)
{
	if (unlikely(request->flags & (LC_NOT_COUNTED | LC_GIVEN_UP)))
		return;
	request->flags |= LC_IN_FLIGHT;
	lc_out_enters(c, in, request);
}

LC_FUNCTION int lc_clear_in_flight(struct lc_conversation *c, struct lc_input *in,
                                   struct lc_request *request)
{
	if (c && in && request && request->flags & LC_IN_FLIGHT) {
		lc_out_leaves(c, in, request);
		request->flags &= ~LC_IN_FLIGHT;
	}
	return 0;
}

LC_INLINE void lc_open_request(struct lc_conversation *c, struct lc_input *in,
                               struct lc_request *request, __u32 at, __u32 flags)
{
	request->start_ns = in->now_ns;
	request->at = at;
	request->queue = request->kind = 0;
	lc_client_asks(c, in->now_ns, flags);
	if (likely(!c->held_flags))
		c->history.newest_at = at;
	request->flags = (__u16)(flags | LC_OPEN | (c->flags & LC_UNASKED ? LC_FIRST : 0));
	if (!(flags & (LC_NO_REQUEST | LC_DOUBT)))
		c->flags &= ~LC_UNASKED;
	if (in->wants_kinds && !(flags & LC_NO_REQUEST))
		lc_out_classify(c, in, request);
	lc_set_in_flight(c, in, request);
}

/*
 * Opens a request whose kind is complete in in->kind; the last byte taken must be its own. `flags`
 * are of enum lc_request_flag. The client is taken to be sending it until lc_request_sent().
 */
LC_FUNCTION int lc_request_begins(struct lc_conversation *c, struct lc_input *in, __u32 id,
                                  __u32 flags, __u16 tag)
{
	struct lc_request *request;
	int entry = 0;

	if (!c || !in)
		return 0;
	if (!c->pages && !c->first.flags)
		c->unread = (__u16)id;
	if (unlikely(c->pages || (c->first.flags && !(c->first.flags & LC_NO_REQUEST))) &&
	    !lc_multiplexes(c->decoder)) {
		flags |= LC_PIPELINED;
		/* The head of a deep pipeline often gets its reply only with the rest. */
		if (c->first.flags && id - c->first.id >= LC_BATCH_DEPTH - 1)
			c->first.flags |= LC_PIPELINED;
	}
	if (unlikely(c->first.flags))
		entry = lc_claim_entry(c, id);
	request = unlikely(c->first.flags) ? lc_request_at(c, entry) : &c->first;
	c->newest = c->sending = id;
	c->flags |= LC_SENDING;
	if (request) {
		request->id = id;
		request->tag = tag;
		lc_open_request(c, in, request, lc_position(in) - 1, flags);
	} else if (!(flags & LC_NO_REQUEST)) {
		lc_count_loss(c, (enum lc_loss)(-entry));
	}
	in->kind.length = 0;
	return 0;
}

LC_INLINE void lc_request_sent(struct lc_conversation *c)
{
	c->flags &= ~LC_SENDING;
}

/* Restarts the request's latency. It counts as read once the byte at `at` has been read. */
LC_INLINE void lc_restart_clock(struct lc_conversation *c, struct lc_input *in,
                                struct lc_request *request, __u32 at)
{
	if (request->flags & LC_ANSWERED || request->start_ns == in->now_ns)
		return;
	lc_clear_in_flight(c, in, request);
	request->start_ns = in->now_ns;
	request->at = at;
	request->flags &= ~(LC_READ | LC_STALLED);
	if ((__s16)(c->unread - request->id) > 0)
		c->unread = (__u16)request->id;
	lc_set_in_flight(c, in, request);
}

/*
 * A request that has filled the receive window keeps the time until the server opened that again:
 * the client could not go on meanwhile. Returns whether this is such a request. A bulk transfer
 * fills the window all the time, and is timed from its end like a slow upload.
 */
LC_INLINE bool lc_keep_stall(struct lc_conversation *c, struct lc_input *in,
                             struct lc_request *request)
{
	if (likely((request->flags & (LC_STALLED | LC_ANSWERED)) != LC_STALLED) || c->held_flags ||
	    c->seen[LC_FROM_CLIENT] - c->history.newest_at > LC_BULK_BYTES)
		return false;
	lc_move_start(
		c, in, request,
		lc_max(request->start_ns, lc_since(c->history.stall_us * 1000ULL, in->now_ns)));
	return true;
}

/* More of the request comes at `at`, and the server has read all before it. */
LC_INLINE void lc_resume_clock(struct lc_conversation *c, struct lc_input *in,
                               struct lc_request *request, __u32 at)
{
	lc_client_asks(c, in->now_ns, request->flags);
	if (!lc_keep_stall(c, in, request))
		lc_restart_clock(c, in, request, at);
}

/*
 * More of the request comes, as after lc_request_begins(). If the server has read all before it,
 * the pause was the client's and the clock starts again. An unread backlog is the server's time.
 */
LC_FUNCTION int lc_request_goes_on(struct lc_conversation *c, struct lc_input *in, __u32 id)
{
	struct lc_request *request;

	if (!c || !in)
		return 0;
	c->sending = id;
	c->flags |= LC_SENDING;
	lc_client_asks(c, in->now_ns, 0);
	if (lc_beyond(in->segment_at, in->server_read))
		return 0;
	request = lc_request_of(c, id);
	if (request)
		lc_resume_clock(c, in, request, in->segment_at);
	return 0;
}

LC_INLINE void lc_close_request(struct lc_conversation *c, __u32 id)
{
	if (lc_is_first(c, id))
		c->first.flags = 0;
	else if (c->pages)
		lc_free_entry(c, lc_find_entry(c, id));
	if (id == lc_oldest_id(c) && lc_any_open(c))
		c->oldest = id;
}

/* How long the client has waited. Time after its FIN does not count, since it may have left. */
LC_INLINE __u64 lc_wait_of(const struct lc_conversation *c, const struct lc_input *in,
                           const struct lc_request *request)
{
	__u64 wait_ns = lc_since(request->start_ns, in->now_ns);

	if (request->id == c->first.id)
		wait_ns += c->carried_us * 1000ULL;
	return c->traits & LC_CLIENT_CLOSED ? lc_min(wait_ns, c->waited_us * 1000ULL) : wait_ns;
}

/* Counts the request as unanswered, once. */
LC_INLINE void lc_unanswered(struct lc_conversation *c, struct lc_input *in,
                             struct lc_request *request)
{
	struct lc_sample *sample = &in->sample;

	if (request->flags & (LC_GIVEN_UP | LC_NOT_COUNTED))
		return;
	request->flags |= LC_GIVEN_UP;
	sample->start_ns = request->start_ns;
	sample->latency_ns = lc_wait_of(c, in, request);
	sample->queue = request->queue;
	sample->kind = request->kind;
	sample->flags = request->flags | (c->traits & LC_MAY_BE_ONE_WAY ? LC_DOUBT : 0);
	/* With --protocol turns no hook may have seen the read. */
	if (!(c->flags & LC_AS_CLIENT) && lc_beyond(in->server_read, request->at))
		sample->flags |= LC_READ;
	sample->note = request->note;
	lc_out_unanswered(c, in, sample);
}

/* Counts an answered request as an error, once. */
LC_INLINE void lc_fail(struct lc_conversation *c, struct lc_input *in, struct lc_request *request)
{
	if (request->flags & (LC_FAILED | LC_NO_REQUEST))
		return;
	request->flags |= LC_FAILED;
	if (request->flags & LC_HELD && c->held_flags)
		c->held_flags |= LC_FAILED;
	else
		lc_out_error(c, in, request->kind, request->flags);
}

/* Stops waiting for a request, and counts it by its fate unless it has been counted already. */
LC_FUNCTION int lc_give_up(struct lc_conversation *c, struct lc_input *in,
                           struct lc_request *request, enum lc_fate fate)
{
	if (!c || !in || !request)
		return 0;
	lc_clear_in_flight(c, in, request);
	if (fate == LC_VOID || request->flags & (LC_ANSWERED | LC_GIVEN_UP | LC_NOT_COUNTED))
		return 0;
	if (fate == LC_LOST)
		lc_count_loss(c, in->loss);
	else
		lc_unanswered(c, in, request);
	return 0;
}

/* Closes a request without a reply, or without the rest of it. */
LC_FUNCTION int lc_request_dropped(struct lc_conversation *c, struct lc_input *in, __u32 id,
                                   enum lc_fate fate)
{
	if (!c)
		return 0;
	lc_give_up(c, in, lc_request_of(c, id), fate);
	lc_close_request(c, id);
	return 0;
}

/* Adds a wait, `queue_ns` of it before the server's read, to the connection's next sample. */
LC_INLINE void lc_carry_wait(struct lc_conversation *c, __u64 wait_ns, __u64 queue_ns)
{
	c->carried_us = (__u32)lc_min(c->carried_us + wait_ns / 1000, LC_U32_MAX);
	c->carried_queue_us = (__u32)lc_min(c->carried_queue_us + queue_ns / 1000, c->carried_us);
}

/* Counts the held reply: as a sample if the client has acknowledged it, else as unanswered. */
LC_FUNCTION int lc_settle_held(struct lc_conversation *c, struct lc_input *in, bool heard)
{
	struct lc_sample *sample;

	if (!c || !in || !c->held_flags)
		return 0;
	sample = &in->sample;
	sample->latency_ns = c->held.latency_us * 1000ULL;
	sample->queue = c->held.queue;
	sample->kind = c->held.kind;
	sample->flags = c->held_flags;
	sample->protocol = c->held_protocol;
	sample->failed = c->held_flags & LC_FAILED;
	sample->note = 0;
	c->held_flags = 0;
	c->history = (struct lc_history){0};
	if (heard) {
		lc_out_sample(c, in, sample, 0);
		if (sample->flags & LC_FAILED)
			lc_out_error(c, in, sample->kind, sample->flags);
		if (c->traits & LC_CLOSED_LATE)
			lc_out_count(c, LC_COUNT_HALF_CLOSE);
	} else if (!(sample->flags & (LC_GIVEN_UP | LC_NOT_COUNTED))) {
		if (c->traits & LC_CLIENT_CLOSED)
			sample->latency_ns = lc_min(sample->latency_ns, c->waited_us * 1000ULL);
		lc_out_unanswered(c, in, sample);
	}
	return 0;
}

/*
 * Holds back the sample of a reply to a client that has sent its FIN. The client may have only
 * half-closed, which its next ACK will show, or have left, which a reset will.
 */
LC_FUNCTION int lc_hold(struct lc_conversation *c, struct lc_input *in, struct lc_request *request)
{
	if (!c || !in || !request)
		return 0;
	lc_clear_in_flight(c, in, request);
	request->flags |= LC_HELD;
	if (c->held_flags) { /* There is room for one, so this one stays unanswered. */
		request->flags |= LC_FAILED;
		return 0;
	}
	c->held.latency_us = lc_microseconds(in->sample.latency_ns);
	c->held.queue = request->queue;
	c->held.kind = request->kind;
	c->held.acked = in->acked;
	c->held_flags = request->flags;
	c->held_protocol = in->sample.protocol;
	return 0;
}

LC_FUNCTION int lc_handshake_answered(struct lc_conversation *c, struct lc_input *in,
                                      struct lc_request *request)
{
	if (!c || !in || !request)
		return 0;
	lc_clear_in_flight(c, in, request);
	if (in->client_closed) /* no handshake can go on after that */
		lc_unanswered(c, in, request);
	lc_carry_wait(c, lc_since(request->start_ns + in->round_trip_us * 1000ULL, in->now_ns),
	              request->flags & LC_READ ? (__u64)request->queue << LC_QUEUE_SHIFT : 0);
	return 0;
}

/*
 * Turns a request into a sample, or a handshake into a carried wait. The reply began at `when_ns`.
 */
LC_INLINE void lc_take_sample(struct lc_conversation *c, struct lc_input *in,
                              struct lc_request *request, __u64 when_ns, bool failed)
{
	struct lc_sample *sample = &in->sample;

	request->flags |= LC_ANSWERED;
	if (unlikely(request->flags & LC_NO_REQUEST)) {
		if (request->flags & LC_HANDSHAKE)
			lc_handshake_answered(c, in, request);
		return;
	}
	if (unlikely(c->carried_us)) {
		lc_move_start(c, in, request, request->start_ns - c->carried_us * 1000ULL);
		request->queue = lc_queue_of(((__u64)request->queue << LC_QUEUE_SHIFT) +
		                             c->carried_queue_us * 1000ULL);
		c->carried_us = c->carried_queue_us = 0;
	}
	sample->start_ns = request->start_ns;
	sample->latency_ns = lc_since(request->start_ns, when_ns);
	sample->queue = request->queue;
	sample->kind = request->kind;
	sample->flags = request->flags;
	sample->failed = failed;
	sample->protocol = lc_protocol_of(c->decoder);
	if (request->flags & LC_TURN && !lc_is_layer(c->decoder))
		sample->protocol = LC_OTHER;
	if (unlikely((in->client_closed && !c->held_flags) || request->flags & LC_GIVEN_UP)) {
		lc_hold(c, in, request);
		return;
	}
	lc_out_sample(c, in, sample, request->note);
	request->flags &= ~LC_IN_FLIGHT;
}

/* The same, for a reply that is not known to be an error. */
LC_INLINE void lc_stop_clock(struct lc_conversation *c, struct lc_input *in,
                             struct lc_request *request, __u64 when_ns)
{
	lc_take_sample(c, in, request, when_ns, false);
}

/* `what` is of enum lc_reply; each of them implies that the reply has begun. */
LC_FUNCTION int lc_reply(struct lc_conversation *c, struct lc_input *in, __u32 id, __u32 what)
{
	struct lc_request *request;

	if (!c || !in)
		return 0;
	request = lc_request_of(c, id);
	if (request && !(request->flags & LC_ANSWERED))
		lc_take_sample(c, in, request, in->now_ns, what & LC_REPLY_FAILS);
	if (request && !(request->flags & LC_NO_REQUEST)) {
		if (unlikely(what & LC_REPLY_FAILS))
			lc_fail(c, in, request);
		if (unlikely(what & LC_REPLY_ENDS_AT_CLOSE))
			request->flags |= LC_UNTIL_CLOSE;
		if (what & LC_REPLY_ENDS && !(request->flags & LC_HELD))
			lc_out_last_byte(c, in, request);
	}
	if (what & LC_REPLY_ENDS)
		lc_close_request(c, id);
	return 0;
}

/*
 * Another protocol takes over from the cursor on, with a state of zeros; open requests stay open.
 * The step must return after this.
 */
LC_INLINE void lc_switch(struct lc_conversation *c, enum lc_decoder decoder)
{
	c->decoder = (__u8)decoder;
	c->flags &= ~(LC_SENDING | LC_SKIPPING << LC_FROM_CLIENT | LC_SKIPPING << LC_FROM_SERVER);
	__builtin_memset(c->state, 0, sizeof(c->state));
}

/* Detects the protocol afresh from the cursor on, as after a PROXY header or STARTTLS. */
LC_INLINE void lc_start_over(struct lc_conversation *c)
{
	lc_switch(c, LC_DECODER_turns);
	c->flags |= LC_AT_START;
	c->looks = 0;
}

#endif

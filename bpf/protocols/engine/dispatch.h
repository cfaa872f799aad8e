/*
 * The way in. A connection opens, carries bytes, is read, misses bytes and closes; each event
 * goes to its protocol, and requests come out through protocols/engine/environment.h.
 */
#ifndef LATCAST_PROTOCOLS_ENGINE_DISPATCH_H
#define LATCAST_PROTOCOLS_ENGINE_DISPATCH_H

#include "protocols/engine/recognise.h"

#define LC_MOST_STEPS        65536 /* in one segment */
#define LC_SHORTEST_STALL_NS 1000000ULL
#define LC_PLAIN_ALERT       7 /* what a TLS server may say to a client that never spoke */

/* `c` is all zeros but for its slot, serial number, `unwanted` and LC_AS_CLIENT. */
LC_INLINE void lc_on_opening(struct lc_conversation *c, __u64 now_ns)
{
	c->flags |= LC_FRESH | LC_UNASKED | LC_AT_START;
	LC_STATE(struct lc_turns, c)->spoke_ns = now_ns;
}

LC_INLINE bool lc_by_turns(const struct lc_conversation *c)
{
	return c->decoder == LC_DECODER_turns || c->decoder == LC_DECODER_tls ||
	       c->decoder == LC_DECODER_websocket;
}

/* A reply that the server has begun and will never finish is an error. */
LC_FUNCTION int lc_cut_short(struct lc_conversation *c, struct lc_input *in,
                             struct lc_request *request)
{
	if (c && in && request &&
	    (request->flags & (LC_ANSWERED | LC_HELD | LC_UNTIL_CLOSE)) == LC_ANSWERED)
		lc_fail(c, in, request);
	return 0;
}

static long lc_cut_short_step(__u32 place, struct lc_context *context)
{
	lc_cut_short(context->c, context->in,
	             lc_request_at(context->c, (int)(place % LC_MOST_OPEN)));
	return 0;
}

static long lc_give_up_place(__u32 place, struct lc_context *context, enum lc_fate fate)
{
	struct lc_request *request = lc_request_at(context->c, (int)(place % LC_MOST_OPEN));

	if (request && request->flags) {
		lc_give_up(context->c, context->in, request, fate);
		lc_free_place(context->c, (int)place);
	}
	return !context->c->pages;
}

static long lc_leave_unanswered(__u32 place, struct lc_context *context)
{
	return lc_give_up_place(place, context, LC_UNANSWERED);
}

static long lc_leave_lost(__u32 place, struct lc_context *context)
{
	return lc_give_up_place(place, context, LC_LOST);
}

LC_FUNCTION int lc_give_up_all(struct lc_conversation *c, struct lc_input *in, enum lc_fate fate)
{
	struct lc_context context = {c, in};

	if (!c || !in)
		return 0;
	if (c->first.flags)
		lc_turn_dropped(c, in, fate);
	if (c->pages && fate == LC_LOST)
		lc_env_repeat(LC_MOST_OPEN, lc_leave_lost, &context);
	else if (c->pages)
		lc_env_repeat(LC_MOST_OPEN, lc_leave_unanswered, &context);
	return 0;
}

/* Back to turns. A request that waits alone goes on as one; of several, none can be paired. */
LC_FUNCTION int lc_fall_back(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_turns *turns;

	if (!c || !in)
		return 0;
	if (c->pages || c->first.flags & (LC_ANSWERED | LC_MARKER))
		lc_give_up_all(c, in, LC_LOST);
	else if (c->first.flags)
		c->first.flags |= LC_TURN;
	lc_switch(c, LC_DECODER_turns);
	c->flags &= ~LC_KIND_BEGUN;
	c->looks = 0;
	in->kind.length = 0;
	turns = LC_STATE(struct lc_turns, c);
	turns->spoke_ns = in->now_ns;
	turns->reply_at = in->direction == LC_FROM_SERVER ? in->segment_at : in->server_written;
	return 0;
}

/* Returns 1 when this segment needs no further step of a decoder. */
LC_INLINE long lc_step(struct lc_conversation *c, struct lc_input *in, enum lc_direction direction)
{
	if (unlikely(c->flags & LC_SKIPPING << direction)) {
		c->skip[direction] -= lc_pass(in, c->skip[direction]);
		if (c->skip[direction])
			return 1;
		c->flags &= ~(LC_SKIPPING << direction);
	} else if (!lc_remaining(in)) {
		return 1;
	}
	if (unlikely(c->decoder == LC_DECODER_turns)) {
		long known = lc_recognise(c, in);

		barrier_var(known); /* a callback must be seen to return 0 or 1 */
		return !known;
	}
	/* TLS needs five bytes of a record, and fetches those itself. */
	if (!lc_available(in) && in->left && c->decoder != LC_DECODER_tls &&
	    !lc_refill(in, LC_WINDOW))
		return !lc_lose_place(in);
#define LC_STEP(name, protocol)                                                                    \
	case LC_DECODER_##name:                                                                    \
		if (direction == LC_FROM_CLIENT)                                                   \
			lc_##name##_from_client(c, in);                                            \
		else                                                                               \
			lc_##name##_from_server(c, in);                                            \
		break;
	switch (c->decoder) {
		LC_DECODERS(LC_STEP)
	default:
		break;
	}
	return in->place_lost || (!lc_remaining(in) && !(c->flags & LC_SKIPPING << direction));
}

static long lc_client_step(__u32 step __attribute__((unused)), struct lc_context *context)
{
	return lc_step(context->c, context->in, LC_FROM_CLIENT);
}

static long lc_server_step(__u32 step __attribute__((unused)), struct lc_context *context)
{
	return lc_step(context->c, context->in, LC_FROM_SERVER);
}

LC_INLINE __u64 lc_begun_kind_key(const struct lc_conversation *c)
{
	return (__u64)c->serial << 1; /* the handles of whole texts are odd */
}

/* Returns whether bytes remain that no decoder has taken. */
LC_INLINE bool lc_decode(struct lc_conversation *c, struct lc_input *in,
                         enum lc_direction direction)
{
	struct lc_context context = {c, in};

	in->place_lost = false;
	in->next = in->end = 0;
	in->left = in->segment_length;
	in->kind.length = 0;
	/* Most segments need one window and one step. Those are inline: a return is dear where the
	 * CPU's prediction of it is mitigated. */
	if (likely(c->decoder != LC_DECODER_turns && c->decoder != LC_DECODER_tls &&
	           !(c->flags & LC_SKIPPING << direction)))
		lc_extend_here(in, LC_WINDOW);
	if (direction == LC_FROM_CLIENT) {
		if (unlikely(c->flags & LC_KIND_BEGUN))
			lc_kind_load(in, lc_begun_kind_key(c));
		if (unlikely(c->flags & LC_SENDING))
			lc_request_goes_on(c, in, c->sending);
		if (unlikely(!lc_step(c, in, LC_FROM_CLIENT)))
			lc_env_repeat(LC_MOST_STEPS, lc_client_step, &context);
		c->flags &= ~LC_KIND_BEGUN;
		if (unlikely(in->kind.length) && in->wants_kinds) {
			lc_env_set_text(lc_begun_kind_key(c), &in->kind);
			c->flags |= LC_KIND_BEGUN;
		}
	} else if (unlikely(!lc_step(c, in, LC_FROM_SERVER))) {
		lc_env_repeat(LC_MOST_STEPS, lc_server_step, &context);
	}
	if (c->decoder == LC_DECODER_turns)
		return lc_remaining(in);
	if (likely(!in->place_lost && !lc_remaining(in)))
		return false;
	in->loss = LC_LOSS_UNDECODABLE;
	lc_fall_back(c, in);
	in->window_at = in->segment_at;
	in->next = 0;
	return true;
}

/* The server speaks first, so the client has been waiting since the connection opened. */
LC_FUNCTION int lc_greeting(struct lc_conversation *c, struct lc_input *in)
{
	__u64 wait_ns;

	if (!c || !in)
		return 0;
	wait_ns = lc_since(LC_STATE(struct lc_turns, c)->spoke_ns + in->round_trip_us * 1000ULL,
	                   in->now_ns);
	lc_owe(c, wait_ns, wait_ns);
	LC_STATE(struct lc_turns, c)->spoke_ns = in->now_ns;
	if (!in->client_closed || in->segment_length == LC_PLAIN_ALERT)
		return 0;
	if (c->traits & LC_CLIENT_CLOSED)
		wait_ns = lc_min(wait_ns, c->waited_us * 1000ULL);
	in->sample = (struct lc_sample){.latency_ns = wait_ns, .flags = LC_HANDSHAKE | LC_FIRST};
	lc_out_unanswered(c, in, &in->sample);
	return 0;
}

/* New bytes, in order. `direction` must be a constant, or the verifier walks both. */
LC_INLINE void lc_on_bytes(struct lc_conversation *c, struct lc_input *in,
                           enum lc_direction direction)
{
	__u32 at = in->segment_at;

	in->direction = (__u8)direction;
	in->window_at = at;
	if (unlikely(c->flags & LC_FRESH)) {
		c->flags &= ~LC_FRESH;
		if (direction == LC_FROM_SERVER)
			lc_greeting(c, in);
	}
	if (c->decoder != LC_DECODER_turns || lc_worth_a_look(c, in, direction)) {
		if (!lc_decode(c, in, direction))
			return;
		if (lc_beyond(lc_position(in), at))
			at = lc_position(in);
	}
	if (direction == LC_FROM_CLIENT) {
		lc_turns_from_client(c, in, at);
	} else {
		if (lc_turn_waits(c))
			c->flags &= ~LC_AT_START;
		lc_turns_from_server(c, in);
	}
}

/* `count` bytes went by that no hook saw, or that came out of order. */
LC_FUNCTION int lc_on_missed(struct lc_conversation *c, struct lc_input *in,
                             enum lc_direction direction, __u32 count)
{
	bool waited;

	if (!c || !in)
		return 0;
	direction = direction == LC_FROM_CLIENT ? LC_FROM_CLIENT : LC_FROM_SERVER;
	if (c->flags & LC_FRESH && direction == LC_FROM_CLIENT) {
		/* They came with the TCP handshake. */
		c->flags &= ~(LC_FRESH | LC_AT_START);
		lc_turn_begins(c, in, 0, 0);
		lc_move_start(c, in, &c->first, LC_STATE(struct lc_turns, c)->spoke_ns);
		lc_client_asks(c, c->first.start_ns, 0);
		LC_STATE(struct lc_turns, c)->reply_at = 0;
		return 0;
	}
	c->flags &= ~(LC_FRESH | LC_AT_START);
	if (c->flags & LC_SKIPPING << direction && count <= c->skip[direction & 1]) {
		c->skip[direction & 1] -= count;
		return 0;
	}
	waited = c->first.flags || c->pages;
	in->loss = in->out_of_order ? LC_LOSS_OUT_OF_ORDER : LC_LOSS_SKIPPED_HOOK;
	if (c->decoder == LC_DECODER_tls)
		lc_tls_missed(c, direction, count);
	else if (c->decoder != LC_DECODER_turns)
		lc_fall_back(c, in);
	else
		LC_STATE(struct lc_unknown, c)->kept_length = 0;
	/* More of a request that waits changes nothing. Its reply, or a whole one, is a loss. */
	if (direction == LC_FROM_SERVER && lc_turn_waits(c))
		lc_turn_dropped(c, in, LC_LOST);
	else if (direction == LC_FROM_CLIENT && !waited)
		lc_count_loss(c, in->loss);
	return 0;
}

/* Returns whether the server has read it. */
LC_INLINE bool lc_note_read(struct lc_conversation *c, struct lc_input *in,
                            struct lc_request *request)
{
	if (request->flags & (LC_READ | LC_ANSWERED))
		return true;
	if (!lc_beyond(in->server_read, request->at))
		return false;
	request->queue = lc_queue_of(lc_since(request->start_ns, in->now_ns));
	request->flags |= LC_READ;
	if (request->flags & LC_IN_FLIGHT)
		lc_out_read(c, in, request);
	return true;
}

static long lc_read_step(__u32 step __attribute__((unused)), struct lc_context *context)
{
	struct lc_conversation *c = context->c;
	__u16 behind = (__u16)(c->newest - c->unread);
	struct lc_request *request;

	if ((__s16)behind < 0)
		return 1;
	request = lc_request_of(c, c->newest - behind);
	if (request && !lc_note_read(c, context->in, request))
		return 1;
	c->unread++;
	return 0;
}

/* Whether lc_on_read() wants in->window_full, which takes a few more reads of the socket. */
LC_INLINE bool lc_may_have_stalled(const struct lc_conversation *c, __u64 now_ns)
{
	return c->flags & LC_SENDING ||
	       (c->first.flags && lc_since(c->first.start_ns, now_ns) >= LC_SHORTEST_STALL_NS);
}

/* The request that is coming in has waited for the server until now: see lc_keep_stall(). */
LC_FUNCTION int lc_window_reopens(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_request *request;

	if (!c || !in || c->held_flags)
		return 0;
	if (lc_by_turns(c) && lc_turn_waits(c))
		lc_turn_catch_up(c, in);
	request = lc_by_turns(c) ? &c->first : lc_request_of(c, c->sending);
	if (!request || !request->flags)
		return 0;
	request->flags |= LC_STALLED;
	c->history.stall_us = lc_microseconds(lc_since(request->start_ns, in->now_ns));
	return 0;
}

/* The server has read from its socket. */
LC_INLINE void lc_on_read(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_context context = {c, in};

	if (c->first.flags)
		lc_note_read(c, in, &c->first);
	if (lc_by_turns(c))
		lc_turn_read(c, in);
	if (unlikely(c->decoder == LC_DECODER_tls))
		lc_tls_read(c, in);
	if (unlikely(c->pages))
		lc_env_repeat(LC_MOST_OPEN, lc_read_step, &context);
	if (unlikely(in->window_full))
		lc_window_reopens(c, in);
}

/* Whether lc_on_read() has anything to do; the clock need not be read otherwise. */
LC_INLINE bool lc_awaits_read(const struct lc_conversation *c)
{
	return c->first.flags || c->pages || c->decoder == LC_DECODER_tls;
}

/* The client has acknowledged bytes. */
LC_INLINE void lc_on_acknowledged(struct lc_conversation *c, struct lc_input *in)
{
	if (unlikely(c->held_flags) && in->acked != c->held.acked)
		lc_settle_held(c, in, true);
}

LC_FUNCTION int lc_abandon(struct lc_conversation *c, struct lc_input *in,
                           struct lc_request *request)
{
	if (c && in && request && (request->flags & (LC_IN_FLIGHT | LC_ANSWERED)) == LC_IN_FLIGHT)
		lc_unanswered(c, in, request);
	return 0;
}

static long lc_abandon_step(__u32 place, struct lc_context *context)
{
	lc_abandon(context->c, context->in, lc_request_at(context->c, (int)(place % LC_MOST_OPEN)));
	return 0;
}

/* Whether lc_on_client_fin() has anything to do. */
LC_INLINE bool lc_client_may_wait(const struct lc_conversation *c)
{
	return c->first.flags || c->pages || c->flags & LC_FRESH;
}

/*
 * The client's FIN has come. One that half-closes sends it right behind its request, and its reply
 * is held until it shows that it listens. One that times out sends it after a wait. Its requests
 * are unanswered from now on, since the server may take any time to notice.
 */
LC_FUNCTION int lc_on_client_fin(struct lc_conversation *c, struct lc_input *in, enum lc_fin fin)
{
	struct lc_context context = {c, in};
	const struct lc_request *newest;
	__u64 wait_ns;

	if (!c || !in || c->traits & LC_CLIENT_CLOSED || !lc_client_may_wait(c))
		return 0;
	if (lc_by_turns(c))
		lc_last_turn(c, in);
	if (fin != LC_FIN_LISTENS &&
	    lc_coarse_time(in->now_ns) - c->asked_at >= lc_coarse_time(LC_SHORTEST_TIMEOUT_NS))
		c->traits |= LC_CLOSED_LATE;
	if (fin == LC_FIN_UNKNOWN && c->traits & LC_CLOSED_LATE) {
		lc_abandon(c, in, &c->first);
		if (c->pages)
			lc_env_repeat(LC_MOST_OPEN, lc_abandon_step, &context);
	}
	newest = c->pages ? lc_request_of(c, c->newest) : &c->first;
	if (c->flags & LC_FRESH)
		wait_ns = lc_since(LC_STATE(struct lc_turns, c)->spoke_ns, in->now_ns);
	else
		wait_ns = newest ? lc_wait_of(c, in, newest) : 0;
	c->waited_us = lc_microseconds(wait_ns);
	c->traits |= LC_CLIENT_CLOSED;
	return 0;
}

/* The reply's last bytes went by unseen, so the decoder has not had the step that ends it. */
LC_INLINE bool lc_reply_may_be_whole(const struct lc_conversation *c)
{
	return c->flags & LC_SKIPPING << LC_FROM_SERVER && !c->skip[LC_FROM_SERVER];
}

/* `fate` is LC_UNANSWERED, or LC_LOST if the end itself went by unseen. */
LC_FUNCTION int lc_on_close(struct lc_conversation *c, struct lc_input *in, enum lc_fate fate)
{
	struct lc_context context = {c, in};

	if (!c || !in)
		return 0;
	in->loss = LC_LOSS_SKIPPED_HOOK;
	if (fate == LC_LOST && c->held_flags) {
		if (!(c->held_flags & LC_GIVEN_UP))
			lc_count_loss(c, in->loss);
		c->held_flags = 0;
	}
	lc_settle_held(c, in, in->acked != c->held.acked);
	if (c->decoder == LC_DECODER_tls)
		lc_tls_close(c, in);
	if (!c->first.flags && !c->pages)
		return 0;
	if (lc_by_turns(c)) {
		lc_last_turn(c, in);
	} else if (fate != LC_LOST && in->server_ended && !lc_reply_may_be_whole(c)) {
		lc_cut_short(c, in, &c->first);
		if (c->pages)
			lc_env_repeat(LC_MOST_OPEN, lc_cut_short_step, &context);
	}
	return lc_give_up_all(c, in, fate);
}

#endif

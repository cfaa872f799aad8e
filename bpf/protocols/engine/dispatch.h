/*
 * The engine's entry points. This file takes a connection's opening and its bytes, reads.h the
 * server's reads, and closing.h its end. Each event goes to the connection's decoder, and requests
 * come out through environment.h.
 */
#ifndef LATCAST_PROTOCOLS_ENGINE_DISPATCH_H
#define LATCAST_PROTOCOLS_ENGINE_DISPATCH_H

#include "protocols/engine/closing.h"
#include "protocols/engine/reads.h"
#include "protocols/engine/recognise.h"

#define LC_MAX_STEPS   65536 /* in one segment */
#define LC_PLAIN_ALERT 7     /* an unencrypted TLS alert, which is no greeting */

/* `c` is all zeros but for its slot, serial number, `unwanted` and LC_AS_CLIENT. */
LC_INLINE void lc_on_opening(struct lc_conversation *c, __u64 now_ns)
{
	c->flags |= LC_FRESH | LC_UNASKED | LC_AT_START;
	LC_STATE(struct lc_turns, c)->spoke_ns = now_ns;
}

/*
 * Falls back to turns. A single open request becomes one; several cannot be paired, and are lost.
 */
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
	if (!lc_available(in) && in->left && !lc_is_layer(c->decoder) && !lc_refill(in, LC_WINDOW))
		return !lc_lose_sync(in);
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
	return in->sync_lost || (!lc_remaining(in) && !(c->flags & LC_SKIPPING << direction));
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

	in->sync_lost = false;
	in->next = in->end = 0;
	in->left = in->segment_length;
	in->kind.length = 0;
	/*
	 * Most segments need one window and one step. Those are inlined, because mitigations of
	 * speculative execution make function returns slow.
	 */
	if (likely(c->decoder != LC_DECODER_turns && !lc_is_layer(c->decoder) &&
	           !(c->flags & LC_SKIPPING << direction)))
		lc_extend_here(in, LC_WINDOW);
	if (direction == LC_FROM_CLIENT) {
		if (unlikely(c->flags & LC_KIND_BEGUN))
			lc_kind_load(in, lc_begun_kind_key(c));
		if (unlikely(c->flags & LC_SENDING))
			lc_request_goes_on(c, in, c->sending);
		if (unlikely(!lc_step(c, in, LC_FROM_CLIENT)))
			lc_env_repeat(LC_MAX_STEPS, lc_client_step, &context);
		c->flags &= ~LC_KIND_BEGUN;
		if (unlikely(in->kind.length) && in->wants_kinds) {
			lc_env_set_text(lc_begun_kind_key(c), &in->kind);
			c->flags |= LC_KIND_BEGUN;
		}
	} else if (unlikely(!lc_step(c, in, LC_FROM_SERVER))) {
		lc_env_repeat(LC_MAX_STEPS, lc_server_step, &context);
	}
	if (c->decoder == LC_DECODER_turns)
		return lc_remaining(in);
	if (likely(!in->sync_lost && !lc_remaining(in)))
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
	lc_carry_wait(c, wait_ns, wait_ns);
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
	if (c->decoder != LC_DECODER_turns || lc_take_look(c, in, direction)) {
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
	if (lc_is_layer(c->decoder))
		lc_tell_layer(c, in, (enum lc_layer_event)(LC_LAYER_MISSED_FROM_CLIENT + direction),
		              count);
	else if (c->decoder != LC_DECODER_turns)
		lc_fall_back(c, in);
	else
		LC_STATE(struct lc_unknown, c)->kept_length = 0;
	/*
	 * Missing the rest of a waiting request is harmless. Missing a reply or a request is not.
	 */
	if (direction == LC_FROM_SERVER && lc_turn_waits(c))
		lc_turn_dropped(c, in, LC_LOST);
	else if (direction == LC_FROM_CLIENT && !waited)
		lc_count_loss(c, in->loss);
	return 0;
}

#endif

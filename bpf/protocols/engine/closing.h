/* The end of a connection: the client's FIN, the close, and the fate of what is still open. */
#ifndef LATCAST_PROTOCOLS_ENGINE_CLOSING_H
#define LATCAST_PROTOCOLS_ENGINE_CLOSING_H

#include "protocols/decoders.h"

/* A reply that the server has begun and will never finish is an error. */
LC_FUNCTION int lc_cut_short(struct lc_conversation *c, struct lc_input *in,
                             struct lc_request *request)
{
	if (c && in && request &&
	    (request->flags & (LC_ANSWERED | LC_HELD | LC_UNTIL_CLOSE)) == LC_ANSWERED)
		lc_fail(c, in, request);
	return 0;
}

static long lc_cut_short_step(__u32 entry, struct lc_context *context)
{
	lc_cut_short(context->c, context->in,
	             lc_request_at(context->c, (int)(entry % LC_RING_ENTRIES)));
	return 0;
}

static long lc_give_up_entry(__u32 entry, struct lc_context *context, enum lc_fate fate)
{
	struct lc_request *request = lc_request_at(context->c, (int)(entry % LC_RING_ENTRIES));

	if (request && request->flags) {
		lc_give_up(context->c, context->in, request, fate);
		lc_free_entry(context->c, (int)entry);
	}
	return !context->c->pages;
}

static long lc_leave_unanswered(__u32 entry, struct lc_context *context)
{
	return lc_give_up_entry(entry, context, LC_UNANSWERED);
}

static long lc_leave_lost(__u32 entry, struct lc_context *context)
{
	return lc_give_up_entry(entry, context, LC_LOST);
}

LC_FUNCTION int lc_give_up_all(struct lc_conversation *c, struct lc_input *in, enum lc_fate fate)
{
	struct lc_context context = {c, in};

	if (!c || !in)
		return 0;
	if (c->first.flags)
		lc_turn_dropped(c, in, fate);
	if (c->pages && fate == LC_LOST)
		lc_env_repeat(LC_RING_ENTRIES, lc_leave_lost, &context);
	else if (c->pages)
		lc_env_repeat(LC_RING_ENTRIES, lc_leave_unanswered, &context);
	return 0;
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

static long lc_abandon_step(__u32 entry, struct lc_context *context)
{
	lc_abandon(context->c, context->in,
	           lc_request_at(context->c, (int)(entry % LC_RING_ENTRIES)));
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
	if (lc_times_turns(c->decoder))
		lc_last_turn(c, in);
	if (fin != LC_FIN_LISTENS &&
	    lc_coarse_time(in->now_ns) - c->asked_at >= lc_coarse_time(LC_SHORTEST_TIMEOUT_NS))
		c->traits |= LC_CLOSED_LATE;
	if (fin == LC_FIN_UNKNOWN && c->traits & LC_CLOSED_LATE) {
		lc_abandon(c, in, &c->first);
		if (c->pages)
			lc_env_repeat(LC_RING_ENTRIES, lc_abandon_step, &context);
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
	lc_tell_layer(c, in, LC_LAYER_CLOSE, 0);
	if (!c->first.flags && !c->pages)
		return 0;
	if (lc_times_turns(c->decoder)) {
		lc_last_turn(c, in);
	} else if (fate != LC_LOST && in->server_ended && !lc_reply_may_be_whole(c)) {
		lc_cut_short(c, in, &c->first);
		if (c->pages)
			lc_env_repeat(LC_RING_ENTRIES, lc_cut_short_step, &context);
	}
	return lc_give_up_all(c, in, fate);
}

#endif

/* The server's reads: they end a request's time in the queue, and reopen the receive window. */
#ifndef LATCAST_PROTOCOLS_ENGINE_READS_H
#define LATCAST_PROTOCOLS_ENGINE_READS_H

#include "protocols/decoders.h"

#define LC_SHORTEST_STALL_NS 1000000ULL

/* Returns whether the server has read it. */
LC_INLINE bool lc_mark_read(struct lc_conversation *c, struct lc_input *in,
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
	if (request && !lc_mark_read(c, context->in, request))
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
	if (lc_times_turns(c->decoder) && lc_turn_waits(c))
		lc_turn_catch_up(c, in);
	request = lc_times_turns(c->decoder) ? &c->first : lc_request_of(c, c->sending);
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
		lc_mark_read(c, in, &c->first);
	if (lc_times_turns(c->decoder))
		lc_turn_read(c, in);
	lc_tell_layer(c, in, LC_LAYER_READ, 0);
	if (unlikely(c->pages))
		lc_env_repeat(LC_RING_ENTRIES, lc_read_step, &context);
	if (unlikely(in->window_full))
		lc_window_reopens(c, in);
}

/* Whether lc_on_read() has anything to do; the clock need not be read otherwise. */
LC_INLINE bool lc_awaits_read(const struct lc_conversation *c)
{
	return c->first.flags || c->pages || lc_is_layer(c->decoder);
}

#endif

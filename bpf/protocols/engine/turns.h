/*
 * Times a connection that no decoder understands. A turn runs from the client's bytes to the
 * server's next bytes. TLS and WebSocket use the same rules for their records and messages.
 * docs/reference/measurement.md lists them.
 */
#ifndef LATCAST_PROTOCOLS_ENGINE_TURNS_H
#define LATCAST_PROTOCOLS_ENGINE_TURNS_H

#include "protocols/engine/pushes.h"

#define LC_SILENCE_NS    400000000ULL /* heartbeats are further apart than this */
#define LC_SMALL_MESSAGE 96           /* and they are no longer than this, also under TLS */
#define LC_PONG_EXCESS   16U          /* a pong is at most this much longer than its ping */

struct lc_turns {
	__u64 spoke_ns; /* when either side last sent, or it opened; 0 if unknown */
	__u64 later_ns; /* when more came after the server had read all; or 0 */
	__u32 later_at;
	__u32 later_queue;   /* their time unread, plus one; 0 until they are read */
	__u32 reply_at;      /* the server's bytes before this were written before the turn began */
	__u8 last_length;    /* of the client's last message, if it was small */
	__u8 one_way_length; /* of a message that proved to need no answer */
	__u8 ping_length;    /* of a small message that the server sent unasked, out of a silence */
	bool later_doubt;
};

LC_INLINE bool lc_turn_waits(const struct lc_conversation *c)
{
	return c->first.flags != 0;
}

/* Drags a passed mark along, or it would seem ahead again once positions wrap, after 2 GiB. */
LC_INLINE void lc_keep_near(__u32 *mark, __u32 position)
{
	if (lc_beyond(position, *mark))
		*mark = position - 1;
}

LC_INLINE void lc_turn_begins(struct lc_conversation *c, struct lc_input *in, __u32 at, __u32 flags)
{
	struct lc_turns *turns = LC_STATE(struct lc_turns, c);

	turns->later_ns = 0;
	turns->reply_at = in->server_written;
	if (in->wants_kinds)
		LC_KIND_SET(in, "(turn)");
	lc_open_request(c, in, &c->first, at, flags | LC_TURN);
	in->kind.length = 0;
}

LC_INLINE void lc_turn_dropped(struct lc_conversation *c, struct lc_input *in, enum lc_fate fate)
{
	lc_give_up(c, in, &c->first, fate);
	c->first.flags = 0;
}

/* Moves the waiting turn's start to the client's later bytes. */
LC_INLINE void lc_turn_moves_on(struct lc_conversation *c, struct lc_input *in,
                                struct lc_turns *turns)
{
	lc_move_start(c, in, &c->first, turns->later_ns);
	c->first.at = turns->later_at;
	c->first.queue = turns->later_queue ? turns->later_queue - 1 : 0;
	c->first.flags &= ~LC_READ;
	if (turns->later_queue)
		c->first.flags |= LC_READ;
	turns->later_ns = 0;
}

/* Later bytes that the server has read belong to the waiting turn. */
LC_INLINE void lc_turn_catch_up(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_turns *turns = LC_STATE(struct lc_turns, c);

	if (unlikely(turns->later_ns) && lc_beyond(in->server_read, turns->later_at))
		lc_turn_moves_on(c, in, turns);
}

/*
 * More bytes come while a turn waits. They are the rest of a slow upload if the server reads them
 * before it replies, and else the next request.
 */
LC_FUNCTION int lc_turn_goes_on(struct lc_conversation *c, struct lc_input *in, __u32 at,
                                __u32 flags)
{
	struct lc_turns *turns;

	if (!c || !in)
		return 0;
	turns = LC_STATE(struct lc_turns, c);
	if (turns->later_ns)
		lc_turn_moves_on(c, in, turns);
	if (lc_keep_stall(c, in, &c->first))
		return 0;
	turns->later_ns = in->now_ns;
	turns->later_at = at;
	turns->later_queue = 0;
	turns->later_doubt = flags & LC_DOUBT;
	/* The gate samples it afresh. It stays in doubt only if the new bytes are too. */
	lc_clear_in_flight(c, in, &c->first);
	c->first.flags &= ~(LC_DOUBT & ~flags);
	lc_set_in_flight(c, in, &c->first);
	return 0;
}

/* The client sends a message, or a part of one, of `length` bytes at `at`. */
LC_INLINE void lc_turn_asked(struct lc_conversation *c, struct lc_input *in, __u32 at, __u32 length,
                             __u32 flags)
{
	struct lc_turns *turns = LC_STATE(struct lc_turns, c);
	bool after_silence = lc_since(turns->spoke_ns, in->now_ns) >= LC_SILENCE_NS;
	__u8 small = length <= LC_SMALL_MESSAGE ? (__u8)length : 0;
	bool all_read = !lc_beyond(at, in->server_read);

	if (unlikely(lc_turn_waits(c)) && all_read && after_silence && small &&
	    turns->last_length) {
		turns->one_way_length = turns->last_length;
		lc_turn_dropped(c, in, LC_VOID);
	}
	/* A repeated heartbeat, or a pong after the server's ping, may need no answer. */
	if (unlikely(small && small == turns->one_way_length))
		flags |= LC_DOUBT;
	if (unlikely(turns->ping_length) && !after_silence &&
	    length <= turns->ping_length + LC_PONG_EXCESS)
		flags |= LC_DOUBT;
	else
		turns->ping_length = 0;
	if (unlikely(c->traits & LC_TURNS_IN_DOUBT))
		flags |= LC_DOUBT;
	lc_pushes_client_spoke(c, in, after_silence);
	turns->last_length = lc_turn_waits(c) ? 0 : small;
	turns->spoke_ns = in->now_ns;

	if (likely(!lc_turn_waits(c))) {
		lc_turn_begins(c, in, at, flags);
		return;
	}
	lc_client_asks(c, in->now_ns, flags);
	lc_keep_near(&c->first.at, in->server_read);
	lc_keep_near(&turns->later_at, in->server_read);
	/* An unread backlog is the server's time, so more of it changes nothing. */
	if (all_read)
		lc_turn_goes_on(c, in, at, flags);
}

/*
 * Returns whether the server's bytes up to `end` answer the waiting turn. If not, it records them
 * as a push, and drops a turn that was in doubt and has waited too long.
 */
LC_INLINE bool lc_check_turn_reply(struct lc_conversation *c, struct lc_input *in, __u32 end)
{
	struct lc_turns *turns = LC_STATE(struct lc_turns, c);
	bool after_silence = lc_since(turns->spoke_ns, in->now_ns) >= LC_SILENCE_NS;

	if (likely(lc_turn_waits(c) && lc_beyond(in->server_read, c->first.at))) {
		if (likely(!(c->first.flags & LC_DOUBT)) || !after_silence)
			return lc_beyond(end, turns->reply_at);
		lc_turn_dropped(c, in, LC_VOID);
	}
	/* What the server had written by its last segment is no new message: TCP held it back. */
	if (!lc_beyond(turns->reply_at, in->segment_at))
		lc_pushes_server_spoke(c, in, lc_since(turns->spoke_ns, in->now_ns));
	if (after_silence || turns->ping_length) {
		__u32 length = in->segment_length + (after_silence ? 0 : turns->ping_length);

		turns->ping_length = length <= LC_SMALL_MESSAGE ? (__u8)length : 0;
	}
	turns->reply_at = in->server_written;
	turns->spoke_ns = in->now_ns;
	return false;
}

LC_INLINE void lc_turn_answered(struct lc_conversation *c, struct lc_input *in, __u64 when_ns)
{
	struct lc_turns *turns = LC_STATE(struct lc_turns, c);
	__u32 flags = (c->first.flags & LC_HANDSHAKE) | (turns->later_doubt ? LC_DOUBT : 0);

	lc_turn_catch_up(c, in);
	lc_stop_clock(c, in, &c->first, when_ns);
	c->first.flags = 0;
	turns->ping_length = 0;
	turns->spoke_ns = in->now_ns;
	if (unlikely(turns->later_ns)) { /* unread, so they are the next request */
		__u64 start_ns = turns->later_ns;

		lc_turn_begins(c, in, turns->later_at, flags);
		lc_move_start(c, in, &c->first, start_ns);
		lc_client_asks(c, start_ns, flags);
	}
}

/*
 * The connection is ending. A small last message may have been an acknowledgement, followed by idle
 * time. HTTP/2 sends many of those.
 */
LC_FUNCTION int lc_last_turn(struct lc_conversation *c, struct lc_input *in)
{
	if (!c || !in || !lc_turn_waits(c))
		return 0;
	lc_turn_catch_up(c, in);
	if (!LC_STATE(struct lc_turns, c)->last_length ||
	    c->first.flags & (LC_FIRST | LC_HANDSHAKE))
		return 0;
	c->traits |= LC_MAY_BE_ONE_WAY;
	if (c->traits & LC_MULTIPLEXED) {
		lc_clear_in_flight(c, in, &c->first);
		c->first.flags |= LC_DOUBT;
	}
	return 0;
}

LC_INLINE void lc_turn_read(struct lc_conversation *c, const struct lc_input *in)
{
	struct lc_turns *turns = LC_STATE(struct lc_turns, c);

	if (unlikely(turns->later_ns) && !turns->later_queue &&
	    lc_beyond(in->server_read, turns->later_at))
		turns->later_queue = lc_queue_of(lc_since(turns->later_ns, in->now_ns)) | 1;
}

/* Both directions consume the rest of the segment. */
LC_INLINE void lc_turns_from_client(struct lc_conversation *c, struct lc_input *in, __u32 at)
{
	lc_turn_asked(c, in, at, in->segment_at + in->segment_length - at, 0);
}

LC_INLINE void lc_turns_from_server(struct lc_conversation *c, struct lc_input *in)
{
	if (!lc_check_turn_reply(c, in, in->segment_at + in->segment_length))
		return;
	lc_turn_answered(c, in, in->now_ns);
	lc_pushes_turn_ended(c, in, &in->sample);
}

#endif

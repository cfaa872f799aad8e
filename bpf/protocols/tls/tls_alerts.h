/*
 * TLS 1.3 encrypts its alerts, so they look like data. An alert is as long as a message of two
 * bytes or, where records are padded to blocks, as any short message. A record that may be either
 * is decided by what comes next: a client that sends another request had its reply.
 */
#ifndef LATCAST_PROTOCOLS_TLS_TLS_ALERTS_H
#define LATCAST_PROTOCOLS_TLS_TLS_ALERTS_H

#include "protocols/tls/tls_tickets.h"

#define LC_TLS13_WRAPPING    17 /* the true type and the tag */
#define LC_TLS13_ALERT       (2 + LC_TLS13_WRAPPING)
#define LC_TLS_SMALL_PADDING 32
#define LC_TLS_BLOCK         16 /* sizes of blocks are multiples of this, and so is the tag's */

/* `padded_length` is that of the client's Finished, which is longer than an alert. */
LC_INLINE bool lc_tls_may_be_padded_alert(const struct lc_tls *tls, __u32 length)
{
	return tls->phase == LC_TLS_13 && length % LC_TLS_BLOCK == 0 &&
	       length <= tls->padded_length;
}

/*
 * Returns whether this record of the server's may be an alert. If it may also be the reply, it is
 * held until lc_tls_settle().
 */
LC_FUNCTION int lc_tls_hold_possible_alert(struct lc_conversation *c, struct lc_input *in,
                                           __u32 length)
{
	struct lc_tls *tls;
	bool is_echo;

	if (!c || !in)
		return false;
	tls = LC_STATE(struct lc_tls, c);
	is_echo = tls->turn_may_be_alert &&
	          (length <= LC_TLS13_ALERT + LC_TLS_SMALL_PADDING || length % LC_TLS_BLOCK == 0) &&
	          (in->client_closed || lc_since(c->first.start_ns + in->round_trip_us * 1000ULL,
	                                         in->now_ns) < LC_TICKET_PROMPT_NS);
	if (!is_echo && length != LC_TLS13_ALERT)
		return false;
	if (tls->doubtful_reply || tls->client_left || in->client_closed ||
	    (tls->may_be_reply && tls->late_ticket) || !lc_check_turn_reply(c, in, lc_position(in)))
		return true;
	tls->doubtful_reply = true;
	tls->turns.spoke_ns = in->now_ns;
	lc_clear_in_flight(c, in, &c->first);
	return true;
}

/* The client is leaving. If its last message was a QUIT, the held record was the server's alert. */
LC_INLINE void lc_tls_client_leaves(const struct lc_conversation *c, struct lc_tls *tls)
{
	if (c->first.flags & LC_DOUBT)
		tls->doubtful_reply = false;
}

LC_INLINE void lc_tls_close(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_tls *tls = LC_STATE(struct lc_tls, c);

	if (tls->turn_may_be_alert && lc_turn_waits(c))
		lc_turn_dropped(c, in, LC_VOID);
	if (in->server_closed)
		tls->doubtful_reply = false;
	lc_tls_client_leaves(c, tls);
	lc_tls_settle(c, in);
}

#endif

/*
 * TLS 1.3 encrypts its session tickets, so they look like data, and they often leave just after the
 * first request has come. Their number and length differ by library, but three things hold for all:
 * a ticket follows promptly on the client's Finished, one server's tickets are about equally long,
 * and handshakes with the same fingerprint get the same number. A record that may be a ticket or
 * the reply is decided by what comes next: if the client goes on, it was the reply.
 */
#ifndef LATCAST_PROTOCOLS_TLS_TLS_TICKETS_H
#define LATCAST_PROTOCOLS_TLS_TLS_TICKETS_H

#include "protocols/tls/tls_state.h"

#define LC_TICKET_PROMPT_NS 10000000ULL /* or as long as the server worked on the hello */
#define LC_TICKET_SPREAD    32          /* two cipher blocks */
#define LC_SMALLEST_TICKET  48
#define LC_MAX_TICKETS      16

/* The tickets that earlier connections with this fingerprint got. A stored one is never 0. */
union lc_ticket_profile {
	__u64 number;
	struct {
		__u16 length;
		__u8 count;
		bool known;
	};
};

LC_INLINE __u64 lc_profile_key(const struct lc_conversation *c, const struct lc_tls *tls)
{
	/* No connection has the serial number 0, so these keys are free. */
	return lc_mix(tls->fingerprint, c->slot) >> 32;
}

LC_INLINE void lc_learn_tickets(const struct lc_conversation *c, const struct lc_tls *tls,
                                __u8 count)
{
	union lc_ticket_profile old = {lc_env_number(lc_profile_key(c, tls))}, profile = {0};

	profile.length = count ? tls->ticket_length : 0;
	profile.count = count;
	profile.known = true;
	/* Err toward tickets: a false one only delays a sample, but a missed one falsifies it. */
	if (profile.number != old.number && (count || !old.count))
		lc_env_set_number(lc_profile_key(c, tls), profile.number);
}

LC_INLINE bool lc_alike(__u32 length, __u32 other)
{
	return length - other + LC_TICKET_SPREAD <= 2 * LC_TICKET_SPREAD;
}

LC_INLINE void lc_count_ticket(struct lc_tls *tls, const struct lc_input *in, __u32 length)
{
	if (!tls->tickets)
		tls->ticket_length = (__u16)length;
	tls->tickets++;
	tls->mark_ns = in->now_ns;
}

/* One of the server's records, after the client's Finished and before its second request. */
LC_FUNCTION int lc_tls_ticket_or_reply(struct lc_conversation *c, struct lc_input *in, __u32 length)
{
	union lc_ticket_profile profile;
	bool prompt, fits, expected;
	struct lc_tls *tls;

	if (!c || !in)
		return 0;
	tls = LC_STATE(struct lc_tls, c);
	prompt = lc_since(tls->mark_ns + in->round_trip_us * 1000ULL, in->now_ns) <
	         lc_max(LC_TICKET_PROMPT_NS, (c->carried_us - c->carried_queue_us) * 1000ULL);
	fits = length >= LC_SMALLEST_TICKET && tls->tickets < LC_MAX_TICKETS &&
	       (!tls->tickets || lc_alike(length, tls->ticket_length));
	if (!lc_check_turn_reply(c, in, lc_position(in))) {
		/* The record taken for the reply may have been a ticket, so forget the profile. */
		if (tls->answered && tls->answered_promptly && !prompt)
			lc_env_set_number(lc_profile_key(c, tls), 0);
		if (!tls->answered && fits)
			lc_count_ticket(tls, in, length);
		return 0;
	}

	profile.number = lc_env_number(lc_profile_key(c, tls));
	expected = tls->tickets < profile.count && lc_alike(length, profile.length);
	if (fits && (expected || !profile.known || (prompt && profile.count && !tls->tickets))) {
		lc_count_ticket(tls, in, length);
		tls->may_be_reply = true;
		tls->surely_ticket = expected && prompt;
		tls->only_last_late = !prompt && !tls->late_ticket;
		tls->late_ticket |= !prompt;
		if (!tls->surely_ticket)
			lc_clear_in_flight(c, in, &c->first);
		return 0;
	}
	/* Records in one burst could all be the reply; a pause sets them apart. */
	if (!tls->may_be_reply ? tls->tickets || !prompt : !prompt && !tls->late_ticket)
		lc_learn_tickets(c, tls, tls->tickets);
	tls->may_be_reply = false;
	tls->answered = true;
	tls->answered_promptly = prompt && profile.known;
	tls->mark_ns = in->now_ns;
	lc_turn_answered(c, in, in->now_ns);
	return 0;
}

/* The client sends again or leaves, which shows that a held record was the reply. */
LC_FUNCTION int lc_tls_settle(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_tls *tls;
	bool closed;

	if (!c || !in)
		return 0;
	tls = LC_STATE(struct lc_tls, c);
	if ((tls->doubtful_reply || (tls->may_be_reply && !tls->surely_ticket)) &&
	    lc_turn_waits(c)) {
		if (!tls->doubtful_reply && (tls->tickets == 1 || tls->only_last_late))
			lc_learn_tickets(c, tls, tls->tickets - 1);
		/* The client had not closed yet when that reply left. */
		closed = in->client_closed;
		in->client_closed = false;
		lc_turn_answered(c, in, tls->doubtful_reply ? tls->turns.spoke_ns : tls->mark_ns);
		in->client_closed = closed;
		tls->answered = true;
	}
	tls->may_be_reply = tls->doubtful_reply = false;
	if (tls->answered)
		tls->phase = LC_TLS_13;
	return 0;
}

LC_INLINE void lc_tls_read(struct lc_conversation *c, const struct lc_input *in)
{
	struct lc_tls *tls = LC_STATE(struct lc_tls, c);

	if (tls->phase == LC_TLS_FIRST_EXCHANGE && !tls->finished_read) {
		tls->finished_read = true;
		tls->mark_ns = in->now_ns;
	}
}

#endif

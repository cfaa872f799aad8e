/*
 * Times TLS without decrypting it. By their types and lengths, records of the handshake, tickets
 * and alerts are told from application data, which is timed by turns. The time for which the server
 * keeps the handshake waiting is added to the first request.
 *
 * TLS 1.2: https://www.rfc-editor.org/rfc/rfc5246#section-6.2
 * TLS 1.3: https://www.rfc-editor.org/rfc/rfc8446#section-5
 */
#ifndef LATCAST_PROTOCOLS_TLS_TLS_H
#define LATCAST_PROTOCOLS_TLS_TLS_H

#include "protocols/engine/word_scan.h"
#include "protocols/tls/tls_alerts.h"

enum lc_tls_record {
	LC_TLS_CIPHER_CHANGE = 20,
	LC_TLS_ALERT = 21,
	LC_TLS_HANDSHAKE = 22,
	LC_TLS_DATA = 23, /* in TLS 1.3, every encrypted record */
};

#define LC_TLS_HEADER         5
#define LC_TLS_LARGEST_RECORD (16384 + 2048)
#define LC_TLS_CLIENT_HELLO   1
#define LC_TLS_SERVER_HELLO   2
#define LC_TLS_SESSION_ID_AT  38
#define LC_TLS_SHA384         2 /* the low byte of the one suite of TLS 1.3 that uses it */

/* Lengths of records that the specification fixes, but for padding. */
#define LC_TLS13_FINISHED     (4 + 32 + LC_TLS13_WRAPPING)
#define LC_TLS13_FINISHED_384 (4 + 48 + LC_TLS13_WRAPPING)
#define LC_TLS_SMALLEST_HELLO 100 /* a TLS 1.2 Finished is shorter */
#define LC_TLS_SMALLEST_CHAIN 200
#define LC_TLS_GOODBYE        5 /* PostgreSQL's Terminate and MySQL's QUIT */
#define LC_TLS_GCM_WRAPPING   24
#define LC_TLS_TAG            16

/* HTTP/2 begins with SETTINGS, which is shorter than a ticket or an HTTP/1 reply's head. */
#define LC_TLS_EARLY_RECORDS    4
#define LC_TLS_LARGEST_SETTINGS 96

/* `start` is a header's first three bytes, the type in the high bits. */
LC_INLINE bool lc_tls_is_header(__u32 start, __u32 length)
{
	return (start >> 16) - LC_TLS_CIPHER_CHANGE <= LC_TLS_DATA - LC_TLS_CIPHER_CHANGE &&
	       (start & 0xfffc) == 0x0300 && length <= LC_TLS_LARGEST_RECORD;
}

LC_FUNCTION int lc_tls_recognise(struct lc_conversation *c, struct lc_input *in)
{
	__u8 type;

	if (!c || !in || lc_available(in) <= LC_TLS_HEADER)
		return false;
	type = lc_peek(in, 0);
	if (!lc_tls_is_header((__u32)type << 16 | lc_peek(in, 1) << 8 | lc_peek(in, 2),
	                      lc_peek(in, 3) << 8 | lc_peek(in, 4)))
		return false;
	if (in->direction == LC_FROM_CLIENT)
		return type != LC_TLS_HANDSHAKE ? !in->at_start
		                                : lc_peek(in, 5) == LC_TLS_CLIENT_HELLO;
	if (type != LC_TLS_HANDSHAKE || lc_peek(in, 5) != LC_TLS_SERVER_HELLO)
		return false;
	/* The ClientHello came unseen with the TCP handshake, so the waiting turn is that. */
	if (lc_turn_waits(c)) {
		c->first.flags = (c->first.flags & ~LC_TURN) | LC_HANDSHAKE;
		c->flags |= c->first.flags & LC_FIRST ? LC_UNASKED : 0;
	}
	return true;
}

LC_INLINE bool lc_tls_is_finished(__u32 length)
{
	return length - LC_TLS13_FINISHED <=
	       LC_TLS13_FINISHED_384 - LC_TLS13_FINISHED + LC_TLS_SMALL_PADDING;
}

LC_INLINE bool lc_tls_fills_blocks(__u32 length)
{
	return (length - LC_TLS_TAG) % 64 == 0;
}

/* The padding of the client's Finished record is assumed for its alerts too. */
LC_INLINE void lc_tls_client_finished(struct lc_tls *tls, const struct lc_input *in, __u32 length)
{
	__u32 padding = length - (tls->sha384 ? LC_TLS13_FINISHED_384 : LC_TLS13_FINISHED);

	tls->alert_length = padding <= LC_TLS_SMALL_PADDING ? (__u8)(LC_TLS13_ALERT + padding) : 0;
	tls->padded_length = length % LC_TLS_BLOCK ? 0 : (__u16)length;
	tls->finished_read = false;
	tls->mark_ns = in->now_ns;
}

/*
 * Takes an encrypted record from the client, and returns whether it belongs to the handshake. With
 * a client certificate there are up to three: Certificate, CertificateVerify and Finished. The
 * second looks like a request and starts a turn, which the third cancels. A ticket may come between
 * them.
 */
LC_INLINE bool lc_tls_take_handshake_record(struct lc_conversation *c, struct lc_input *in,
                                            __u32 length)
{
	struct lc_tls *tls = LC_STATE(struct lc_tls, c);

	if (tls->phase == LC_TLS_HELLO) {
		/* Before the ServerHello it is early data; if shorter, an empty certificate. */
		if (!tls->server_hello || length < LC_TLS13_FINISHED)
			return true;
		/* Some servers send their tickets right behind their own Finished. */
		tls->phase = tls->after_finished - 2U <= 1 ? LC_TLS_13 : LC_TLS_FIRST_EXCHANGE;
		tls->first_length = (__u16)length;
		tls->fingerprint = (__u32)lc_mix(tls->fingerprint, length / 128);
		tls->client_records = 1;
		lc_tls_client_finished(tls, in, length);
		return true;
	}
	/* This may be the CertificateVerify. Tickets follow it, however long signing took. */
	if (tls->client_records == 1 && tls->first_length >= LC_TLS_SMALLEST_CHAIN &&
	    !tls->tickets) {
		tls->finished_read = false;
		tls->mark_ns = in->now_ns;
	}
	if (!tls->client_records || tls->client_records == 3 || ++tls->client_records < 3 ||
	    tls->answered || tls->late_ticket || tls->first_length < LC_TLS_SMALLEST_CHAIN)
		return false;
	if (!lc_tls_is_finished(length) &&
	    !(length < tls->first_length && lc_tls_fills_blocks(length) &&
	      lc_tls_fills_blocks(tls->first_length)))
		return false;
	c->flags |= c->first.flags & LC_FIRST ? LC_UNASKED : 0;
	lc_turn_dropped(c, in, LC_VOID);
	tls->may_be_reply = false;
	lc_tls_client_finished(tls, in, length);
	return true;
}

LC_INLINE bool lc_tls_may_be_goodbye(const struct lc_tls *tls, __u32 length)
{
	if (tls->phase == LC_TLS_12)
		return length == LC_TLS_GOODBYE + LC_TLS_GCM_WRAPPING ||
		       length == LC_TLS_GOODBYE + LC_TLS_TAG;
	if (tls->alert_length)
		return length == tls->alert_length - 2U + LC_TLS_GOODBYE;
	return length <= LC_TLS13_ALERT + LC_TLS_SMALL_PADDING / 2;
}

#define LC_TLS_GOES_ON 0x100 /* the record follows the handshake */

/*
 * Classifies a record from the client. Returns LC_TLS_GOES_ON if the handshake is over, and the
 * flags of the turn that the record starts or continues, if any.
 */
LC_FUNCTION int lc_tls_client_record(struct lc_conversation *c, struct lc_input *in, __u32 type,
                                     __u32 length)
{
	struct lc_tls *tls;

	if (!c || !in)
		return 0;
	tls = LC_STATE(struct lc_tls, c);
	tls->in_hello = false;
	if (tls->phase == LC_TLS_HELLO && type != LC_TLS_HANDSHAKE && !tls->fingerprint)
		tls->phase = LC_TLS_13; /* met in mid-stream; its rules suit 1.2 too */
	if (type == LC_TLS_CIPHER_CHANGE)
		tls->records[LC_FROM_CLIENT].changed_cipher = true;
	if (type == LC_TLS_HANDSHAKE && tls->phase == LC_TLS_HELLO) {
		if (!tls->fingerprint) {
			tls->fingerprint = length;
			tls->in_hello = true;
			lc_out_count(c, LC_COUNT_TLS);
		}
		if (!tls->records[LC_FROM_CLIENT].changed_cipher || length >= LC_TLS_SMALLEST_HELLO)
			return LC_TURN | LC_HANDSHAKE;
		tls->phase = LC_TLS_12;
		/* In a resumed handshake the server has finished first, and sends no reply. */
		return tls->records[LC_FROM_SERVER].changed_cipher ? 0 : LC_TURN | LC_HANDSHAKE;
	}
	if (type != LC_TLS_DATA || tls->phase == LC_TLS_ABANDONED ||
	    lc_tls_take_handshake_record(c, in, length))
		return 0;
	tls->client_left = tls->phase != LC_TLS_12 &&
	                   (length == LC_TLS13_ALERT || length == tls->alert_length);
	if (tls->client_left) {
		lc_tls_client_leaves(c, tls);
		return LC_TLS_GOES_ON;
	}
	/* False Start: from here on, the request's own clock covers the handshake's rest. */
	if (c->first.flags & LC_HANDSHAKE) {
		c->first.flags |= LC_ANSWERED;
		lc_handshake_answered(c, in, &c->first);
		c->first.flags = 0;
	}
	if (!lc_tls_may_be_goodbye(tls, length))
		return LC_TLS_GOES_ON | LC_TURN;
	/* Terminate and QUIT follow a login, so a first message this short is a request. */
	tls->asks_briefly |= !!(c->flags & LC_UNASKED);
	return LC_TLS_GOES_ON | LC_TURN | (tls->asks_briefly ? 0 : LC_DOUBT);
}

/* A record of the server's part of the handshake. */
LC_FUNCTION int lc_tls_server_flight(struct lc_conversation *c, struct lc_input *in, __u32 type,
                                     __u32 length)
{
	struct lc_tls *tls;

	if (!c || !in)
		return 0;
	tls = LC_STATE(struct lc_tls, c);
	if (type == LC_TLS_CIPHER_CHANGE)
		tls->records[LC_FROM_SERVER].changed_cipher = true;
	if (type == LC_TLS_HANDSHAKE && !tls->server_hello) {
		tls->server_hello = true;
		tls->fingerprint = (__u32)lc_mix(tls->fingerprint, length) | 1;
		tls->until_suite = LC_TLS_SESSION_ID_AT + 1;
	}
	if (type == LC_TLS_DATA && (length == LC_TLS13_FINISHED || length == LC_TLS13_FINISHED_384))
		tls->after_finished = 1;
	else if (tls->after_finished && tls->after_finished < 4)
		tls->after_finished++;

	if (c->first.flags & LC_HANDSHAKE) {
		if (in->client_closed) {
			lc_turn_dropped(c, in, LC_UNANSWERED);
			tls->phase = LC_TLS_ABANDONED;
			return 0;
		}
		if (lc_beyond(in->server_read, c->first.at))
			lc_turn_answered(c, in, in->now_ns);
	} else if (tls->phase == LC_TLS_HELLO && !(c->flags & LC_AS_CLIENT) &&
	           tls->turns.spoke_ns && lc_beyond(lc_position(in), tls->turns.reply_at)) {
		/* The server was still computing its handshake; TCP did not delay this record. */
		lc_carry_wait(c, lc_since(tls->turns.spoke_ns, in->now_ns), 0);
	}
	if (!lc_turn_waits(c))
		tls->turns.reply_at = in->server_written;
	tls->turns.spoke_ns = in->now_ns;
	return 0;
}

LC_INLINE void lc_tls_server_record(struct lc_conversation *c, struct lc_input *in, __u32 type,
                                    __u32 length)
{
	struct lc_tls *tls = LC_STATE(struct lc_tls, c);

	if (type == LC_TLS_ALERT || tls->phase == LC_TLS_ABANDONED)
		return;
	if (type != LC_TLS_DATA || tls->phase == LC_TLS_HELLO) {
		if (type != LC_TLS_DATA || length != LC_TLS13_ALERT)
			lc_tls_server_flight(c, in, type, length);
		return;
	}
	if (tls->doubtful_reply && !tls->turn_may_be_alert)
		lc_tls_settle(c, in);
	if (tls->phase != LC_TLS_12 && (length == LC_TLS13_ALERT || tls->turn_may_be_alert) &&
	    lc_tls_hold_possible_alert(c, in, length))
		return;
	tls->doubtful_reply = false;
	if (tls->server_records < LC_TLS_EARLY_RECORDS) {
		tls->server_records++;
		if (tls->offers_h2 && length <= LC_TLS_LARGEST_SETTINGS) {
			tls->offers_h2 = false;
			c->traits |= LC_MULTIPLEXED;
			lc_out_count(c, LC_COUNT_MULTIPLEXED);
		}
	}
	/* A reply proves that the short message was a request, however long it took. */
	if (tls->asks & LC_DOUBT && !tls->turns.one_way_length && !tls->turns.ping_length)
		c->first.flags &= ~LC_DOUBT;
	if (tls->phase == LC_TLS_FIRST_EXCHANGE)
		lc_tls_ticket_or_reply(c, in, length);
	else if (lc_check_turn_reply(c, in, lc_position(in)))
		lc_turn_answered(c, in, in->now_ns);
}

/*
 * Takes a header's bytes. Returns its type once it is whole, with its length in records->left.
 * Where there is none, as after bytes that we missed, the rest of the segment counts as data.
 */
LC_FUNCTION int lc_tls_header(struct lc_tls_records *records, struct lc_input *in)
{
	__u32 start, length;

	if (!records || !in)
		return 0;
	if (!lc_available(in) && !lc_refill(in, LC_TLS_HEADER))
		return lc_lose_sync(in);
	for (int i = 0; i < LC_TLS_HEADER - 1; i++) {
		if (records->have == LC_TLS_HEADER - 1 || !lc_available(in))
			break;
		records->header = records->header << 8 | lc_take(in);
		records->have++;
	}
	if (!lc_available(in))
		return 0;
	records->have = 0;
	start = records->header >> 8;
	length = (records->header & 0xff) << 8 | lc_take(in);
	if (lc_tls_is_header(start, length)) {
		records->left = (__u16)length;
		return (int)(start >> 16);
	}
	records->left = (__u16)lc_min(lc_remaining(in), 0xffff);
	return LC_TLS_DATA;
}

/* Looks through the hello for HTTP among the protocols that it offers (ALPN). It is only a hint. */
LC_INLINE __u32 lc_tls_search_hello(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_tls *tls = LC_STATE(struct lc_tls, c);
	__u32 from, left = tls->records[LC_FROM_CLIENT].left;

	if (!lc_available(in) && !lc_refill(in, LC_WINDOW))
		return lc_pass(in, left);
	from = in->next;
	if (lc_find(in, 'h') && lc_available(in) < 8 && in->left && in->next > from + 1) {
		/* The window's end may cut a name, so the next window begins just before it. */
		in->next--;
		in->left += lc_available(in);
		in->end = in->next;
	} else if (lc_available(in)) {
		/* Each name follows its length. */
		tls->offers_h2 |=
			lc_peek(in, 1) == '2' && in->next && *lc_window_at(in, in->next - 1) == 2;
		if (tls->offers_h2 || lc_peek_word(in, 0) == LC_WORD("http/1.1"))
			c->traits |= LC_OFFERS_HTTP;
		lc_advance(in, 1);
	}
	in->next = from + (__u32)lc_min(in->next - from, left);
	return in->next - from;
}

LC_FUNCTION int lc_tls_from_client(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_tls_records *records;
	__u32 at, length = LC_TLS_LARGEST_RECORD;
	struct lc_tls *tls;
	int meaning;
	bool asks;

	if (!c || !in)
		return 0;
	tls = LC_STATE(struct lc_tls, c);
	records = &tls->records[LC_FROM_CLIENT];
	at = lc_beyond(lc_position(in), in->segment_at) ? lc_position(in) : in->segment_at;
	asks = lc_starts_segment(in);
	if (!records->left) {
		__u32 type = (__u32)lc_tls_header(records, in);

		if (!type)
			return 0;
		length = records->left;
		meaning = lc_tls_client_record(c, in, type, length);
		if (meaning & LC_TLS_GOES_ON &&
		    (tls->phase == LC_TLS_FIRST_EXCHANGE || tls->doubtful_reply))
			lc_tls_settle(c, in);
		tls->turn_may_be_alert =
			!lc_turn_waits(c) && lc_tls_may_be_padded_alert(tls, length);
		tls->asks = (__u8)meaning;
		asks = true;
	}
	if (asks && tls->asks)
		lc_turn_asked(c, in, at, length, tls->asks);
	if (tls->in_hello && !tls->offers_h2 && lc_remaining(in))
		records->left -= lc_tls_search_hello(c, in);
	else
		records->left -= lc_pass(in, records->left);
	return 0;
}

/* The cipher suite follows the session's id, and tells how long an unpadded Finished is. */
LC_INLINE __u32 lc_tls_seek_suite(struct lc_tls *tls, struct lc_input *in, __u32 left)
{
	__u32 passed;
	__u8 byte;

	if (tls->until_suite > 1) {
		passed = lc_pass(in, (__u32)lc_min(tls->until_suite - 1U, left));
		tls->until_suite -= passed;
		return passed;
	}
	tls->until_suite = 0;
	if (!lc_available(in) && !lc_refill(in, 1))
		return 0;
	byte = lc_take(in);
	if (tls->past_session_id)
		tls->sha384 = byte == LC_TLS_SHA384;
	else
		tls->until_suite = (byte & 0x3f) + 2;
	tls->past_session_id = true;
	return 1;
}

LC_FUNCTION int lc_tls_from_server(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_tls_records *records;
	struct lc_tls *tls;

	if (!c || !in)
		return 0;
	tls = LC_STATE(struct lc_tls, c);
	records = &tls->records[LC_FROM_SERVER];
	if (!records->left) {
		__u32 type = (__u32)lc_tls_header(records, in);

		if (type)
			lc_tls_server_record(c, in, type, records->left);
	} else if (tls->until_suite) {
		records->left -= lc_tls_seek_suite(tls, in, records->left);
	} else if (!lc_turn_waits(c)) {
		tls->turns.spoke_ns = in->now_ns;
	}
	if (!tls->until_suite)
		records->left -= lc_pass(in, records->left);
	return 0;
}

/* Bytes went by unseen. The next record boundary stays known if they lay within one record. */
LC_INLINE void lc_tls_missed(struct lc_conversation *c, enum lc_direction direction, __u32 count)
{
	struct lc_tls_records *records = &LC_STATE(struct lc_tls, c)->records[direction];

	records->left = count <= records->left ? (__u16)(records->left - count) : 0;
	records->have = 0;
}

LC_INLINE void lc_tls_on_event(struct lc_conversation *c, struct lc_input *in,
                               enum lc_layer_event event, __u32 count)
{
	if (event == LC_LAYER_READ)
		lc_tls_read(c, in);
	else if (event == LC_LAYER_CLOSE)
		lc_tls_close(c, in);
	else if (event == LC_LAYER_MISSED_FROM_CLIENT)
		lc_tls_missed(c, LC_FROM_CLIENT, count);
	else
		lc_tls_missed(c, LC_FROM_SERVER, count);
}

#endif

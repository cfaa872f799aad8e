/* Tells TLS's own records from the application's, by their five-byte headers (RFC 5246, 8446). */
#ifndef LATCAST_BPF_TLS_H
#define LATCAST_BPF_TLS_H

#include "sockets/payload.h"

enum record_type {
	RECORD_NONE = 0,
	RECORD_CIPHER_CHANGE = 20,
	RECORD_ALERT = 21,
	RECORD_HANDSHAKE = 22,
	RECORD_DATA = 23, /* TLS 1.3 disguises all that it encrypts as this */
};

#define RECORD_HEADER      5
#define RECORDS_PER_WALK   6
#define SERVER_HELLO       2
#define LARGEST_ALERT      85 /* with its header, under CBC and SHA-384 */
#define TLS13_ALERT        19 /* two bytes, the true type and the tag */
#define TLS13_FINISHED_256 53 /* by the hash's length */
#define TLS13_FINISHED_384 69
#define SMALLEST_HELLO     100 /* a TLS 1.2 Finished is shorter */
#define TICKETS            2   /* what OpenSSL sends after a full handshake */

/* What a record adds to its plain text. */
#define TLS13_WRAPPING        22
#define TLS12_GCM_WRAPPING    29
#define TLS12_CHACHA_WRAPPING 21

#define NO_REQUEST (-1)

enum reply_kind {
	REPLY,
	NOT_THE_REPLY, /* the request goes on waiting */
	MAYBE_TICKET,
	NEGOTIATION, /* what waited was no request */
};

static __always_inline enum record_type record_type(__u64 header)
{
	__u8 type = byte_at(header, 0);

	if (type < RECORD_CIPHER_CHANGE || type > RECORD_DATA || byte_at(header, 1) != 3 ||
	    byte_at(header, 2) > 3)
		return RECORD_NONE;
	return type;
}

static __always_inline __u32 record_length(__u64 header)
{
	return byte_at(header, 3) << 8 | byte_at(header, 4);
}

static __always_inline bool is_alert(const struct connection *c, __u64 header)
{
	return record_type(header) == RECORD_ALERT ||
	       (c->protocol != PROTOCOL_TLS12 && record_type(header) == RECORD_DATA &&
	        record_length(header) == TLS13_ALERT);
}

/* Follows one record of the client's last flight. Returns whether it is past the handshake. */
__noinline int lc_tls_client_record(struct connection *c, __u64 header)
{
	enum record_type type = record_type(header);
	__u32 length = record_length(header);

	if (!c || type == RECORD_NONE || c->protocol != PROTOCOL_TLS_HANDSHAKE)
		return true;
	if (type == RECORD_CIPHER_CHANGE)
		c->saw_cipher_change = true;
	else if (type == RECORD_HANDSHAKE && c->saw_cipher_change && length < SMALLEST_HELLO)
		c->protocol = PROTOCOL_TLS12;
	else if (type == RECORD_DATA &&
	         (length == TLS13_FINISHED_256 || length == TLS13_FINISHED_384))
		c->protocol = PROTOCOL_TLS13;
	return false;
}

/* Where a request begins in client bytes that follow the ServerHello, or NO_REQUEST. */
__noinline int lc_tls_finish_handshake(struct connection *c, const struct segment *segment)
{
	__u64 header = 0;
	__u32 offset;

	if (!c || !segment)
		return 0;
	offset = beyond(c->record_at, segment->at) ? c->record_at - segment->at : 0;
	for (int i = 0; i < RECORDS_PER_WALK && offset < segment->length; i++) {
		header = lc_peek(segment, offset);
		if (lc_tls_client_record(c, header)) {
			if (c->protocol ==
			    PROTOCOL_TLS_HANDSHAKE) /* we lost track of the records */
				c->protocol = PROTOCOL_TLS13;
			return is_alert(c, header) ? NO_REQUEST : (int)offset;
		}
		offset += RECORD_HEADER + record_length(header);
	}
	c->record_at = segment->at + offset;
	/* Some clients put their certificate and Finished into one record of any length. */
	if (c->protocol == PROTOCOL_TLS_HANDSHAKE && record_type(header) == RECORD_DATA &&
	    offset == segment->length)
		c->protocol = PROTOCOL_TLS13;
	return NO_REQUEST;
}

/*
 * A TLS 1.3 ticket can only be told by its length. OpenSSL's is whole cipher blocks plus 42
 * bytes, or 50 if it allows early data, and its second is at most a block from its first.
 */
static __always_inline bool looks_like_ticket(const struct connection *c, __u32 length)
{
	if (c->tickets)
		return c->tickets < TICKETS &&
		       (length == c->ticket_length || length == c->ticket_length + 16U ||
		        length + 16 == c->ticket_length);
	return length >= 74 && length <= 2048 && (length % 16 == 10 || length % 16 == 2);
}

__noinline int lc_tls_server_record(struct connection *c, __u64 header, bool could_be_reply)
{
	if (!c || record_type(header) == RECORD_NONE)
		return REPLY;
	if (record_type(header) != RECORD_DATA || is_alert(c, header))
		return NOT_THE_REPLY;
	if (c->protocol != PROTOCOL_TLS13 || c->replies ||
	    (could_be_reply && !looks_like_ticket(c, record_length(header))))
		return REPLY;
	c->ticket_length = record_length(header);
	if (c->tickets < TICKETS)
		c->tickets++;
	return could_be_reply && c->tickets == 1 ? MAYBE_TICKET : NOT_THE_REPLY;
}

/* What the server's bytes are, once the handshake is over. */
__noinline int lc_tls_reply_kind(struct connection *c, const struct segment *segment,
                                 bool could_be_reply)
{
	int kind = REPLY;
	__u32 offset = 0;

	if (!c || !segment)
		return REPLY;
	for (int i = 0; i < RECORDS_PER_WALK && offset < segment->length; i++) {
		__u64 header = lc_peek(segment, offset);

		kind = lc_tls_server_record(c, header, could_be_reply);
		if (kind == REPLY)
			break;
		offset += RECORD_HEADER + record_length(header);
	}
	if (kind == REPLY && could_be_reply)
		c->replies = 1;
	return kind;
}

#endif

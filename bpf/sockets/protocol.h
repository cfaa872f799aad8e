/* The few cases in which a turn of the connection is not a request or not its reply. */
#ifndef LATCAST_BPF_PROTOCOL_H
#define LATCAST_BPF_PROTOCOL_H

#include "sockets/tls.h"

#define REPLIES_IN_DOUBT 4 /* TLS may start after a plain exchange or three */

/* Leading bytes, as lc_peek() returns them. */
#define HTTP_VERSION      0x002e312f50545448ULL /* "HTTP/1." */
#define HTTP_VERSION_MASK 0x00ffffffffffffffULL
#define HTTP_STATUS_100   0x30303120U /* " 100" */
#define BLANK_LINE        0x0a0d0a0dU
#define PG_TERMINATE      0x0400000058ULL
#define MYSQL_QUIT        0x0100000001ULL

#define FAREWELL_LENGTH  5
#define BARE_CONTINUE    25 /* "HTTP/1.1 100 Continue\r\n\r\n" */
#define LARGEST_CONTINUE 128
#define PG_SSL_REQUEST   8

static __always_inline bool tls_established(const struct connection *c)
{
	return c->protocol >= PROTOCOL_TLS12;
}

/* Where request bytes begin in a segment from the client, or NO_REQUEST. */
static __always_inline int request_offset(struct connection *c, const struct segment *segment)
{
	bool maybe_tls = tls_established(c) || (c->adopted && !c->replies);

	if (c->protocol == PROTOCOL_TLS_HANDSHAKE)
		return lc_tls_finish_handshake(c, segment);
	if (maybe_tls && segment->length <= LARGEST_ALERT && is_alert(c, lc_peek(segment, 0)))
		return NO_REQUEST;
	return 0;
}

/* Under TLS only the length can tell. A mistake there spares one count of `unanswered`. */
static __always_inline bool is_farewell(const struct connection *c, const struct segment *segment)
{
	__u32 wrapping = segment->length - FAREWELL_LENGTH;
	__u64 bytes;

	if (tls_established(c))
		return wrapping == TLS13_WRAPPING || wrapping == TLS12_GCM_WRAPPING ||
		       wrapping == TLS12_CHACHA_WRAPPING;
	bytes = wrapping ? 0 : lc_peek(segment, 0);
	return bytes == PG_TERMINATE || bytes == MYSQL_QUIT;
}

__noinline int lc_http_reply_kind(const struct segment *segment)
{
	if (!segment || (__u32)lc_peek(segment, 8) != HTTP_STATUS_100 ||
	    (lc_peek(segment, 0) & HTTP_VERSION_MASK) != HTTP_VERSION)
		return REPLY;
	/* The final reply may share the packet. */
	if (segment->length > BARE_CONTINUE &&
	    (__u32)lc_peek(segment, BARE_CONTINUE - 4) == BLANK_LINE)
		return REPLY;
	return NOT_THE_REPLY;
}

/* Learns the protocol from one of the first replies. The client has sent `client_at` bytes. */
__noinline int lc_early_reply_kind(struct connection *c, const struct segment *segment,
                                   __u32 client_at)
{
	__u64 bytes = lc_peek(segment, 0);

	if (!c || !segment)
		return REPLY;
	if (record_type(bytes) == RECORD_HANDSHAKE &&
	    byte_at(bytes, RECORD_HEADER) == SERVER_HELLO) {
		c->protocol = PROTOCOL_TLS_HANDSHAKE;
		c->record_at = client_at;
		c->replies = 0;
		return NEGOTIATION;
	}
	if (++c->replies >= REPLIES_IN_DOUBT)
		c->protocol = PROTOCOL_PLAIN;
	if (c->adopted && record_type(bytes) == RECORD_DATA)
		c->protocol = PROTOCOL_TLS13; /* whose rules take in those of 1.2 */
	if ((bytes & HTTP_VERSION_MASK) == HTTP_VERSION) {
		c->protocol = PROTOCOL_HTTP;
		return lc_http_reply_kind(segment);
	}
	/* PostgreSQL answers a request for GSSAPI, and then one for TLS, with one letter. */
	if (segment->length == 1 && (bytes == 'S' || bytes == 'N') &&
	    (client_at == PG_SSL_REQUEST || client_at == 2 * PG_SSL_REQUEST))
		return NEGOTIATION;
	return REPLY;
}

/* What the server's first bytes after a request are. Most need no look. */
static __always_inline enum reply_kind reply_kind(struct connection *c,
                                                  const struct segment *segment, __u32 client_at)
{
	if (c->protocol == PROTOCOL_PLAIN)
		return REPLY;
	if (c->protocol == PROTOCOL_UNKNOWN)
		return lc_early_reply_kind(c, segment, client_at);
	if (c->protocol == PROTOCOL_HTTP)
		return segment->length <= LARGEST_CONTINUE ? lc_http_reply_kind(segment) : REPLY;
	if (c->replies && segment->length > LARGEST_ALERT)
		return REPLY;
	return lc_tls_reply_kind(c, segment, true);
}

/* Server bytes that answer nothing. Before the first reply of TLS 1.3, those are tickets. */
static __always_inline void note_unprompted(struct connection *c, const struct segment *segment)
{
	if (c->protocol == PROTOCOL_TLS13 && !c->replies)
		lc_tls_reply_kind(c, segment, false);
}

#endif

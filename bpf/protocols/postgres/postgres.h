/*
 * The decoder of PostgreSQL's protocol 3. This file recognises it, at a log-in or in mid-stream.
 * https://www.postgresql.org/docs/current/protocol.html
 */
#ifndef LATCAST_PROTOCOLS_POSTGRES_POSTGRES_H
#define LATCAST_PROTOCOLS_POSTGRES_POSTGRES_H

#include "protocols/postgres/postgres_client.h"
#include "protocols/postgres/postgres_server.h"

#define LC_POSTGRES_LONGEST_PICK_UP (1U << 20) /* of a first message in mid-stream */
#define LC_POSTGRES_STANDBY_STATE   38         /* the lengths of a standby's reports */
#define LC_POSTGRES_STANDBY_XMIN    29

LC_INLINE bool lc_postgres_looks_like_startup(struct lc_input *in)
{
	__u32 length = lc_postgres_number(lc_peek_word(in, 0));
	__u32 code = lc_postgres_number(lc_peek_word(in, 4));

	if (code == LC_POSTGRES_SSL || code == LC_POSTGRES_GSS)
		return length == LC_POSTGRES_STARTUP_HEADER;
	if (length - LC_POSTGRES_STARTUP_HEADER > LC_POSTGRES_LONGEST_STARTUP)
		return false;
	/*
	 * Kafka's metadata request has the same first 8 bytes, but no parameter's name after them.
	 */
	return code == LC_POSTGRES_CANCEL ||
	       (code >> 16 == LC_POSTGRES_VERSION &&
	        (lc_db_is_letter(lc_peek(in, 8)) || lc_peek(in, 8) == '_'));
}

/*
 * PgBouncer uses TCP_DEFER_ACCEPT, so the client's first message arrives with the TCP handshake,
 * where no hook sees it. The engine has opened a turn for it. If the server's first bytes answer a
 * log-in or an SSLRequest, that turn becomes such a request.
 */
LC_INLINE bool lc_postgres_adopt_unseen_startup(struct lc_conversation *c, struct lc_input *in)
{
	__u8 type = lc_peek(in, 0);
	bool answers_ssl_request = c->seen[LC_FROM_CLIENT] == LC_POSTGRES_STARTUP_HEADER &&
	                           lc_remaining(in) == 1 &&
	                           (type == 'S' || type == 'N' || type == 'G');

	if (lc_position(in) || !(c->first.flags & LC_FIRST))
		return false;
	if (!answers_ssl_request &&
	    (type != 'R' || lc_postgres_number(lc_peek_word(in, 1)) - 8 > 0xff ||
	     lc_available(in) < 9 || lc_peek_word(in, 5) & 0xffffff))
		return false;
	c->first.id = 1;
	c->first.tag = LC_POSTGRES_LOGIN;
	c->first.flags &= ~LC_TURN;
	if (answers_ssl_request) {
		c->first.flags |= LC_HANDSHAKE;
		c->flags |= LC_UNASKED;
	}
	return true;
}

LC_FUNCTION int lc_postgres_recognise(struct lc_conversation *c, struct lc_input *in)
{
	__u32 length;
	__u8 first, second;

	if (!c || !in)
		return false;
	if (in->direction == LC_FROM_SERVER)
		return lc_postgres_adopt_unseen_startup(c, in);
	if (!in->quiet || lc_available(in) < LC_POSTGRES_HEADER)
		return false;
	if (!lc_peek(in, 0))
		return lc_postgres_looks_like_startup(in);
	length = lc_postgres_number(lc_peek_word(in, 1));
	first = lc_peek(in, 5);
	second = lc_peek(in, 6);
	if ((in->at_start && !in->forced) || length > LC_POSTGRES_LONGEST_PICK_UP)
		return false;
	switch (lc_peek(in, 0)) {
	case 'X':
	case 'S':
		return length == 4;
	case 'Q':
		return lc_available(in) > LC_POSTGRES_HEADER &&
		       (length <= 6 ? length == 5U + lc_db_is_text(first)
		                    : lc_db_is_text(first) && lc_db_is_text(second));
	case 'P':
	case 'B':
	case 'E':
		return length >= 8 && lc_available(in) > LC_POSTGRES_HEADER + 1 &&
		       (!first || lc_db_is_text(first)) && (!second || lc_db_is_text(second));
	case 'C':
	case 'D':
		return length >= 6 && length <= 0xff && (first == 'S' || first == 'P');
	case 'd':
		return (length == LC_POSTGRES_STANDBY_STATE && first == 'r') ||
		       (length == LC_POSTGRES_STANDBY_XMIN && first == 'h');
	default:
		return false;
	}
}

#endif

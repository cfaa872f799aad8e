/*
 * The decoder of uwsgi, in which a web server passes requests to uWSGI. A request is a packet of
 * CGI variables, and then the body. The reply is plain HTTP/1, so that decoder reads it.
 * https://uwsgi-docs.readthedocs.io/en/latest/Protocol.html
 */
#ifndef LATCAST_PROTOCOLS_UWSGI_UWSGI_H
#define LATCAST_PROTOCOLS_UWSGI_UWSGI_H

#include "protocols/cgi/variables.h"
#include "protocols/http/http.h"
#include "protocols/sql/database.h"

/* All lengths are little-endian. */
#define LC_UWSGI_HEADER 4 /* modifier1, which names the plugin; the packet's length; modifier2 */
#define LC_UWSGI_LENGTH 2 /* before each name and each value */

#define LC_UWSGI_SHORTEST_NAME 4 /* of the first variable, by which the protocol is recognised */
#define LC_UWSGI_LONGEST_NAME  64

enum lc_uwsgi_phase {
	LC_UWSGI_AT_HEADER,
	LC_UWSGI_AT_NAME_LENGTH,
	LC_UWSGI_IN_NAME,
	LC_UWSGI_AT_VALUE_LENGTH,
	LC_UWSGI_IN_VALUE,
	LC_UWSGI_IN_BODY, /* from here on, the state is that of HTTP */
	LC_UWSGI_SENT,
};

struct lc_uwsgi_packet {
	struct lc_cgi cgi;
	__u64 field;
	__u32 left;
	__u8 held; /* bytes of the field */
};

struct lc_uwsgi {
	union {
		struct lc_uwsgi_packet packet;
		struct lc_http http; /* first, where lc_http_from_server() looks for it */
	};
	__u8 phase; /* enum lc_uwsgi_phase */
};

LC_FUNCTION int lc_uwsgi_recognise(struct lc_conversation *c, struct lc_input *in)
{
	__u64 start, name, in_name;
	__u32 packet_length, name_length;

	/* Web servers open a connection for each request, so none has to be picked up later. */
	if (!c || !in || in->direction != LC_FROM_CLIENT || !in->quiet ||
	    !(in->at_start || in->forced))
		return false;
	start = lc_peek_word(in, 0);
	packet_length = (__u16)(start >> 8);
	name_length = (__u16)(start >> 32);
	if ((__u8)(start >> 24) || name_length < LC_UWSGI_SHORTEST_NAME ||
	    name_length > LC_UWSGI_LONGEST_NAME ||
	    packet_length < name_length + 2 * LC_UWSGI_LENGTH)
		return false;
	name = lc_peek_word(in, LC_UWSGI_HEADER + LC_UWSGI_LENGTH);
	in_name = lc_bytes_between(name | LC_LOWER_CASE, 'a', 'z') |
	          lc_bytes_between(name, '_', '_') | lc_bytes_between(name, '-', '-');
	return !(~in_name & LC_TOP_BITS & lc_first_bytes(lc_min(name_length, 8)));
}

/* Reads the length before a name or a value. Returns it, or -1 until it is whole. */
LC_INLINE int lc_uwsgi_length(struct lc_uwsgi_packet *packet, struct lc_input *in)
{
	if (!lc_db_gather(in, &packet->field, &packet->held, LC_UWSGI_LENGTH))
		return -1;
	if (packet->field + LC_UWSGI_LENGTH > packet->left) {
		lc_lose_sync(in);
		return -1;
	}
	packet->left -= (__u32)packet->field + LC_UWSGI_LENGTH;
	return (int)packet->field;
}

/* Reads up to one variable. Returns true at the end of the packet. */
LC_FUNCTION int lc_uwsgi_variable(struct lc_uwsgi *uwsgi, struct lc_input *in)
{
	struct lc_uwsgi_packet *packet;
	int length;

	if (!uwsgi || !in)
		return false;
	packet = &uwsgi->packet;
	if (uwsgi->phase == LC_UWSGI_AT_NAME_LENGTH) {
		length = lc_uwsgi_length(packet, in);
		if (length < 0)
			return false;
		lc_cgi_name_begins(&packet->cgi, in, (__u32)length);
		uwsgi->phase = LC_UWSGI_IN_NAME;
	}
	if (uwsgi->phase == LC_UWSGI_IN_NAME) {
		lc_cgi_take(&packet->cgi, in, LC_U32_MAX);
		if (packet->cgi.left)
			return false;
		uwsgi->phase = LC_UWSGI_AT_VALUE_LENGTH;
	}
	if (uwsgi->phase == LC_UWSGI_AT_VALUE_LENGTH) {
		length = lc_uwsgi_length(packet, in);
		if (length < 0)
			return false;
		lc_cgi_value_begins(&packet->cgi, in, (__u32)length);
		uwsgi->phase = LC_UWSGI_IN_VALUE;
	}
	lc_cgi_take(&packet->cgi, in, LC_U32_MAX);
	if (packet->cgi.left)
		return false;
	uwsgi->phase = LC_UWSGI_AT_NAME_LENGTH;
	return !packet->left;
}

LC_INLINE void lc_uwsgi_open_request(struct lc_conversation *c, struct lc_input *in,
                                     struct lc_uwsgi *uwsgi)
{
	const struct lc_cgi *cgi = &uwsgi->packet.cgi;
	__u64 body_length;

	lc_cgi_kind_ends(cgi, in);
	lc_request_begins(c, in, lc_next_id(c), 0,
	                  cgi->method == LC_METHOD("HEAD") ? LC_HTTP_HEAD : LC_HTTP_ANY);
	body_length = cgi->content_length;
	__builtin_memset(uwsgi, 0, sizeof(*uwsgi));
	uwsgi->http.request.length = body_length;
	uwsgi->phase = LC_UWSGI_IN_BODY;
}

LC_FUNCTION int lc_uwsgi_from_client(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_uwsgi_packet *packet;
	struct lc_uwsgi *uwsgi;

	if (!c || !in)
		return 0;
	uwsgi = LC_STATE(struct lc_uwsgi, c);
	packet = &uwsgi->packet;
	if (uwsgi->phase == LC_UWSGI_SENT) {
		/* A persistent connection is used again, but only after the reply. */
		if (lc_any_open(c))
			return lc_lose_sync(in);
		__builtin_memset(uwsgi, 0, sizeof(*uwsgi));
	}
	if (uwsgi->phase == LC_UWSGI_AT_HEADER) {
		if (!lc_db_gather(in, &packet->field, &packet->held, LC_UWSGI_HEADER))
			return 0;
		packet->left = (__u16)(packet->field >> 8);
		uwsgi->phase = LC_UWSGI_AT_NAME_LENGTH;
	}
	if (uwsgi->phase < LC_UWSGI_IN_BODY) {
		lc_path_resume(&packet->cgi.path, in);
		if (!lc_uwsgi_variable(uwsgi, in)) {
			lc_path_pause(&packet->cgi.path, in);
			return 0;
		}
		lc_uwsgi_open_request(c, in, uwsgi);
	}
	if (lc_http_pass(c, in, &uwsgi->http.request)) {
		lc_request_sent(c);
		uwsgi->phase = LC_UWSGI_SENT;
	}
	return 0;
}

/* Inline, so that it adds no call frame above HTTP's. */
LC_INLINE int lc_uwsgi_from_server(struct lc_conversation *c, struct lc_input *in)
{
	if (LC_STATE(struct lc_uwsgi, c)->phase < LC_UWSGI_IN_BODY)
		return lc_lose_sync(in);
	return lc_http_from_server(c, in);
}

#endif

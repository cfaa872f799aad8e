/*
 * The decoder of HTTP/1. Replies come in the order of their requests.
 * https://www.rfc-editor.org/rfc/rfc9112 (syntax), https://www.rfc-editor.org/rfc/rfc9110
 */
#ifndef LATCAST_PROTOCOLS_HTTP_HTTP_H
#define LATCAST_PROTOCOLS_HTTP_HTTP_H

#include "protocols/engine/turns.h"
#include "protocols/http/grpc_web.h"
#include "protocols/http/http_message.h"
#include "protocols/http/path.h"
#include "protocols/http2/http2.h"

#define LC_HTTP_SHORTEST_METHOD      3
#define LC_HTTP_LONGEST_METHOD       18
#define LC_HTTP_SHORTEST_CONTINUE_NS 10000000ULL

LC_INLINE __u32 lc_http_method_bytes(__u64 word)
{
	return lc_bytes_before(~(lc_bytes_between(word, 'A', 'Z') |
	                         lc_bytes_between(word, '-', '-') |
	                         lc_bytes_between(word, '_', '_')) &
	                       LC_TOP_BITS);
}

/* Other protocols have lines like `GET /key` too, but those do not end with a version. */
LC_INLINE bool lc_http_line_may_be_request(struct lc_input *in)
{
	const __u8 *line = lc_window_at(in, in->next);

	for (int i = 0; i < LC_LOOKAHEAD; i += 8) {
		__u64 word = lc_word_at(line + i);
		__u64 ends = lc_matches(word, '\r') | lc_matches(word, '\n');

		if (ends)
			return i && lc_http_is_version(lc_word_at(lc_window_at(
					    in, in->next + i + lc_first_match(ends) - 8)));
	}
	return true;
}

LC_FUNCTION int lc_http_recognise(struct lc_conversation *c, struct lc_input *in)
{
	__u64 first, target;
	__u32 length;

	if (!c || !in || in->direction != LC_FROM_CLIENT || !in->quiet)
		return false;
	first = lc_peek_word(in, 0);
	length = lc_http_method_bytes(first);
	if (length == 8)
		length += lc_http_method_bytes(lc_peek_word(in, 8));
	if (length < LC_HTTP_SHORTEST_METHOD || length >= lc_available(in))
		return false;
	target = lc_word_at(lc_window_at(in, in->next + length));
	return ((__u16)target == LC_WORD(" /") || target == LC_WORD(" http://") ||
	        target == LC_WORD(" https:/") || first == LC_WORD("CONNECT ") ||
	        (first == LC_WORD("OPTIONS ") && (__u16)target == LC_WORD(" *"))) &&
	       lc_http_line_may_be_request(in);
}

/* Empty lines may come before a message. */
LC_INLINE bool lc_http_at_empty_line(const struct lc_http_message *message, struct lc_input *in)
{
	__u8 byte = lc_peek(in, 0);

	if (likely(message->have || (byte != '\r' && byte != '\n')))
		return false;
	lc_advance(in, 1);
	return true;
}

LC_INLINE void lc_http_method(struct lc_http *http, struct lc_input *in)
{
	struct lc_http_message *request = &http->request;
	__u64 word = lc_peek_word(in, 0);
	__u32 count;

	if (likely((__u32)word == LC_WORD("GET ") && !request->have)) {
		if (in->wants_kinds)
			lc_kind_put_word(in, word, 4);
		lc_advance(in, 4);
		http->method = LC_HTTP_ANY;
		request->phase = LC_HTTP_TARGET;
		return;
	}
	count = lc_http_method_bytes(word);
	if (request->have < 8)
		request->word |= (word & lc_first_bytes(count)) << 8 * request->have;
	if (in->wants_kinds)
		lc_kind_put_word(in, word, count);
	lc_advance(in, count);
	request->have += count;
	if (request->have > LC_HTTP_LONGEST_METHOD) {
		lc_lose_sync(in);
	} else if (count < 8 && lc_available(in)) {
		if (lc_take(in) != ' ' || !request->have)
			lc_lose_sync(in);
		if (in->wants_kinds)
			lc_kind_put(in, ' ');
		http->method = request->word == LC_WORD("HEAD")      ? LC_HTTP_HEAD
		               : request->word == LC_WORD("CONNECT") ? LC_HTTP_CONNECT
		                                                     : LC_HTTP_ANY;
		lc_http_enter(request, LC_HTTP_TARGET);
	}
}

LC_INLINE void lc_http_target(struct lc_http *http, struct lc_input *in)
{
	for (int i = 0; http->path.stage < LC_PATH_DONE; i++) {
		if (i == 8 || !lc_available(in))
			return;
		lc_advance(in, (__u32)lc_path_put(&http->path, in, lc_peek_word(in, 0),
		                                  (__u32)lc_min(lc_available(in), 8)));
	}
	for (int i = 0; i < 8 && lc_available(in); i++) {
		__u64 blanks = lc_blanks(lc_peek_word(in, 0));

		if (!blanks) {
			lc_advance(in, 8);
			continue;
		}
		lc_advance(in, lc_first_match(blanks));
		if (unlikely(!lc_available(in)))
			return;
		if (unlikely(lc_take(in) != ' '))
			lc_lose_sync(in);
		http->request.phase = LC_HTTP_VERSION;
		return;
	}
}

LC_INLINE void lc_http_kind_ends(const struct lc_http *http, struct lc_input *in)
{
	if (http->path.stage == LC_PATH_UNKNOWN)
		LC_KIND_SET(in, "(unknown)");
	else if (in->kind.bytes[(in->kind.length - 1) & (LC_KIND_BYTES - 1)] == ' ')
		in->kind.length--;
}

/*
 * Returns true once the whole line has been read and ends with an HTTP/1 version. Only such a line
 * becomes a kind, since that of another protocol could hold a secret.
 */
LC_INLINE bool lc_http_request_line(struct lc_http *http, struct lc_input *in)
{
	struct lc_http_message *request = &http->request;

	if (!lc_available(in))
		return false;
	if (request->phase == LC_HTTP_START && !request->have) {
		if (lc_http_at_empty_line(request, in))
			return false;
		http->path = (struct lc_path){0};
	}
	lc_path_resume(&http->path, in);
	if (request->phase == LC_HTTP_START)
		lc_http_method(http, in);
	if (request->phase == LC_HTTP_TARGET)
		lc_http_target(http, in);
	lc_path_pause(&http->path, in);
	if (request->phase != LC_HTTP_VERSION || !lc_http_gather(request, in, 8))
		return false;
	if (unlikely(in->sync_lost || !lc_http_is_version(request->word)))
		return lc_lose_sync(in);
	if (in->wants_kinds)
		lc_http_kind_ends(http, in);
	request->phase = LC_HTTP_REST;
	return true;
}

LC_FUNCTION int lc_http_from_client(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_http_message *request;
	struct lc_http *http;
	bool ends = false;

	if (!c || !in)
		return 0;
	http = LC_STATE(struct lc_http, c);
	request = &http->request;
	if (unlikely(http->origin == LC_HTTP_NEW))
		http->origin = in->at_start ? LC_HTTP_SEEN_WHOLE : LC_HTTP_PICKED_UP;
	if (request->phase <= LC_HTTP_VERSION && lc_http_request_line(http, in))
		lc_request_begins(c, in, lc_next_id(c), 0, http->method);
	if (lc_http_in_fields(request) && lc_http_fields(request, in)) {
		if (unlikely(request->flags & LC_HTTP_TRAILERS))
			ends = true;
		else if (unlikely(request->flags & LC_HTTP_CHUNKED))
			lc_http_chunks_begin(request);
		else
			request->phase = LC_HTTP_BODY;
	}
	if (ends || lc_http_body(c, in, request)) {
		lc_request_sent(c);
		*request = (struct lc_http_message){0};
	}
	return 0;
}

/*
 * The server has sent 100 Continue. The body will restart the request's clock, so a long wait for
 * this reply is carried over into the request's latency.
 */
LC_FUNCTION int lc_http_continue(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_request *request;
	__u64 wait_ns;

	if (!c || !in || !(c->flags & LC_SENDING) || c->sending != lc_oldest_id(c))
		return 0;
	request = lc_request_of(c, c->sending);
	if (!request)
		return 0;
	wait_ns = lc_since(request->start_ns + in->round_trip_us * 1000ULL, in->now_ns);
	if (wait_ns < LC_HTTP_SHORTEST_CONTINUE_NS)
		return 0;
	lc_carry_wait(c, wait_ns, (__u64)request->queue << LC_QUEUE_SHIFT);
	request->queue = 0;
	lc_restart_clock(c, in, request, request->at);
	return 0;
}

/* `status` is a space and three digits. */
LC_INLINE void lc_http_status(struct lc_conversation *c, struct lc_input *in, __u32 status)
{
	struct lc_http *http = LC_STATE(struct lc_http, c);
	__u8 class = (__u8)(status >> 8);
	int method;

	if (unlikely(class == '1') && status != LC_WORD(" 101")) {
		http->reply_type = LC_HTTP_INTERIM;
		if (status == LC_WORD(" 100"))
			lc_http_continue(c, in);
		return;
	}
	http->has_request = lc_any_open(c);
	method = http->has_request ? lc_tag_of(c, lc_oldest_id(c)) : LC_HTTP_ANY;
	http->events = class == '5' ? LC_REPLY_FAILS : LC_REPLY_BEGINS;
	if (class == '1') {
		http->reply_type = LC_HTTP_SWITCHES;
		http->events = 0;
	} else if (class == '2' && method == LC_HTTP_CONNECT) {
		http->reply_type = LC_HTTP_TUNNELS;
	} else if (method == LC_HTTP_HEAD || status == LC_WORD(" 204") ||
	           status == LC_WORD(" 304")) {
		http->reply_type = LC_HTTP_NO_BODY;
	} else {
		http->reply_type = LC_HTTP_WITH_BODY;
	}
	if (likely(http->has_request))
		return;
	http->origin = LC_HTTP_PICKED_UP;
	if (http->request.phase < LC_HTTP_BODY)
		return;
	/*
	 * A reply has come with no open request, while we still expect the body of a request that
	 * was refused early. So the client never sent that body. Either this reply is the server's
	 * complaint about it, or we have skipped the next request as if it were the body.
	 */
	if (status != LC_WORD(" 400") && status != LC_WORD(" 408"))
		lc_count_loss(c, LC_LOSS_UNDECODABLE);
	lc_lose_sync(in);
}

LC_INLINE void lc_http_status_line(struct lc_conversation *c, struct lc_input *in,
                                   struct lc_http_message *reply)
{
	if (reply->phase == LC_HTTP_START) {
		if (!lc_available(in) || lc_http_at_empty_line(reply, in) ||
		    !lc_http_gather(reply, in, 8))
			return;
		if (unlikely(!lc_http_is_version(reply->word))) {
			lc_lose_sync(in);
			return;
		}
		lc_http_enter(reply, LC_HTTP_STATUS);
	}
	if (!lc_http_gather(reply, in, 4))
		return;
	reply->phase = LC_HTTP_REST;
	if ((reply->word & 0xf0f0f0ff) == LC_WORD(" 000"))
		lc_http_status(c, in, (__u32)reply->word);
	else
		lc_lose_sync(in);
}

/*
 * Passes the connection to the next protocol, after a 101 or a successful CONNECT. With h2c the
 * reply is still to come, on stream 1.
 */
LC_INLINE void lc_http_hand_over(struct lc_conversation *c, struct lc_input *in)
{
	const struct lc_http *http = LC_STATE(struct lc_http, c);
	__u8 flags = http->reply_type == LC_HTTP_SWITCHES ? http->reply.flags : 0;

	if (http->has_request && !(flags & LC_HTTP_TO_H2C))
		lc_reply(c, in, lc_oldest_id(c), LC_REPLY_ENDS);
	if (c->pages || (c->first.flags && !(flags & LC_HTTP_TO_H2C))) {
		lc_lose_sync(in);
	} else if (flags & LC_HTTP_TO_H2C) {
		lc_http2_take_over(c, in);
	} else if (flags & LC_HTTP_TO_WEBSOCKET) {
		lc_switch(c, LC_DECODER_websocket);
		LC_STATE(struct lc_turns, c)->spoke_ns = in->now_ns;
	} else {
		lc_start_over(c);
	}
}

/* Decides how the reply's body is delimited, as in RFC 9112, section 6.3. */
LC_INLINE void lc_http_reply_body_begins(struct lc_http *http, struct lc_http_message *reply)
{
	if (http->reply_type == LC_HTTP_NO_BODY || reply->flags & LC_HTTP_TRAILERS) {
		reply->phase = LC_HTTP_BODY;
		reply->length = 0;
	} else if (reply->flags & LC_HTTP_CHUNKED) {
		lc_http_chunks_begin(reply);
	} else if ((reply->flags & (LC_HTTP_SIZED | LC_HTTP_ENCODED)) == LC_HTTP_SIZED) {
		reply->phase = LC_HTTP_BODY;
	} else {
		reply->phase = LC_HTTP_UNTIL_CLOSE;
		http->events |= LC_REPLY_ENDS_AT_CLOSE;
	}
}

LC_FUNCTION int lc_http_from_server(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_http_message *reply;
	struct lc_http *http;
	bool in_frames = false;

	if (!c || !in)
		return 0;
	http = LC_STATE(struct lc_http, c);
	reply = &http->reply;
	if (reply->phase <= LC_HTTP_STATUS)
		lc_http_status_line(c, in, reply);
	if (in->sync_lost)
		return 0;
	if (lc_http_in_fields(reply) && lc_http_fields(reply, in)) {
		if (unlikely(http->reply_type >= LC_HTTP_SWITCHES)) {
			lc_http_hand_over(c, in);
			return 0;
		}
		if (unlikely(http->reply_type == LC_HTTP_INTERIM))
			*reply = (struct lc_http_message){0};
		else
			lc_http_reply_body_begins(http, reply);
	}
	if (unlikely(reply->grpc)) {
		in_frames = lc_grpc_web_body(c, in);
		if (reply->grpc & LC_GRPC_FAILED)
			http->events |= LC_REPLY_FAILS;
	}
	if (!in_frames && lc_http_body(c, in, reply)) {
		http->events |= LC_REPLY_ENDS;
		*reply = (struct lc_http_message){0};
	}
	if (http->events && (!lc_http_in_fields(reply) || !lc_remaining(in) || in->sync_lost)) {
		if (http->has_request)
			lc_reply(c, in, lc_oldest_id(c), http->events);
		http->events = 0;
	}
	return 0;
}

#endif

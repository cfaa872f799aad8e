/*
 * The decoder of HTTP/2 and gRPC. A request is a stream that the client opens.
 * https://www.rfc-editor.org/rfc/rfc9113
 * https://github.com/grpc/grpc/blob/master/doc/PROTOCOL-HTTP2.md
 */
#ifndef LATCAST_PROTOCOLS_HTTP2_HTTP2_H
#define LATCAST_PROTOCOLS_HTTP2_HTTP2_H

#include "protocols/engine/request.h"
#include "protocols/http2/http2_frame.h"

#define LC_HTTP2_PREFACE           24
#define LC_HTTP2_PREFACE_ID        0 /* the wait for the server's SETTINGS */
#define LC_HTTP2_STEP_BYTES        16
#define LC_HTTP2_TAG_NS            1000000ULL /* the unit of a request's tag */
#define LC_HTTP2_SHORTEST_STALL_NS 10000000ULL
#define LC_GRPC_PREFIX             5 /* of a message: whether it is compressed, and its length */

/* The client's streams are odd, and the server's pushes even. */
LC_INLINE __u32 lc_http2_id(__u32 stream)
{
	return (stream + 1) / 2;
}

/* Whether the client's segment begins with a frame that no other protocol is likely to send. */
LC_INLINE bool lc_http2_is_telltale_frame(const struct lc_frame *frame, struct lc_input *in)
{
	if (frame->type == LC_FRAME_HEADERS)
		return frame->stream & 1 && frame->flags & LC_END_HEADERS && frame->left >= 3;
	if (frame->type == LC_FRAME_PING)
		return frame->flags <= 1;
	return frame->type == LC_FRAME_WINDOW && !frame->flags && !frame->stream &&
	       (lc_remaining(in) == LC_FRAME_HEADER + 4 || !lc_peek(in, LC_FRAME_HEADER + 4));
}

LC_FUNCTION int lc_http2_recognise(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_frame frame = {0};

	if (!c || !in || lc_available(in) < LC_FRAME_HEADER)
		return false;
	if (in->direction == LC_FROM_CLIENT && lc_peek_word(in, 0) == LC_WORD("PRI * HT"))
		return lc_peek_word(in, 8) == LC_WORD("TP/2.0\r\n");
	lc_frame_peek(&frame, in);
	if (frame.left > LC_USUAL_FRAME || !lc_frame_is_usual(&frame) || !lc_frame_is_valid(&frame))
		return false;
	if (in->direction == LC_FROM_SERVER)
		return in->at_start && frame.type == LC_FRAME_SETTINGS && !frame.flags;
	return !in->at_start && lc_http2_is_telltale_frame(&frame, in);
}

LC_INLINE void lc_http2_begin(struct lc_http2 *h2, const struct lc_input *in, bool picked_up)
{
	h2->headers.flags =
		LC_HTTP2_BEGUN | (picked_up ? LC_HTTP2_PICKED_UP | LC_HTTP2_SERVER_UNSYNCED
	                                    : LC_HTTP2_AWAITS_PREFACE);
	lc_hpack_reset_table(&h2->headers.hpack[LC_FROM_CLIENT], in);
	lc_hpack_reset_table(&h2->headers.hpack[LC_FROM_SERVER], in);
}

/* After an upgrade from HTTP/1, whose request becomes stream 1. */
LC_INLINE void lc_http2_take_over(struct lc_conversation *c, const struct lc_input *in)
{
	lc_switch(c, LC_DECODER_http2);
	lc_http2_begin(LC_STATE(struct lc_http2, c), in, false);
	c->first.id = c->newest = lc_http2_id(1);
	c->unread = (__u16)c->newest;
}

LC_INLINE bool lc_http2_frame_fits(const struct lc_conversation *c, const struct lc_input *in,
                                   struct lc_http2 *h2, const struct lc_frame *frame)
{
	bool unsynced =
		in->direction == LC_FROM_SERVER && h2->headers.flags & LC_HTTP2_SERVER_UNSYNCED;

	if (unsynced) {
		h2->headers.flags &= ~LC_HTTP2_SERVER_UNSYNCED;
		if (frame->left > LC_USUAL_FRAME ||
		    (c->newest && frame->stream & 1 && lc_http2_id(frame->stream) > c->newest))
			return false;
	}
	return (!(h2->headers.flags & LC_HTTP2_PICKED_UP) || lc_frame_is_usual(frame)) &&
	       lc_frame_is_valid(frame);
}

LC_INLINE void lc_http2_block_begins(struct lc_input *in, struct lc_headers *headers,
                                     struct lc_hpack *hpack, const struct lc_frame *frame)
{
	hpack->block = LC_BLOCK_OPEN;
	if (frame->type == LC_FRAME_PROMISE)
		hpack->block |= LC_BLOCK_PROMISES;
	else if (frame->flags & LC_END_STREAM)
		hpack->block |= LC_BLOCK_ENDS_STREAM;
	if (in->direction == LC_FROM_SERVER) {
		headers->found = 0;
	} else if (in->wants_kinds) {
		headers->method = 0;
		headers->path = (struct lc_path){0};
	} else {
		/* Only kinds come from the client's headers. */
		hpack->block |= LC_BLOCK_UNREAD;
		headers->method = 0;
		lc_hpack_reset_table(hpack, in);
	}
}

/* Reads a frame's header and the length of its padding. Returns true once it has both. */
LC_FUNCTION int lc_http2_frame_begins(struct lc_conversation *c, struct lc_input *in,
                                      struct lc_frame *frame, struct lc_hpack *hpack)
{
	struct lc_http2 *h2;
	bool has_block;

	if (!c || !in || !frame || !hpack)
		return false;
	h2 = LC_STATE(struct lc_http2, c);
	if (frame->phase < LC_FRAME_HEADER) {
		if (!lc_frame_header(frame, in))
			return false;
		if (!lc_http2_frame_fits(c, in, h2, frame) ||
		    (frame->type == LC_FRAME_CONTINUATION) != (hpack->block & LC_BLOCK_OPEN))
			return lc_lose_sync(in);
		frame->stream &= LC_STREAM_MASK;
		frame->phase = LC_FRAME_PADDING;
	}
	has_block = frame->type == LC_FRAME_HEADERS || frame->type == LC_FRAME_PROMISE;
	if (frame->flags & LC_PADDED && (has_block || frame->type == LC_FRAME_DATA)) {
		if (!lc_available(in))
			return false;
		frame->padding = lc_take(in);
		if (frame->padding >= frame->left)
			return lc_lose_sync(in);
		frame->left -= frame->padding + 1U;
	}
	if (has_block)
		lc_http2_block_begins(in, &h2->headers, hpack, frame);
	frame->phase =
		hpack->block && !(hpack->block & LC_BLOCK_UNREAD) ? LC_FRAME_BLOCK : LC_FRAME_REST;
	if (has_block && frame->phase == LC_FRAME_BLOCK) {
		__u32 before = frame->type == LC_FRAME_PROMISE ? LC_STREAM_SIZE
		               : frame->flags & LC_PRIORITISED ? LC_PRIORITY_SIZE
		                                               : 0;

		if (before > frame->left)
			return lc_lose_sync(in);
		frame->left -= before;
		if (before)
			lc_skip(c, in, before);
		return !before;
	}
	return true;
}

LC_INLINE void lc_http2_block(struct lc_conversation *c, struct lc_input *in,
                              struct lc_frame *frame, struct lc_hpack *hpack)
{
	struct lc_headers *headers = &LC_STATE(struct lc_http2, c)->headers;

	for (int i = 0; i < LC_HTTP2_STEP_BYTES && frame->left && lc_available(in); i++) {
		__u32 count = (__u32)lc_hpack_take(c, in, headers, hpack, frame->left);

		if (in->sync_lost)
			return;
		frame->left -= count;
	}
	if (!frame->left)
		frame->phase = LC_FRAME_REST;
}

LC_INLINE void lc_http2_number_begins(struct lc_frame *frame, struct lc_hpack *hpack, __u8 bytes)
{
	frame->phase = LC_FRAME_NUMBER;
	hpack->letters = bytes;
}

/*
 * Reads a big-endian number at the start of a payload, and returns true with its last byte. No
 * header block is open, so it borrows hpack->number, and hpack->bits for a fifth byte.
 */
LC_INLINE bool lc_http2_number(struct lc_input *in, struct lc_frame *frame, struct lc_hpack *hpack)
{
	if (frame->phase != LC_FRAME_NUMBER || !lc_available(in))
		return false;
	hpack->bits = hpack->number >> 24;
	hpack->number = hpack->number << 8 | lc_take(in);
	frame->left--;
	if (--hpack->letters)
		return false;
	frame->phase = LC_FRAME_REST;
	return true;
}

/* True when the frame's last byte has gone by. */
LC_INLINE bool lc_http2_frame_ends(struct lc_conversation *c, struct lc_input *in,
                                   struct lc_frame *frame)
{
	__u32 left = frame->left + frame->padding;

	if (frame->phase != LC_FRAME_REST)
		return false;
	frame->left = frame->padding = 0;
	left -= lc_pass(in, left);
	if (left) {
		lc_skip(c, in, left);
		return false;
	}
	frame->phase = 0;
	return true;
}

/* The block's flags if this frame ends one, and else 0. */
LC_INLINE __u8 lc_http2_block_ends(struct lc_input *in, const struct lc_frame *frame,
                                   struct lc_hpack *hpack)
{
	__u8 block = hpack->block;

	if (!block || !(frame->flags & LC_END_HEADERS))
		return 0;
	hpack->block = 0;
	return hpack->phase == LC_HPACK_INDEX ? block : (__u8)lc_lose_sync(in);
}

/* A client may hold its requests back until the server's SETTINGS come. */
LC_INLINE void lc_http2_preface(struct lc_conversation *c, struct lc_input *in, bool opens)
{
	if (lc_take(in) != 'P') {
		lc_lose_sync(in);
		return;
	}
	LC_STATE(struct lc_http2, c)->headers.flags &= ~LC_HTTP2_AWAITS_PREFACE;
	if (opens) {
		lc_request_begins(c, in, LC_HTTP2_PREFACE_ID, LC_HANDSHAKE, 0);
		lc_request_sent(c);
	}
	lc_skip(c, in, LC_HTTP2_PREFACE - 1);
}

LC_INLINE void lc_http2_request(struct lc_conversation *c, struct lc_input *in, __u32 id)
{
	struct lc_headers *headers = &LC_STATE(struct lc_http2, c)->headers;

	/* This client did not wait, so the request's own time covers that of the preface. */
	if (c->first.flags & LC_HANDSHAKE)
		lc_request_dropped(c, in, LC_HTTP2_PREFACE_ID, LC_VOID);
	if (in->wants_kinds && !lc_prepend_method(in, headers->method, headers->path.stage) &&
	    headers->flags & LC_HTTP2_PICKED_UP)
		lc_out_count(c, LC_COUNT_UNNAMED);
	lc_request_begins(c, in, id, 0, 0);
	lc_request_sent(c);
}

/*
 * More of a request has come, so its clock restarts. Unlike in lc_request_goes_on(), unread bytes
 * of other streams do not prevent that. The request keeps its wait for flow control, which is in
 * its tag.
 */
LC_FUNCTION int lc_http2_request_goes_on(struct lc_conversation *c, struct lc_input *in, __u32 id)
{
	struct lc_request *request;

	if (!c || !in)
		return 0;
	request = lc_request_of(c, id);
	if (!request || !lc_beyond(in->server_read, request->at))
		return 0;
	lc_resume_clock(c, in, request, lc_position(in) - 1);
	if (request->tag && !(request->flags & LC_ANSWERED))
		lc_move_start(
			c, in, request,
			lc_min(request->start_ns, in->now_ns - request->tag * LC_HTTP2_TAG_NS));
	return 0;
}

/*
 * The server opens a stream's window once the application has taken its data. If that was late, the
 * client could not send more, so the pause is the server's. The request's tag adds such waits up.
 */
LC_FUNCTION int lc_http2_window_opens(struct lc_conversation *c, struct lc_input *in, __u32 id)
{
	struct lc_request *request;
	__u64 wait_ns;

	if (!c || !in)
		return 0;
	request = lc_request_of(c, id);
	if (!request)
		return 0;
	wait_ns = lc_since(request->start_ns + in->round_trip_us * 1000ULL, in->now_ns);
	if (wait_ns >= request->tag * LC_HTTP2_TAG_NS + LC_HTTP2_SHORTEST_STALL_NS)
		request->tag = (__u16)lc_min(wait_ns / LC_HTTP2_TAG_NS, 0xffff);
	return 0;
}

LC_INLINE void lc_http2_client_frame(struct lc_conversation *c, struct lc_input *in,
                                     const struct lc_frame *frame, __u8 block)
{
	__u32 id = lc_http2_id(frame->stream);

	if (!(frame->stream & 1))
		return;
	if (block && id > c->newest)
		lc_http2_request(c, in, id);
	else if (block || frame->type == LC_FRAME_DATA)
		lc_http2_request_goes_on(c, in, id);
	else if (frame->type == LC_FRAME_RESET)
		lc_request_dropped(c, in, id, LC_UNANSWERED);
}

LC_FUNCTION int lc_http2_from_client(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_headers *headers;
	struct lc_frame *frame;
	struct lc_hpack *hpack;
	bool opens = false;

	if (!c || !in)
		return 0;
	headers = &LC_STATE(struct lc_http2, c)->headers;
	frame = &LC_STATE(struct lc_http2, c)->frames[LC_FROM_CLIENT];
	hpack = &headers->hpack[LC_FROM_CLIENT];
	if (!headers->flags) {
		opens = in->at_start && !in->server_written;
		lc_http2_begin(LC_STATE(struct lc_http2, c), in, lc_peek(in, 0) != 'P');
	}
	if (headers->flags & LC_HTTP2_AWAITS_PREFACE) {
		lc_http2_preface(c, in, opens);
		return 0;
	}
	if (frame->phase <= LC_FRAME_PADDING) {
		if (!lc_http2_frame_begins(c, in, frame, hpack))
			return 0;
		/*
		 * On a connection that is older than latcast, the content type is an index into a
		 * table that we never saw. So gRPC is recognised by its messages' prefix.
		 */
		if ((headers->flags & (LC_HTTP2_PICKED_UP | LC_HTTP2_GRPC)) == LC_HTTP2_PICKED_UP &&
		    frame->type == LC_FRAME_DATA && frame->left >= LC_GRPC_PREFIX)
			lc_http2_number_begins(frame, hpack, LC_GRPC_PREFIX);
	}
	if (hpack->block && in->wants_kinds)
		lc_path_resume(&headers->path, in);
	if (frame->phase == LC_FRAME_BLOCK)
		lc_http2_block(c, in, frame, hpack);
	else if (lc_http2_number(in, frame, hpack) && hpack->bits <= 1 &&
	         hpack->number == frame->left)
		headers->flags |= LC_HTTP2_GRPC;
	lc_path_pause(&headers->path, in);
	if (lc_http2_frame_ends(c, in, frame))
		lc_http2_client_frame(c, in, frame, lc_http2_block_ends(in, frame, hpack));
	if (!hpack->block)
		in->kind.length = 0;
	return 0;
}

/*
 * Returns the enum lc_reply events of a header block of the server's. gRPC may send headers before
 * any work, so those do not begin its reply.
 */
LC_INLINE __u32 lc_http2_reply_block(struct lc_headers *headers, __u8 block)
{
	__u32 what = block & LC_BLOCK_ENDS_STREAM ? LC_REPLY_ENDS : 0;
	__u8 found = headers->found;

	if (found & LC_FOUND_GRPC)
		headers->flags |= LC_HTTP2_GRPC;
	else if (found & LC_FOUND_FINAL &&
	         (found & LC_FOUND_TYPE || !(headers->flags & LC_HTTP2_GRPC)))
		what |= LC_REPLY_BEGINS;
	return found & LC_FOUND_ERROR ? what | LC_REPLY_FAILS : what;
}

/*
 * After GOAWAY the server ignores every stream above the one that it names. Each step counts one of
 * them as unanswered.
 */
LC_INLINE void lc_http2_drop_after_goaway(struct lc_conversation *c, struct lc_input *in,
                                          struct lc_frame *frame, struct lc_hpack *hpack)
{
	if (++hpack->number > c->newest) {
		frame->phase = LC_FRAME_REST;
		return;
	}
	lc_request_dropped(c, in, hpack->number, LC_UNANSWERED);
	lc_skip(c, in, 0);
}

LC_INLINE void lc_http2_goaway(const struct lc_conversation *c, struct lc_headers *headers,
                               struct lc_frame *frame, struct lc_hpack *hpack)
{
	__u32 last = lc_http2_id(hpack->number & LC_STREAM_MASK);

	if (last >= c->newest || headers->flags & LC_HTTP2_SAW_GOAWAY)
		return;
	headers->flags |= LC_HTTP2_SAW_GOAWAY;
	hpack->number = c->newest - (__u32)lc_min(c->newest - last, LC_RING_ENTRIES);
	frame->phase = LC_FRAME_DROP_STREAMS;
}

/* The connection's own window has held back the stream that was uploading last, if any. */
LC_INLINE __u32 lc_http2_stream_of_window(struct lc_conversation *c, const struct lc_frame *frame)
{
	const struct lc_frame *last = &LC_STATE(struct lc_http2, c)->frames[LC_FROM_CLIENT];

	return frame->stream || last->type != LC_FRAME_DATA ? frame->stream : last->stream;
}

/* A reply that has begun is cut short, whatever the code: a whole one has closed its request. */
LC_INLINE void lc_http2_server_resets(struct lc_conversation *c, struct lc_input *in, __u32 id)
{
	const struct lc_request *request = lc_request_of(c, id);

	if (request && request->flags & LC_ANSWERED)
		lc_reply(c, in, id, LC_REPLY_FAILS);
	lc_request_dropped(c, in, id, LC_UNANSWERED);
}

/* Returns the enum lc_reply events of a frame that has ended. */
LC_INLINE __u32 lc_http2_server_frame(struct lc_conversation *c, struct lc_input *in,
                                      const struct lc_frame *frame, __u8 block)
{
	if (frame->type == LC_FRAME_SETTINGS)
		return c->first.flags & LC_HANDSHAKE ? LC_REPLY_ENDS : 0;
	if (frame->type == LC_FRAME_WINDOW)
		return (__u32)lc_http2_window_opens(
			c, in, lc_http2_id(lc_http2_stream_of_window(c, frame)));
	if (!(frame->stream & 1) || block & LC_BLOCK_PROMISES)
		return 0;
	if (block)
		return lc_http2_reply_block(&LC_STATE(struct lc_http2, c)->headers, block);
	if (frame->type == LC_FRAME_RESET)
		lc_http2_server_resets(c, in, lc_http2_id(frame->stream));
	return frame->type == LC_FRAME_DATA && frame->flags & LC_END_STREAM ? LC_REPLY_ENDS : 0;
}

LC_FUNCTION int lc_http2_from_server(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_headers *headers;
	struct lc_frame *frame;
	struct lc_hpack *hpack;
	__u32 what = 0;

	if (!c || !in)
		return 0;
	headers = &LC_STATE(struct lc_http2, c)->headers;
	frame = &LC_STATE(struct lc_http2, c)->frames[LC_FROM_SERVER];
	hpack = &headers->hpack[LC_FROM_SERVER];
	if (!headers->flags)
		lc_http2_begin(LC_STATE(struct lc_http2, c), in, false);
	if (frame->phase <= LC_FRAME_PADDING) {
		if (!lc_http2_frame_begins(c, in, frame, hpack))
			return 0;
		if (frame->type == LC_FRAME_GOAWAY)
			lc_http2_number_begins(frame, hpack, LC_STREAM_SIZE);
		else if (frame->type == LC_FRAME_DATA && frame->left && frame->stream & 1)
			what = LC_REPLY_BEGINS;
	}
	if (frame->phase == LC_FRAME_BLOCK)
		lc_http2_block(c, in, frame, hpack);
	else if (lc_http2_number(in, frame, hpack))
		lc_http2_goaway(c, headers, frame, hpack);
	if (frame->phase == LC_FRAME_DROP_STREAMS)
		lc_http2_drop_after_goaway(c, in, frame, hpack);
	if (lc_http2_frame_ends(c, in, frame))
		what |= lc_http2_server_frame(c, in, frame, lc_http2_block_ends(in, frame, hpack));
	if (what)
		lc_reply(c, in, lc_http2_id(frame->stream), what);
	return 0;
}

#endif

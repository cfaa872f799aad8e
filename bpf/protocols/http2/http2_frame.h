/*
 * The frames of HTTP/2, and the state of a connection.
 * https://www.rfc-editor.org/rfc/rfc9113#section-4
 */
#ifndef LATCAST_PROTOCOLS_HTTP2_HTTP2_FRAME_H
#define LATCAST_PROTOCOLS_HTTP2_HTTP2_FRAME_H

#include "protocols/http2/hpack.h"

#define LC_FRAME_HEADER  9
#define LC_USUAL_FRAME   16384 /* the largest, unless SETTINGS allow more */
#define LC_STREAM_MASK   0x7fffffffU
#define LC_PRIORITY_SIZE 5
#define LC_SETTING_SIZE  6
#define LC_STREAM_SIZE   4

enum lc_frame_type {
	LC_FRAME_DATA,
	LC_FRAME_HEADERS,
	LC_FRAME_PRIORITY,
	LC_FRAME_RESET,
	LC_FRAME_SETTINGS,
	LC_FRAME_PROMISE,
	LC_FRAME_PING,
	LC_FRAME_GOAWAY,
	LC_FRAME_WINDOW,
	LC_FRAME_CONTINUATION,
	LC_FRAME_LAST_KNOWN = 16, /* PRIORITY_UPDATE, of RFC 9218 */
};

enum lc_frame_flag {
	LC_END_STREAM = 0x01, /* or an acknowledgement */
	LC_END_HEADERS = 0x04,
	LC_PADDED = 0x08,
	LC_PRIORITISED = 0x20,
	LC_FRAME_FLAGS = 0x2d,
};

/* The phases below these count the bytes of a header. */
enum lc_frame_phase {
	LC_FRAME_PADDING = LC_FRAME_HEADER,
	LC_FRAME_BLOCK,
	LC_FRAME_NUMBER,       /* the start of the payload is read */
	LC_FRAME_DROP_STREAMS, /* streams that GOAWAY rules out are dropped */
	LC_FRAME_REST,
};

struct lc_frame {
	__u32 left; /* of the payload, but for its padding */
	__u32 stream;
	__u8 type;
	__u8 flags;
	__u8 phase;
	__u8 padding;
};

/* A header block may go on through several frames. */
enum lc_block_flag {
	LC_BLOCK_OPEN = 1 << 0,
	LC_BLOCK_ENDS_STREAM = 1 << 1,
	LC_BLOCK_PROMISES = 1 << 2,
	LC_BLOCK_UNREAD = 1 << 3,
};

enum lc_http2_flag {
	LC_HTTP2_BEGUN = 1 << 0,
	LC_HTTP2_PICKED_UP = 1 << 1,
	LC_HTTP2_AWAITS_PREFACE = 1 << 2,
	LC_HTTP2_GRPC = 1 << 3, /* the connection has carried gRPC */
	LC_HTTP2_SAW_GOAWAY = 1 << 4,
	LC_HTTP2_SERVER_UNSYNCED = 1 << 5, /* the server's next byte may be in mid-frame */
};

struct lc_http2 {
	struct lc_headers headers;
	struct lc_frame frames[2];
};

/* The header at the cursor, which must be in view. */
LC_INLINE void lc_frame_peek(struct lc_frame *frame, struct lc_input *in)
{
	__u32 start = __builtin_bswap32((__u32)lc_peek_word(in, 0));

	frame->left = start >> 8;
	frame->type = (__u8)start;
	frame->flags = lc_peek(in, 4);
	frame->stream = __builtin_bswap32((__u32)lc_peek_word(in, 5));
}

/* Takes bytes of a header, and returns whether it is complete. */
LC_INLINE bool lc_frame_header(struct lc_frame *frame, struct lc_input *in)
{
	__u8 byte;

	if (!frame->phase && lc_available(in) >= LC_FRAME_HEADER) {
		lc_frame_peek(frame, in);
		lc_advance(in, LC_FRAME_HEADER);
		return true;
	}
	if (!lc_available(in))
		return false;
	byte = lc_take(in);
	if (frame->phase < 3)
		frame->left = frame->left << 8 | byte;
	else if (frame->phase == 3)
		frame->type = byte;
	else if (frame->phase == 4)
		frame->flags = byte;
	else
		frame->stream = frame->stream << 8 | byte;
	return ++frame->phase == LC_FRAME_HEADER;
}

/* Whether the frame is legal. Unknown types and flags are, since receivers must ignore them. */
LC_FUNCTION int lc_frame_is_valid(const struct lc_frame *frame)
{
	bool on_stream;

	if (!frame)
		return false;
	on_stream = frame->stream & LC_STREAM_MASK;
	switch (frame->type) {
	case LC_FRAME_DATA:
	case LC_FRAME_HEADERS:
	case LC_FRAME_PRIORITY:
	case LC_FRAME_PROMISE:
	case LC_FRAME_CONTINUATION:
		return on_stream;
	case LC_FRAME_RESET:
		return on_stream && frame->left == 4;
	case LC_FRAME_SETTINGS:
		return !on_stream && frame->left % LC_SETTING_SIZE == 0;
	case LC_FRAME_PING:
		return !on_stream && frame->left == 8;
	case LC_FRAME_GOAWAY:
		return !on_stream && frame->left >= 8;
	case LC_FRAME_WINDOW:
		return frame->left == 4;
	default:
		return true;
	}
}

/*
 * Whether the header looks like what real senders write. On a connection that is picked up in
 * mid-stream, this tells a frame from the middle of a payload.
 */
LC_INLINE bool lc_frame_is_usual(const struct lc_frame *frame)
{
	return frame->type <= LC_FRAME_LAST_KNOWN && !(frame->flags & ~LC_FRAME_FLAGS) &&
	       frame->stream <= LC_STREAM_MASK;
}

#endif

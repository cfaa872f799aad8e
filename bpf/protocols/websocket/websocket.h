/*
 * WebSocket does not pair requests with replies, so its messages are timed as turns. Control frames
 * are neither.
 * https://www.rfc-editor.org/rfc/rfc6455#section-5
 */
#ifndef LATCAST_PROTOCOLS_WEBSOCKET_WEBSOCKET_H
#define LATCAST_PROTOCOLS_WEBSOCKET_WEBSOCKET_H

#include "protocols/engine/turns.h"

#define LC_WEBSOCKET_FINAL       0x80
#define LC_WEBSOCKET_MASKED      0x80
#define LC_WEBSOCKET_MASK_BYTES  4
#define LC_WEBSOCKET_SHORT       125 /* a larger length says how many bytes hold the true one */
#define LC_WEBSOCKET_LONGEST_HOP (1U << 30)

enum lc_websocket_opcode {
	LC_WEBSOCKET_CONTINUATION = 0,
	LC_WEBSOCKET_BINARY = 2,
	LC_WEBSOCKET_CLOSE = 8, /* the first of the control frames */
	LC_WEBSOCKET_PING = 9,
	LC_WEBSOCKET_PONG = 10,
};

enum lc_websocket_phase {
	LC_WEBSOCKET_OPCODE,
	LC_WEBSOCKET_LENGTH,
	LC_WEBSOCKET_LONG_LENGTH,
	LC_WEBSOCKET_PAYLOAD,
};

struct lc_websocket_frame {
	__u64 left;
	__u8 phase;
	__u8 opcode;
	__u8 length_bytes; /* still to come */
};

struct lc_websocket {
	struct lc_turns turns;
	struct lc_websocket_frame frames[2]; /* by enum lc_direction */
};

/* A connection older than latcast is recognised by a ping or a pong that fills its segment. */
LC_FUNCTION int lc_websocket_recognise(struct lc_conversation *c, struct lc_input *in)
{
	__u8 opcode, length;

	if (!c || !in || in->at_start || !in->quiet || in->direction != LC_FROM_CLIENT)
		return false;
	opcode = lc_peek(in, 0) ^ LC_WEBSOCKET_FINAL;
	length = lc_peek(in, 1) ^ LC_WEBSOCKET_MASKED;
	return (opcode == LC_WEBSOCKET_PING || opcode == LC_WEBSOCKET_PONG) &&
	       length <= LC_WEBSOCKET_SHORT &&
	       lc_remaining(in) == 2U + LC_WEBSOCKET_MASK_BYTES + length;
}

/* Takes a byte of a header. Returns true if the frame's length is known with it. */
LC_FUNCTION int lc_websocket_header(struct lc_websocket_frame *frame, struct lc_input *in)
{
	bool from_client;
	__u8 byte;

	if (!frame || !in || !lc_available(in))
		return false;
	from_client = in->direction == LC_FROM_CLIENT;
	byte = lc_take(in);
	if (frame->phase == LC_WEBSOCKET_OPCODE) {
		frame->opcode = byte & 15;
		frame->phase = LC_WEBSOCKET_LENGTH;
		return (byte & 7) > LC_WEBSOCKET_BINARY ? lc_lose_sync(in) : false;
	}
	if (frame->phase == LC_WEBSOCKET_LENGTH) {
		if (!!(byte & LC_WEBSOCKET_MASKED) != from_client)
			return lc_lose_sync(in);
		byte &= ~LC_WEBSOCKET_MASKED;
		frame->left = byte <= LC_WEBSOCKET_SHORT ? byte : 0;
		frame->length_bytes = frame->left == byte ? 0 : byte & 1 ? 8 : 2;
	} else {
		frame->left = frame->left << 8 | byte;
		frame->length_bytes--;
	}
	frame->phase = frame->length_bytes ? LC_WEBSOCKET_LONG_LENGTH : LC_WEBSOCKET_PAYLOAD;
	if (frame->length_bytes)
		return false;
	frame->left += from_client * LC_WEBSOCKET_MASK_BYTES;
	return true;
}

LC_INLINE void lc_websocket_payload(struct lc_websocket_frame *frame, struct lc_input *in)
{
	frame->left -= lc_pass(in, (__u32)lc_min(frame->left, LC_WEBSOCKET_LONGEST_HOP));
	if (!frame->left)
		frame->phase = LC_WEBSOCKET_OPCODE;
}

/* A message that is still open at an orderly close needed no answer. */
LC_INLINE void lc_websocket_control(struct lc_conversation *c, struct lc_input *in, __u8 opcode)
{
	if (opcode == LC_WEBSOCKET_CLOSE && lc_turn_waits(c))
		lc_turn_dropped(c, in, LC_VOID);
}

LC_FUNCTION int lc_websocket_from_client(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_websocket_frame *frame;
	__u32 at, length = LC_WEBSOCKET_LONGEST_HOP;
	bool asks;

	if (!c || !in)
		return 0;
	frame = &LC_STATE(struct lc_websocket, c)->frames[LC_FROM_CLIENT];
	at = lc_position(in);
	asks = lc_starts_segment(in);
	if (frame->phase != LC_WEBSOCKET_PAYLOAD) {
		/* The turn begins with the frame's first byte. */
		if (frame->phase == LC_WEBSOCKET_OPCODE) {
			lc_websocket_header(frame, in);
			asks = true;
			if (lc_available(in) && lc_websocket_header(frame, in))
				length = (__u32)frame->left + 2;
		} else {
			lc_websocket_header(frame, in);
		}
	}
	if (in->sync_lost)
		return 0;
	if (frame->opcode >= LC_WEBSOCKET_CLOSE)
		lc_websocket_control(c, in, frame->opcode);
	else if (asks)
		lc_turn_asked(c, in, at, length, 0);
	if (frame->phase == LC_WEBSOCKET_PAYLOAD)
		lc_websocket_payload(frame, in);
	return 0;
}

LC_FUNCTION int lc_websocket_from_server(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_websocket_frame *frame;

	if (!c || !in)
		return 0;
	frame = &LC_STATE(struct lc_websocket, c)->frames[LC_FROM_SERVER];
	if (frame->phase != LC_WEBSOCKET_PAYLOAD) {
		if (!lc_websocket_header(frame, in))
			return 0;
		if (frame->opcode >= LC_WEBSOCKET_CLOSE)
			lc_websocket_control(c, in, frame->opcode);
		else if (frame->opcode != LC_WEBSOCKET_CONTINUATION &&
		         lc_check_turn_reply(c, in, lc_position(in)))
			lc_turn_answered(c, in, in->now_ns);
	}
	lc_websocket_payload(frame, in);
	return 0;
}

#endif

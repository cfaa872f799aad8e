/*
 * gRPC-Web on HTTP/1. A call that fails still has the status 200. Its `grpc-status` is a header, or
 * else is in the body's last frame, which holds the trailers. The messages before it are skipped.
 * https://github.com/grpc/grpc/blob/master/doc/PROTOCOL-WEB.md
 */
#ifndef LATCAST_PROTOCOLS_HTTP_GRPC_WEB_H
#define LATCAST_PROTOCOLS_HTTP_GRPC_WEB_H

#include "protocols/http/http_message.h"

#define LC_GRPC_WEB_TRAILER_FLAG 0x80
#define LC_GRPC_WEB_BYTES_A_STEP 8
#define LC_GRPC_WEB_OTHER_LINE   0xff /* in `matched` */

/* The phases below these count the bytes of a frame's header: its flags, and its length. */
enum lc_grpc_web_phase {
	LC_GRPC_WEB_PAYLOAD = 5,
	LC_GRPC_WEB_DONE,
};

/* Returns true at the first digit of a status other than 0. */
LC_INLINE bool lc_grpc_web_trailer_byte(struct lc_grpc_web *web, __u8 byte)
{
	/* Clang puts a constant of 16 bytes into a section that its BTF does not describe. */
	static const __u8 field[24] = "grpc-status:";
	const __u64 length = sizeof("grpc-status:") - 1;
	__u64 matched = web->matched;

	barrier_var(matched);
	if (byte == '\n') {
		web->matched = 0;
	} else if (matched < length) {
		web->matched =
			(byte | ' ') == field[matched] ? matched + 1 : LC_GRPC_WEB_OTHER_LINE;
	} else if (matched == length && byte > ' ') {
		web->phase = LC_GRPC_WEB_DONE;
		return byte != '0';
	}
	return false;
}

/* Takes a byte of the frames. Returns whether it shows that the call has failed. */
LC_INLINE bool lc_grpc_web_frame_byte(struct lc_grpc_web *web, __u8 byte)
{
	bool fails = false;

	if (!web->phase) {
		/* A message may be compressed. Compressed trailers or bodies cannot be read. */
		web->is_trailer = byte == LC_GRPC_WEB_TRAILER_FLAG;
		web->phase = byte <= 1 || web->is_trailer ? 1 : LC_GRPC_WEB_DONE;
	} else if (web->phase < LC_GRPC_WEB_PAYLOAD) {
		web->left = web->left << 8 | byte;
		web->phase++;
	} else {
		web->left--;
		fails = web->is_trailer && lc_grpc_web_trailer_byte(web, byte);
	}
	if (web->phase == LC_GRPC_WEB_PAYLOAD && !web->left)
		web->phase = 0;
	return fails;
}

/* The six bits that a character of base64 stands for, or -1 for padding. */
LC_INLINE int lc_base64_bits(__u8 byte)
{
	if (byte >= 'a')
		return (byte - 'a' + 26) & 63;
	if (byte >= 'A')
		return (byte - 'A') & 63;
	if (byte == '=')
		return -1;
	return byte >= '0' ? (byte - '0' + 52) & 63 : byte == '+' ? 62 : 63;
}

/* Takes a byte of the body. */
LC_FUNCTION int lc_grpc_web_byte(struct lc_http *http, __u8 byte)
{
	struct lc_grpc_web *web;

	if (!http)
		return 0;
	web = &http->grpc_web;
	if (http->reply.grpc & LC_GRPC_WEB_TEXT) {
		int bits = lc_base64_bits(byte);

		web->bits = (__u16)(web->bits << 6 | (bits & 63));
		web->bit_count = bits < 0 ? 0 : web->bit_count + 6;
		if (web->bit_count < 8)
			return 0;
		web->bit_count -= 8;
		byte = (__u8)(web->bits >> (web->bit_count & 7));
	}
	if (lc_grpc_web_frame_byte(web, byte))
		http->reply.grpc |= LC_GRPC_FAILED;
	return 0;
}

/*
 * Counts off what can be skipped of a message, and returns that many bytes of the body. The last
 * byte of a message is always read, and so is a chunk's last group of base64, which may be padded.
 */
LC_INLINE __u32 lc_grpc_web_skippable(struct lc_http *http)
{
	struct lc_grpc_web *web = &http->grpc_web;
	__u64 in_chunk = lc_min(http->reply.length, LC_HTTP_LONGEST_SKIP);
	__u32 count;

	if (web->phase != LC_GRPC_WEB_PAYLOAD || web->is_trailer || web->bit_count)
		return 0;
	if (!(http->reply.grpc & LC_GRPC_WEB_TEXT)) {
		count = (__u32)lc_min(web->left - 1, in_chunk);
		web->left -= count;
		return count;
	}
	count = (__u32)lc_min((web->left - 1) / 3, (in_chunk - 1) / 4);
	web->left -= 3 * count;
	return 4 * count;
}

/* One step through the body or its chunk. Returns false if it has left the step to lc_http_body().
 */
LC_FUNCTION int lc_grpc_web_body(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_http_message *reply;
	struct lc_http *http;
	__u32 count;

	if (!c || !in)
		return false;
	http = LC_STATE(struct lc_http, c);
	reply = &http->reply;
	if (!(reply->grpc & LC_GRPC_WEB) ||
	    (reply->phase != LC_HTTP_BODY && reply->phase != LC_HTTP_CHUNK))
		return false;
	if (!(reply->grpc & LC_GRPC_WEB_BEGUN))
		http->grpc_web = (struct lc_grpc_web){0};
	reply->grpc |= LC_GRPC_WEB_BEGUN;
	for (int i = 0; reply->length && http->grpc_web.phase != LC_GRPC_WEB_DONE; i++) {
		count = lc_grpc_web_skippable(http);
		if (count) {
			reply->length -= count;
			lc_skip(c, in, count);
			return true;
		}
		if (i == LC_GRPC_WEB_BYTES_A_STEP || !lc_available(in))
			return true;
		reply->length--;
		lc_grpc_web_byte(http, lc_take(in));
	}
	return false;
}

#endif

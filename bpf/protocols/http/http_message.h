/* What HTTP/1 requests and replies share (RFC 9112): header lines, bodies and chunks. */
#ifndef LATCAST_PROTOCOLS_HTTP_HTTP_MESSAGE_H
#define LATCAST_PROTOCOLS_HTTP_HTTP_MESSAGE_H

#include "protocols/engine/word_scan.h"
#include "protocols/http/http_state.h"

#define LC_HTTP_SKIM_BYTES   256 /* in one step */
#define LC_HTTP_LONGEST_SKIP (1U << 30)
#define LC_HTTP_LENGTH_BITS  56
#define LC_GRPC_WEB_AT       (sizeof("content-type: application/") - 1)
#define LC_INITIAL(byte)     (1U << (byte) % 32)

LC_INLINE void lc_http_enter(struct lc_http_message *message, enum lc_http_phase phase)
{
	message->phase = (__u8)phase;
	message->word = 0;
	message->have = 0;
}

/* Collects `count` bytes, at most 8, in message->word. Returns whether all have come. */
LC_INLINE bool lc_http_gather(struct lc_http_message *message, struct lc_input *in, __u32 count)
{
	__u32 taken;

	if (likely(!message->have && lc_available(in) >= count)) {
		message->word = lc_peek_word(in, 0) & lc_first_bytes(count);
		message->have = (__u8)count;
		lc_advance(in, count);
		return true;
	}
	taken = (__u32)lc_min(count - message->have, lc_available(in));
	message->word |= (lc_peek_word(in, 0) & lc_first_bytes(taken)) << 8 * (message->have & 7);
	message->have += taken;
	lc_advance(in, taken);
	return message->have == count;
}

LC_INLINE bool lc_http_is_version(__u64 word)
{
	return (word | 1ULL << 56) == LC_WORD("HTTP/1.1");
}

/* Matches the start of a header line against the one name that its first letter allows. */
LC_FUNCTION int lc_http_name(struct lc_http_message *message, struct lc_input *in)
{
	static const struct lc_http_name {
		__u8 text[46], length, next_phase;
	} names[] = {
		[LC_CONTENT_LENGTH] = {"content-length:", 15, LC_HTTP_LENGTH},
		[LC_TRANSFER_ENCODING] = {"transfer-encoding:", 18, LC_HTTP_TOKEN},
		[LC_UPGRADE] = {"upgrade:", 8, LC_HTTP_TOKEN},
		[LC_GRPC_WEB_TYPE] = {"content-type: application/grpc-web", 34,
	                              LC_HTTP_GRPC_WEB_SUFFIX},
		[LC_GRPC_STATUS] = {"grpc-status:", 12, LC_HTTP_LENGTH},
	};

	if (!message || !in)
		return 0;
	for (int i = 0; i < 3; i++) {
		__u64 have = message->have, field = message->field, missing;
		const struct lc_http_name *name;
		__u32 count;

		/* Two names begin with "content-". */
		if (field == LC_CONTENT_LENGTH && have == 8 && (lc_peek(in, 0) | ' ') == 't')
			field = message->field = LC_GRPC_WEB_TYPE;
		barrier_var(field);
		if (field > LC_GRPC_STATUS)
			return 0;
		name = &names[field];
		missing = name->length - have;
		count = (__u32)lc_min(lc_min(missing, 8 - have % 8), lc_available(in));
		barrier_var(have);
		if (have > sizeof(name->text) - 8 ||
		    ((lc_peek_word(in, 0) | LC_LOWER_CASE) ^ lc_word_at(name->text + have)) &
		            lc_first_bytes(count)) {
			message->phase = LC_HTTP_REST;
			return 0;
		}
		lc_advance(in, count);
		message->have += count;
		if (count == missing) {
			lc_http_enter(message, name->next_phase);
			return 0;
		}
	}
	return 0;
}

LC_INLINE void lc_http_grpc_web_suffix(struct lc_http_message *message, struct lc_input *in)
{
	if (!lc_available(in))
		return;
	message->grpc |= lc_peek(in, 0) == '-' ? LC_GRPC_WEB | LC_GRPC_WEB_TEXT : LC_GRPC_WEB;
	message->phase = LC_HTTP_REST;
}

LC_INLINE void lc_http_length(struct lc_http_message *message, struct lc_input *in)
{
	for (int i = 0; i < 8 && lc_available(in); i++) {
		__u8 byte = lc_peek(in, 0), digit = byte - '0';

		if (digit < 10 && message->word >> LC_HTTP_LENGTH_BITS) {
			lc_lose_sync(in);
			return;
		}
		if (digit < 10) {
			message->word = message->word * 10 + digit;
			message->have = 1;
		} else if (message->have || (byte != ' ' && byte != '\t')) {
			if (message->field == LC_CONTENT_LENGTH) {
				message->length = message->word;
				message->flags |= LC_HTTP_SIZED;
			} else if (message->word) {
				message->grpc |= LC_GRPC_FAILED;
			}
			message->phase = LC_HTTP_REST;
			return;
		}
		lc_advance(in, 1);
	}
}

/*
 * Reads the value of Transfer-Encoding or Upgrade. Only the last item of the list matters, so the
 * last eight bytes are kept.
 */
LC_FUNCTION int lc_http_token(struct lc_http_message *message, struct lc_input *in)
{
	__u64 word;

	if (!message || !in)
		return 0;
	for (int i = 0; i < 9; i++) {
		if (!lc_available(in) || lc_peek(in, 0) == '\n')
			break;
		word = lc_take(in);
		if (word > ' ')
			message->word = message->word >> 8 | (word | ' ') << 56;
	}
	if (!lc_available(in) || lc_peek(in, 0) != '\n')
		return 0;
	word = message->word;
	message->phase = LC_HTTP_REST;
	if (message->field == LC_TRANSFER_ENCODING) {
		message->flags = (message->flags & ~LC_HTTP_CHUNKED) | LC_HTTP_ENCODED;
		if (word >> 8 == LC_WORD("chunked"))
			message->flags |= LC_HTTP_CHUNKED;
	} else if (word == LC_WORD("ebsocket")) {
		message->flags |= LC_HTTP_TO_WEBSOCKET;
	} else if (word == LC_WORD("\0\0\0\0\0h2c")) {
		message->flags |= LC_HTTP_TO_H2C;
	}
	return 0;
}

/*
 * The fast path for "Content-Length: N" with up to 7 digits, in a line that begins with "Content-".
 * Returns false for any other form.
 */
LC_INLINE bool lc_http_usual_length(struct lc_http_message *message, const __u8 *line)
{
	__u64 word = lc_word_at(line + 16);
	__u32 digits = lc_bytes_before(~lc_bytes_between(word, '0', '9') & LC_TOP_BITS) % 8;

	if ((lc_word_at(line + 8) | LC_LOWER_CASE >> 16) != LC_WORD("length: ") || !digits ||
	    (__u8)(word >> 8 * digits) != '\r')
		return false;
	message->length = lc_number_of(word, digits);
	message->flags |= LC_HTTP_SIZED;
	return true;
}

/*
 * Whether the line must be read byte by byte. Each way to return false continues the loop of
 * lc_http_skim(), and adds much to the verifier's work.
 */
LC_INLINE bool lc_http_line_matters(struct lc_http_message *message, const __u8 *line)
{
	const __u32 initials = LC_INITIAL('c') | LC_INITIAL('t') | LC_INITIAL('u') |
	                       LC_INITIAL('g') | LC_INITIAL('\r') | LC_INITIAL('\n');
	__u64 word;

	if (!(initials & LC_INITIAL(line[0])))
		return false;
	word = lc_word_at(line) | LC_LOWER_CASE;
	if (word != LC_WORD("content-"))
		return line[0] <= '\r' || word == LC_WORD("transfer") ||
		       word == LC_WORD("upgrade:") || word == LC_WORD("grpc-sta");
	if ((line[8] | ' ') == 'l')
		return !lc_http_usual_length(message, line);
	/* A zero shows that the line goes on past the window. */
	word = lc_word_at(line + LC_GRPC_WEB_AT);
	return !(word >> 56) || (word | LC_LOWER_CASE) == LC_WORD("grpc-web");
}

/*
 * Skips header lines, and returns true at the start of one that may matter or that the window cuts
 * off. It reads in fixed strides of 8 bytes, so that no load depends on the one before.
 */
LC_INLINE bool lc_http_skim(struct lc_http_message *message, struct lc_input *in)
{
	const __u8 *bytes = lc_window_at(in, in->next);
	__u64 count = lc_available(in), at;

	barrier_var(count);
	for (at = 0; at < LC_HTTP_SKIM_BYTES && at < count; at += 8) {
		__u64 ends = lc_matches(lc_word_at(bytes + at), '\n'), line;

		if (!ends)
			continue;
		line = lc_first_match(ends);
		barrier_var(line);
		line = at + line % 8 + 1;
		if (ends & (ends - 1) || line + 8 >= count ||
		    lc_http_line_matters(message, bytes + line)) {
			lc_advance(in, (__u32)line);
			return true;
		}
	}
	lc_advance(in, (__u32)lc_min(count, LC_HTTP_SKIM_BYTES));
	return false;
}

LC_INLINE void lc_http_line_begins(struct lc_http_message *message, struct lc_input *in)
{
	__u8 byte = lc_peek(in, 0), letter = byte | ' ';

	if (byte == '\r' || byte == '\n') {
		lc_advance(in, byte == '\r');
		message->phase = LC_HTTP_BLANK;
	} else if (letter == 'c' || letter == 't' || letter == 'u' || letter == 'g') {
		lc_http_enter(message, LC_HTTP_NAME);
		message->field = letter == 'c'   ? LC_CONTENT_LENGTH
		                 : letter == 't' ? LC_TRANSFER_ENCODING
		                 : letter == 'u' ? LC_UPGRADE
		                                 : LC_GRPC_STATUS;
	} else {
		message->phase = LC_HTTP_REST;
	}
}

/*
 * Reads on in a header that may matter. If this were inline, each way through it would multiply the
 * verifier's work on lc_http_skim().
 */
LC_FUNCTION int lc_http_read_field(struct lc_http_message *message, struct lc_input *in)
{
	if (!message || !in)
		return 0;
	if (message->phase == LC_HTTP_NAME)
		lc_http_name(message, in);
	if (message->phase == LC_HTTP_LENGTH)
		lc_http_length(message, in);
	else if (message->phase == LC_HTTP_TOKEN)
		lc_http_token(message, in);
	else if (message->phase == LC_HTTP_GRPC_WEB_SUFFIX)
		lc_http_grpc_web_suffix(message, in);
	return 0;
}

/* One step through headers or trailers. Returns true when their blank line has been taken. */
LC_INLINE bool lc_http_fields(struct lc_http_message *message, struct lc_input *in)
{
	if (unlikely(message->phase < LC_HTTP_REST))
		lc_http_read_field(message, in);
	if (message->phase == LC_HTTP_REST && lc_http_skim(message, in))
		message->phase = LC_HTTP_LINE;
	if (message->phase == LC_HTTP_LINE && lc_available(in))
		lc_http_line_begins(message, in);
	if (message->phase != LC_HTTP_BLANK || !lc_available(in))
		return false;
	message->phase = LC_HTTP_REST;
	return lc_take(in) == '\n';
}

LC_INLINE bool lc_http_in_fields(const struct lc_http_message *message)
{
	return message->phase >= LC_HTTP_NAME && message->phase <= LC_HTTP_BLANK;
}

/* Returns true when message->length bytes have gone by. */
LC_INLINE bool lc_http_pass(struct lc_conversation *c, struct lc_input *in,
                            struct lc_http_message *message)
{
	__u32 count = (__u32)lc_min(message->length, LC_HTTP_LONGEST_SKIP);

	message->length -= count;
	count -= lc_pass(in, count);
	if (likely(!count && !message->length))
		return true;
	lc_skip(c, in, count);
	return false;
}

LC_INLINE void lc_http_chunk_size(struct lc_http_message *message, struct lc_input *in)
{
	for (int i = 0; i < 6 && lc_available(in); i++) {
		__u8 byte = lc_peek(in, 0), digit = byte - '0', letter = (byte | ' ') - 'a';

		if (digit > 9 && letter > 5) {
			if (!message->have || (byte > ' ' && byte != ';'))
				lc_lose_sync(in);
			message->phase = LC_HTTP_CHUNK_LINE;
			return;
		}
		message->length = message->length << 4 | (digit > 9 ? letter + 10 : digit);
		message->have = 1;
		lc_advance(in, 1);
		if (message->length >> LC_HTTP_LENGTH_BITS)
			break;
	}
	if (message->length >> LC_HTTP_LENGTH_BITS)
		lc_lose_sync(in);
}

/* One step through a chunked body. After the last chunk come the trailers. */
LC_FUNCTION int lc_http_chunks(struct lc_conversation *c, struct lc_input *in,
                               struct lc_http_message *message)
{
	if (!c || !in || !message)
		return 0;
	if (message->phase == LC_HTTP_CHUNK && lc_http_pass(c, in, message))
		message->phase = LC_HTTP_CHUNK_END;
	if (message->phase == LC_HTTP_CHUNK_END && lc_available(in)) {
		lc_advance(in, lc_peek(in, 0) == '\r');
		if (!lc_available(in))
			return 0;
		if (lc_take(in) != '\n')
			return lc_lose_sync(in);
		lc_http_enter(message, LC_HTTP_CHUNK_SIZE);
	}
	if (message->phase == LC_HTTP_CHUNK_SIZE)
		lc_http_chunk_size(message, in);
	if (message->phase != LC_HTTP_CHUNK_LINE || !lc_find(in, '\n'))
		return 0;
	lc_advance(in, 1);
	message->phase = message->length ? LC_HTTP_CHUNK : LC_HTTP_LINE;
	message->flags = message->length ? 0 : LC_HTTP_TRAILERS;
	return 0;
}

LC_INLINE void lc_http_chunks_begin(struct lc_http_message *message)
{
	message->length = 0;
	lc_http_enter(message, LC_HTTP_CHUNK_SIZE);
}

/*
 * One step through a body, however it is delimited. Returns true at the end of one that has a
 * length.
 */
LC_INLINE bool lc_http_body(struct lc_conversation *c, struct lc_input *in,
                            struct lc_http_message *message)
{
	if (likely(message->phase == LC_HTTP_BODY))
		return lc_http_pass(c, in, message);
	if (message->phase == LC_HTTP_UNTIL_CLOSE)
		lc_skip(c, in, LC_HTTP_LONGEST_SKIP);
	else if (message->phase > LC_HTTP_UNTIL_CLOSE)
		lc_http_chunks(c, in, message);
	return false;
}

#endif

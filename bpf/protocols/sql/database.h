/* What the decoders of Redis, PostgreSQL and MySQL share. */
#ifndef LATCAST_PROTOCOLS_SQL_DATABASE_H
#define LATCAST_PROTOCOLS_SQL_DATABASE_H

#include "protocols/engine/request.h"
#include "protocols/engine/word_scan.h"

#define LC_NAME_BYTES 24 /* a command or a verb, in capitals and filled up with zeros */

LC_INLINE __u64 lc_db_capitals(__u64 word)
{
	return word & ~(word >> 1 & LC_EACH_BYTE * 0x20);
}

/* `count` is 1 to 8. */
LC_INLINE __u64 lc_db_first_bytes(__u64 word, __u32 count)
{
	return word & ~0ULL >> ((64 - 8 * count) & 63);
}

LC_INLINE bool lc_db_is_digit(__u8 byte)
{
	return (__u8)(byte - '0') < 10;
}

LC_INLINE bool lc_db_is_letter(__u8 byte)
{
	return (__u8)((byte | 0x20) - 'a') < 26;
}

LC_INLINE bool lc_db_is_text(__u8 byte)
{
	return (__u8)(byte - ' ') < 0x7f - ' ' || (__u8)(byte - '\t') <= '\r' - '\t';
}

/*
 * Whether a sorted table holds the name. Only such names become kinds: any other first word may be
 * a password in the wrong place. The search has no branch, so the verifier walks it once.
 */
LC_INLINE bool lc_db_is_listed(const char (*table)[LC_NAME_BYTES], __u32 count, const __u64 name[3])
{
	const __u8 *found;
	__u64 index = 0;

	for (; count > 1; count -= count / 2) {
		const __u8 *middle = (const __u8 *)table[index + count / 2];
		__u64 before = 0;

		for (int i = 2; i >= 0; i--)
			before = (__builtin_bswap64(name[i]) -
			          __builtin_bswap64(lc_word_at(middle + 8 * i)) - before) >>
			         63;
		barrier_var(before); /* the verifier would fork at a mask, as at a branch */
		index += (before ^ 1) * (count / 2);
	}
	found = (const __u8 *)table[index];
	return !((name[0] ^ lc_word_at(found)) | (name[1] ^ lc_word_at(found + 8)) |
	         (name[2] ^ lc_word_at(found + 16)));
}

/* Collects a field of 1 to 8 bytes, however it is cut. Returns whether it is whole. */
LC_INLINE bool lc_db_gather(struct lc_input *in, __u64 *field, __u8 *held, __u32 length)
{
	__u32 count = (__u32)lc_min(length - *held, lc_available(in));

	if (!count)
		return false;
	*field = (*held ? *field : 0) | lc_db_first_bytes(lc_peek_word(in, 0), count)
	                                        << (8 * *held & 63);
	lc_advance(in, count);
	*held = *held + count < length ? (__u8)(*held + count) : 0;
	return !*held;
}

/* Like lc_skip(), but if the bytes are in view it returns true, and the step may go on. */
LC_INLINE bool lc_db_skip(struct lc_conversation *c, struct lc_input *in, __u32 count)
{
	if (count <= lc_available(in)) {
		lc_advance(in, count);
		return true;
	}
	lc_skip(c, in, count);
	return false;
}

/* Skips a replication stream, which holds no request. */
LC_INLINE int lc_db_ignore(struct lc_conversation *c, struct lc_input *in)
{
	lc_skip(c, in, LC_U32_MAX);
	return 0;
}

/*
 * The server asks for more of the oldest request: a password, or a file. Its wait so far is carried
 * over, and it is not in flight until lc_db_supplied(), since that time is the client's.
 */
LC_FUNCTION int lc_db_prompted(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_request *request;

	if (!c || !in)
		return 0;
	request = lc_request_of(c, lc_oldest_id(c));
	if (!request || request->flags & LC_ANSWERED)
		return 0;
	lc_carry_wait(c, lc_since(request->start_ns, in->now_ns),
	              (__u64)request->queue << LC_QUEUE_SHIFT);
	lc_clear_in_flight(c, in, request);
	request->start_ns = in->now_ns;
	request->queue = 0;
	request->flags |= LC_DOUBT;
	return 0;
}

/* After a prompt, the client's next message is more of the same request. */
LC_INLINE void lc_db_between_messages(struct lc_conversation *c, struct lc_input *in, bool prompted)
{
	if (prompted && lc_available(in))
		lc_request_goes_on(c, in, lc_oldest_id(c));
	else
		lc_request_sent(c);
}

/*
 * The client begins the last part of what the server asked for, so the request is in flight again.
 */
LC_FUNCTION int lc_db_supplied(struct lc_conversation *c, struct lc_input *in)
{
	struct lc_request *request;

	if (!c || !in)
		return 0;
	request = lc_request_of(c, lc_oldest_id(c));
	if (!request || (request->flags & (LC_DOUBT | LC_ANSWERED)) != LC_DOUBT)
		return 0;
	request->flags &= ~(LC_DOUBT | LC_READ);
	request->at = lc_position(in) - 1;
	lc_set_in_flight(c, in, request);
	return 0;
}

#endif

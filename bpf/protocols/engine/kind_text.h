/* Builds a request's kind, such as `GET /cart`, and stores what does not fit a decoder's state. */
#ifndef LATCAST_PROTOCOLS_ENGINE_KIND_TEXT_H
#define LATCAST_PROTOCOLS_ENGINE_KIND_TEXT_H

#include "protocols/engine/environment.h"

/*
 * in->kind is built from the client's bytes, and only if in->wants_kinds. It outlasts the end of a
 * segment, and lc_request_begins() takes and empties it. To take bytes back, lower its length.
 */
LC_INLINE void lc_kind_put(struct lc_input *in, __u8 byte)
{
	__u64 length = in->kind.length;

	barrier_var(length);
	in->kind.bytes[length & (LC_KIND_BYTES - 1)] = byte;
	in->kind.length = lc_min(length + 1, LC_KIND_BYTES - 1);
}

/* Replaces the text by a literal. */
#define LC_KIND_SET(in, literal)                                                                   \
	do {                                                                                       \
		__builtin_memcpy((in)->kind.bytes, literal, sizeof(literal) - 1);                  \
		(in)->kind.length = sizeof(literal) - 1;                                           \
	} while (0)

/* Clears what lies behind the text, which may be payload. Returns its hash, which is odd. */
LC_FUNCTION __u64 lc_kind_seal(struct lc_kind_text *text)
{
	__u64 hash, last, *words;

	if (!text)
		return 1;
	hash = text->length &= LC_KIND_BYTES - 1;
	words = (void *)text->bytes;
	last = hash / 8;
	barrier_var(last);
	words[last % (LC_KIND_BYTES / 8)] &= (1ULL << 8 * (hash % 8)) - 1;
	/* Without a branch, so that the verifier has one path. */
#pragma GCC unroll 16
	for (__u64 i = 0; i < LC_KIND_BYTES / 8; i++) {
		__u64 behind = last - i;

		barrier_var(behind);
		words[i] &= ~(__u64)((__s64)behind >> 63);
		hash = lc_mix(hash, words[i]);
	}
	return hash | 1;
}

/* Stores the text, and returns a handle that is never 0. Equal texts share one entry. */
LC_FUNCTION __u64 lc_kind_save(struct lc_input *in)
{
	__u64 handle;

	if (!in)
		return 0;
	handle = lc_kind_seal(&in->kind);
	if (!lc_env_text(handle))
		lc_env_set_text(handle, &in->kind);
	return handle;
}

/* Replaces the text by a stored one. If that is forgotten, empties it and returns false. */
LC_FUNCTION int lc_kind_load(struct lc_input *in, __u64 handle)
{
	const struct lc_kind_text *text = lc_env_text(handle);

	if (!in)
		return false;
	in->kind.length = 0;
	if (text && text->length) /* 0 while another CPU is storing it */
		in->kind = *text;
	return in->kind.length != 0;
}

/* A number under a key of this connection's. It may be forgotten, and then reads as 0. */
LC_INLINE void lc_remember(const struct lc_conversation *c, __u32 key, __u64 value)
{
	lc_env_set_number((__u64)c->serial << 32 | key, value);
}

LC_INLINE __u64 lc_recall(const struct lc_conversation *c, __u32 key)
{
	return lc_env_number((__u64)c->serial << 32 | key);
}

#endif

/*
 * The byte cursor. A protocol sees a direction's bytes through a window, which may end anywhere:
 * what it has learned of a message so far belongs in its state.
 */
#ifndef LATCAST_PROTOCOLS_ENGINE_CURSOR_H
#define LATCAST_PROTOCOLS_ENGINE_CURSOR_H

#include "protocols/engine/environment.h"

#define LC_EACH_BYTE 0x0101010101010101ULL

/* The protocol's own part of a conversation. */
#define LC_STATE(type, c)                                                                          \
	({                                                                                         \
		_Static_assert(sizeof(type) <= LC_STATE_BYTES, "the state is too large");          \
		(type *)(void *)(c)->state;                                                        \
	})

/* Bytes in view. */
LC_INLINE __u32 lc_available(const struct lc_input *in)
{
	return in->end - in->next;
}

/* Bytes of this segment, in view or not. */
LC_INLINE __u32 lc_remaining(const struct lc_input *in)
{
	return lc_available(in) + in->left;
}

LC_INLINE __u32 lc_position(const struct lc_input *in)
{
	return in->window_at + in->next;
}

/* Whether the cursor stands at a segment's first byte, where a message is likely to begin. */
LC_INLINE bool lc_starts_segment(const struct lc_input *in)
{
	return lc_position(in) == in->segment_at;
}

LC_INLINE __u8 *lc_window_at(struct lc_input *in, __u64 index)
{
	barrier_var(index);
	return in->window + (index & (LC_WINDOW - 1));
}

/* The byte at `offset`, a constant below LC_LOOKAHEAD; 0 past the end. One must be available. */
LC_INLINE __u8 lc_peek(struct lc_input *in, __u32 offset)
{
	return lc_window_at(in, in->next)[offset];
}

/* A memcpy() from an address of unknown alignment would be eight loads in BPF. */
LC_INLINE __u64 lc_word_at(const __u8 *bytes)
{
#ifdef __bpf__
	return *(const __u64 *)bytes;
#else
	__u64 word;

	__builtin_memcpy(&word, bytes, sizeof(word));
	return word;
#endif
}

/* The same for eight bytes, the first in the low bits. */
LC_INLINE __u64 lc_peek_word(struct lc_input *in, __u32 offset)
{
	return lc_word_at(lc_window_at(in, in->next) + offset);
}

/* `count` must be available. */
LC_INLINE void lc_advance(struct lc_input *in, __u32 count)
{
	in->next += count;
}

LC_INLINE __u8 lc_take(struct lc_input *in)
{
	__u8 byte = lc_peek(in, 0);

	lc_advance(in, 1);
	return byte;
}

/* The top bit of the first byte of `word` that equals `byte`, and maybe of later ones. */
LC_INLINE __u64 lc_matches(__u64 word, __u8 byte)
{
	word ^= LC_EACH_BYTE * byte;
	return (word - LC_EACH_BYTE) & ~word & LC_EACH_BYTE << 7;
}

/* The index of that first byte. BPF has no instruction that counts trailing zeros. */
LC_INLINE __u32 lc_first_match(__u64 matches)
{
	return (__u32)((((matches - 1) ^ matches) & LC_EACH_BYTE) * LC_EACH_BYTE >> 56) - 1;
}

/* Advances to the next `byte` in view and returns true, or else to the end of the window. */
LC_FUNCTION int lc_find(struct lc_input *in, __u8 byte)
{
	if (!in)
		return false;
	for (int i = 0; i < LC_WINDOW / 8 && in->next < in->end; i++) {
		__u64 matches = lc_matches(lc_peek_word(in, 0), byte);

		if (matches) {
			in->next = (__u32)lc_min(in->next + lc_first_match(matches), in->end);
			return in->next < in->end;
		}
		in->next += 8;
	}
	in->next = in->end;
	return false;
}

/* Passes over up to `count` bytes of this segment, unread. Returns how many. */
LC_INLINE __u32 lc_pass(struct lc_input *in, __u32 count)
{
	__u32 hidden;

	if (likely(count <= lc_available(in))) {
		lc_advance(in, count);
		return count;
	}
	count = (__u32)lc_min(count, lc_remaining(in));
	hidden = count - lc_available(in);
	in->window_at += in->end + hidden;
	in->left -= hidden;
	in->next = in->end = 0;
	return count;
}

/*
 * Passes over `count` bytes, in however many segments they come. The step must return after this;
 * the next one follows the last of them, also if `count` is 0.
 */
LC_INLINE void lc_skip(struct lc_conversation *c, struct lc_input *in, __u32 count)
{
	c->skip[in->direction & 1] = count;
	c->flags |= LC_SKIPPING << (in->direction & 1);
}

/* Brings up to `count` more bytes into view. Returns false if they cannot be read. */
LC_INLINE bool lc_extend_here(struct lc_input *in, __u32 count)
{
	__u64 end;

	count = lc_env_read(in, (__u32)lc_min(lc_min(count, in->left), LC_WINDOW - in->end));
	in->left -= count;
	end = in->end += count;
	barrier_var(end);
	if (end > LC_WINDOW)
		return false;
#ifdef __bpf__
	for (int i = 0; i < LC_LOOKAHEAD + 8; i += 8)
		*(volatile __u64 *)(in->window + end + i) = 0;
#else
	__builtin_memset(in->window + end, 0, LC_LOOKAHEAD + 8);
#endif
	return count > 0;
}

/* The same as a global function, which the verifier checks once for all callers. */
LC_FUNCTION int lc_extend(struct lc_input *in, __u32 count)
{
	return in && lc_extend_here(in, count);
}

/* Replaces an exhausted window by the next `count` bytes. */
LC_INLINE bool lc_refill(struct lc_input *in, __u32 count)
{
	in->window_at += in->end;
	in->next = in->end = 0;
	return lc_extend(in, count);
}

/* For bytes that do not parse. The connection is timed by turns until it is recognised again. */
LC_INLINE int lc_lose_sync(struct lc_input *in)
{
	in->sync_lost = true;
	return 0;
}

#endif

/* Text, eight bytes at a time. A mask has the top bit of each byte that it marks. */
#ifndef LATCAST_PROTOCOLS_ENGINE_WORD_SCAN_H
#define LATCAST_PROTOCOLS_ENGINE_WORD_SCAN_H

#include "protocols/engine/cursor.h"

#define LC_TOP_BITS   (LC_EACH_BYTE << 7)
#define LC_LOWER_CASE (LC_EACH_BYTE << 5)

/* A literal of up to eight bytes, as lc_peek_word() would give it. */
#define LC_LETTER(text, i) ((__u64)(__u8)(text "\0\0\0\0\0\0\0")[i] << 8 * (i))
#define LC_WORD(text)                                                                              \
	(LC_LETTER(text, 0) | LC_LETTER(text, 1) | LC_LETTER(text, 2) | LC_LETTER(text, 3) |       \
	 LC_LETTER(text, 4) | LC_LETTER(text, 5) | LC_LETTER(text, 6) | LC_LETTER(text, 7))

/* All bits of the first `count` bytes, for 0 to 8. Two shifts, since one of 64 is undefined. */
LC_INLINE __u64 lc_first_bytes(__u64 count)
{
	return (1ULL << 4 * count << 4 * count) - 1;
}

/* Marks the first space or control character, and maybe later bytes. */
LC_INLINE __u64 lc_blanks(__u64 word)
{
	return (word - LC_EACH_BYTE * '!') & ~word & LC_TOP_BITS;
}

/* Marks exactly the bytes from `low` to `high`, which are ASCII. */
LC_INLINE __u64 lc_bytes_between(__u64 word, __u8 low, __u8 high)
{
	__u64 ascii = word & ~LC_TOP_BITS;

	return (ascii + LC_EACH_BYTE * (0x80 - low)) & ~(ascii + LC_EACH_BYTE * (0x7f - high)) &
	       ~word & LC_TOP_BITS;
}

/* How many bytes come before the first marked one: 8 if there is none. */
LC_INLINE __u32 lc_bytes_before(__u64 mask)
{
	return (__u32)((((mask - 1) & ~mask) >> 7 & LC_EACH_BYTE) * LC_EACH_BYTE >> 56);
}

/* The value of a word's first `count` bytes, which are 1 to 8 decimal digits. */
LC_INLINE __u64 lc_number_of(__u64 word, __u32 count)
{
	word = word << 8 * (8 - count) & LC_EACH_BYTE * 0x0f;
	word = (word * 10 + (word >> 8)) & 0x00ff00ff00ff00ffULL;
	word = (word * 100 + (word >> 16)) & 0x0000ffff0000ffffULL;
	return (__u32)(word * 10000 + (word >> 32));
}

LC_INLINE void lc_store_word(__u8 *bytes, __u64 word)
{
#ifdef __bpf__
	*(__u64 *)bytes = word;
#else
	__builtin_memcpy(bytes, &word, sizeof(word));
#endif
}

/* Like lc_kind_put(), for the first `count` bytes of a word. */
LC_INLINE void lc_kind_put_word(struct lc_input *in, __u64 word, __u32 count)
{
	__u64 length = in->kind.length;

	barrier_var(length);
	/* At the end of the text this spills into the length. */
	lc_store_word((__u8 *)&in->kind + (length & (LC_KIND_BYTES - 1)), word);
	__asm__ volatile("" ::: "memory");
	in->kind.length = lc_min(length + count, LC_KIND_BYTES - 1);
}

#endif

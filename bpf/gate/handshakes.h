/*
 * The gate's short memory of its verdicts. The listener is looked up not only for a SYN, and
 * sk_lookup cannot see the flags: the last ACK of a SYN-cookie handshake comes by too, and must
 * pass if its SYN did. One word per connection, at its hash; a collision forgets the older one.
 */
#ifndef LATCAST_BPF_HANDSHAKES_H
#define LATCAST_BPF_HANDSHAKES_H

#include "maps.h"

#define ADMITTED_MEMORY_MS 16000 /* a last ACK that is lost comes again after 1, 3, 7 and 15 s */
/* A SYN that meets TIME_WAIT is first answered with an ACK, and sent again within two jiffies. */
#define REFUSED_MEMORY_MS 30
/* By other systems than Linux, after a second. */
#define RETRY_FROM_MS 900
#define RETRY_TO_MS   1200

enum past_verdict {
	NEVER_SEEN,
	WAS_ADMITTED,
	JUST_REFUSED,
	REFUSED_A_RETRY_AGO,
};

/* `address_tail` is the client's last four bytes, which IPv4 shares with its mapped form. */
static __always_inline __u64 handshake_hash(__be32 address_tail, __be16 client_port, __u16 port)
{
	__u64 hash =
		((__u64)address_tail << 32 | (__u32)client_port << 16 | port) * LC_GOLDEN_RATIO;

	return (hash ^ hash >> 32) * LC_GOLDEN_RATIO;
}

static __always_inline __u64 *handshake_word(__u64 hash)
{
	__u32 index = (hash >> 49) % HANDSHAKE_SLOTS;

	return bpf_map_lookup_elem(&lc_handshakes, &index);
}

/* A word is 30 bits of the hash, 2 of the verdict, and 32 of the time in milliseconds. */
static __always_inline __u64 handshake_tag(__u64 hash)
{
	return hash >> 19 << 34;
}

static __always_inline bool is_word_of(__u64 word, __u64 hash)
{
	return (word ^ handshake_tag(hash)) >> 34 == 0;
}

static __always_inline void remember_verdict(__u64 hash, enum past_verdict verdict, __u64 now_ns)
{
	__u64 *word = handshake_word(hash);

	if (word)
		*word = handshake_tag(hash) | (__u64)verdict << 32 | (__u32)(now_ns / 1000000);
}

static __always_inline enum past_verdict recall_verdict(__u64 hash, __u64 now_ns)
{
	const __u64 *stored = handshake_word(hash);
	__u64 word = stored ? READ_ONCE(*stored) : 0;
	enum past_verdict verdict = word >> 32 & 3;
	__u32 age_ms = (__u32)(now_ns / 1000000) - (__u32)word;

	if (!is_word_of(word, hash))
		return NEVER_SEEN;
	if (verdict == JUST_REFUSED && age_ms >= RETRY_FROM_MS && age_ms <= RETRY_TO_MS)
		return REFUSED_A_RETRY_AGO;
	return age_ms <= (verdict == WAS_ADMITTED ? ADMITTED_MEMORY_MS : REFUSED_MEMORY_MS)
	               ? verdict
	               : NEVER_SEEN;
}

/* The handshake is over. The next one from the same port is a new connection. */
static __always_inline void forget_verdict(__u64 hash)
{
	__u64 *word = handshake_word(hash);

	if (word && is_word_of(*word, hash))
		*word = 0;
}

#endif

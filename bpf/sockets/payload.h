/* Reads a few bytes of a packet's payload. They are compared and dropped, never stored. */
#ifndef LATCAST_BPF_PAYLOAD_H
#define LATCAST_BPF_PAYLOAD_H

#include "sockets/direct_map.h"

#define PEEK_FRAGMENTS 6

struct peek {
	__u64 bytes;
	__u32 count; /* read so far */
	__u32 skip;  /* still to pass over */
};

/* Takes what `peek` wants from one contiguous piece of the packet. Returns whether it is full. */
__noinline int lc_peek_piece(struct peek *peek, __u64 address, __u32 length)
{
	__u64 bytes = 0;
	__u64 count;

	if (!peek)
		return true;
	if (peek->skip >= length) {
		peek->skip -= length;
		return false;
	}
	count = lc_min(length - peek->skip, sizeof(bytes) - peek->count);
	barrier_var(count);
	if (count > sizeof(bytes) ||
	    bpf_probe_read_kernel(&bytes, count, (void *)(address + peek->skip)))
		return true;
	peek->bytes |= bytes << (8 * peek->count);
	peek->count += count;
	peek->skip = 0;
	return peek->count == sizeof(bytes);
}

/* Eight bytes from `offset` in the segment, the first in the low bits; 0 for what is not there. */
__noinline __u64 lc_peek(const struct segment *segment, __u32 offset)
{
	const struct skb_shared_info *shared;
	const struct sk_buff *skb;
	struct peek peek = {0};
	__u32 length, linear;
	__u8 fragments;

	if (!segment)
		return 0;
	skb = (const void *)segment->skb;
	length = BPF_CORE_READ(skb, len);
	if (segment->length > length)
		return 0;
	peek.skip = length - segment->length + offset;
	linear = length - BPF_CORE_READ(skb, data_len);
	if (peek.skip >= linear)
		peek.skip -= linear;
	else if (lc_peek_piece(&peek, (__u64)BPF_CORE_READ(skb, data), linear))
		return peek.bytes;
	if (!settings.direct_map_base)
		return peek.bytes;

	shared = (const void *)(BPF_CORE_READ(skb, head) + BPF_CORE_READ(skb, end));
	fragments = BPF_CORE_READ(shared, nr_frags);
	for (__u32 i = 0; i < PEEK_FRAGMENTS && i < fragments; i++) {
		skb_frag_t fragment;

		bpf_probe_read_kernel(&fragment, sizeof(fragment),
		                      (const char *)shared + bpf_core_field_offset(shared->frags) +
		                              i * sizeof(fragment));
		/* The low bit marks a device's memory, which has no page. */
		if (fragment.page & 1 ||
		    lc_peek_piece(&peek,
		                  page_address(settings.direct_map_base, fragment.page) +
		                          fragment.offset,
		                  fragment.len))
			break;
	}
	return peek.bytes;
}

static __always_inline __u8 byte_at(__u64 bytes, int index)
{
	return bytes >> (8 * index);
}

#endif

/* Copies a packet's bytes into the cursor's window, which user space never reads. */
#ifndef LATCAST_BPF_SOCKETS_PAYLOAD_H
#define LATCAST_BPF_SOCKETS_PAYLOAD_H

#include "sockets/access.h"
#include "sockets/connection_table.h"
#include "sockets/direct_map.h"

#define MOST_FRAGMENTS 45 /* the largest CONFIG_MAX_SKB_FRAGS */
#define MOST_CHAINED   48 /* packets that receive offload has strung together */
#define PIECES_A_READ  3

struct piece {
	__u64 address;
	__u32 length;
	__u32 offset; /* of the byte that is sought, counted from the fragment being searched */
};

static __always_inline void note_source(struct lc_source *source, const struct sk_buff *skb)
{
	source->address = (__u64)KREAD(skb, data);
	source->more = (__u64)KREAD(skb, head) + KREAD(skb, end);
	source->length = KREAD(skb, len);
	source->linear = source->length - KREAD(skb, data_len);
}

/* Returns whether one of the packet's pages holds the byte. */
__noinline int lc_search_fragments(struct piece *piece, __u64 shared_info)
{
	const struct skb_shared_info *info = (const void *)shared_info;
	__u64 next = shared_info + bpf_core_field_offset(info->frags);
	__u64 end = next + BPF_CORE_READ(info, nr_frags) * sizeof(skb_frag_t);
	skb_frag_t fragment;

	if (!piece || !settings.direct_map_base)
		return false;
	for (int i = 0; i < MOST_FRAGMENTS && next < end; i++, next += sizeof(fragment)) {
		bpf_probe_read_kernel(&fragment, sizeof(fragment), (void *)next);
		if (piece->offset < fragment.len)
			goto found;
		piece->offset -= fragment.len;
	}
	return false;
found:
	piece->address = page_address(settings.direct_map_base, fragment.page) + fragment.offset +
	                 piece->offset;
	/* The low bit marks a device's memory, which has no page. */
	piece->length = fragment.page & 1 ? 0 : fragment.len - piece->offset;
	return true;
}

/*
 * Searches the packets on frag_list. If the byte lies in one's linear part, fills in `piece` and
 * returns 0. If it lies in one's pages, returns that packet's shared info.
 */
__noinline __u64 lc_search_chain(struct piece *piece, __u64 shared_info)
{
	const struct sk_buff *skb =
		BPF_CORE_READ((const struct skb_shared_info *)shared_info, frag_list);
	__u32 length = 0, linear;

	if (!piece || !settings.direct_map_base)
		return 0;
	for (int i = 0; i < MOST_CHAINED && skb; i++, skb = BPF_CORE_READ(skb, next)) {
		length = BPF_CORE_READ(skb, len);
		if (piece->offset < length)
			goto found;
		piece->offset -= length;
	}
	return 0;
found:
	linear = length - BPF_CORE_READ(skb, data_len);
	if (piece->offset >= linear) {
		piece->offset -= linear;
		return (__u64)BPF_CORE_READ(skb, head) + BPF_CORE_READ(skb, end);
	}
	piece->address = (__u64)BPF_CORE_READ(skb, data) + piece->offset;
	piece->length = linear - piece->offset;
	return 0;
}

/* Most segments lie in their first page. Leaves `piece` as it is if the byte does not. */
static __always_inline bool search_first_fragment(struct piece *piece, __u64 shared_info)
{
#ifdef CAST_TO
	const struct skb_shared_info *info = CAST_TO(struct skb_shared_info, shared_info);
	const struct bio_vec *first =
		CAST_TO(struct bio_vec, shared_info + bpf_core_field_offset(info->frags));
	__u64 page = key_of(first->bv_page);
	__u32 length = first->bv_len;

	if (unlikely(!settings.direct_map_base || !info->nr_frags || piece->offset >= length ||
	             page & 1))
		return false;
	piece->address =
		page_address(settings.direct_map_base, page) + first->bv_offset + piece->offset;
	piece->length = length - piece->offset;
	return true;
#else
	(void)piece, (void)shared_info;
	return false;
#endif
}

/* Copies the next contiguous run of `count` bytes, `done` of which are copied. Returns its size. */
static __always_inline __u32 read_piece(struct lc_input *in, __u32 done, __u32 count)
{
	const struct lc_source *source = &in->source;
	struct piece piece = {.offset = source->length - in->left + done};
	__u64 to = in->end + done, length, chained;

	if (piece.offset < source->linear) {
		piece.address = source->address + piece.offset;
		piece.length = source->linear - piece.offset;
	} else {
		piece.offset -= source->linear;
		if (!search_first_fragment(&piece, source->more) &&
		    !lc_search_fragments(&piece, source->more)) {
			chained = lc_search_chain(&piece, source->more);
			if (chained)
				lc_search_fragments(&piece, chained);
		}
	}
	length = lc_min(piece.length, count - done);
	barrier_var(to);
	barrier_var(length);
	if (unlikely(to >= LC_WINDOW || length > LC_WINDOW ||
	             bpf_probe_read_kernel(in->window + to, length, (void *)piece.address)))
		return 0;
	return length;
}

static __always_inline __u32 read_payload(struct lc_input *in, __u32 count)
{
	__u32 done = 0, length = 1;

	if (in->left > in->source.length)
		return 0;
	for (int i = 0; i < PIECES_A_READ && length && done < lc_min(count, LC_LOOKAHEAD); i++) {
		length = read_piece(in, done, count);
		done += length;
	}
	return done;
}

#endif

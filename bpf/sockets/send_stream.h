/*
 * Positions in the stream that a socket sends, taken from its sequence numbers. The socket's count
 * of sent bytes will not do: after a local drop TCP sends the same bytes again, and counts them
 * as new.
 */
#ifndef LATCAST_BPF_SOCKETS_SEND_STREAM_H
#define LATCAST_BPF_SOCKETS_SEND_STREAM_H

#include "sockets/connection_table.h"
#include "sockets/tcp.h"

/* The sequence number of the stream's first byte. On the side that connects, bytes_acked also
 * counts the SYN. */
static __always_inline __u32 first_sequence(const struct tcp_sock *tp, enum lc_side side)
{
	return KREAD(tp, snd_una) - (__u32)KREAD(tp, bytes_acked) + (side == LC_UPSTREAM);
}

/* How far TCP has sent, not counting a packet that is leaving now. A FIN counts as a byte. */
static __always_inline __u32 sent_position(const struct tcp_sock *tp, enum lc_side side)
{
	return KREAD(tp, snd_nxt) - first_sequence(tp, side);
}

static __always_inline __u32 bytes_unsent(const struct tcp_sock *tp)
{
	return KREAD(tp, write_seq) - KREAD(tp, snd_nxt);
}

/* How far the data of a socket that is about to end was sent. */
static __always_inline __u32 final_sent_position(const struct tcp_sock *tp, enum lc_side side)
{
	const __u32 states_after_fin = 1 << BPF_TCP_FIN_WAIT1 | 1 << BPF_TCP_FIN_WAIT2 |
	                               1 << BPF_TCP_CLOSING | 1 << BPF_TCP_LAST_ACK |
	                               1 << BPF_TCP_CLOSE;

	/* In TCP_CLOSE it is no longer known whether there was a FIN, so one is assumed. */
	return sent_position(tp, side) -
	       (states_after_fin >> (COMMON(tp, skc_state) & 31) & 1 && !bytes_unsent(tp));
}

/* The data in a packet, by sequence numbers. */
struct sequence_range {
	__u32 first;
	__u32 length;
};

/* If a tunnel or IPsec has wrapped the packet, these numbers are some other header's bytes. */
static __always_inline struct sequence_range range_of(const struct sk_buff *skb)
{
	__u64 header = key_of(KREAD(skb, head)) + KREAD(skb, transport_header);
	__u32 length = key_of(KREAD(skb, data)) + KREAD(skb, len) - header;
#ifdef CAST_TO
	const struct tcphdr *tcp = CAST_TO(struct tcphdr, header);

	return (struct sequence_range){bpf_ntohl(tcp->seq),
	                               length - 4 * BPF_CORE_READ_BITFIELD(tcp, doff)};
#else
	__be32 words[4]; /* the ports, the two numbers, and the header's length with the flags */

	bpf_probe_read_kernel(words, sizeof(words), (void *)header);
	return (struct sequence_range){bpf_ntohl(words[1]),
	                               length - 4 * (bpf_ntohl(words[3]) >> 28)};
#endif
}

static __always_inline bool is_under_ipsec(const struct tcp_sock *tp)
{
	const struct dst_entry *route = KREAD((const struct sock *)tp, sk_dst_cache);

	return bpf_core_field_exists(route->xfrm) && route && KREAD(route, xfrm);
}

/*
 * The position at which a departing packet's data ends; `seen` if it brings nothing new. New data
 * begins at snd_nxt. A packet that was held up on its way, as for ARP, begins at `seen`.
 */
static __always_inline __u32 departure_end(const struct tcp_sock *tp, const struct sk_buff *skb,
                                           enum lc_side side, __u32 seen)
{
	__u32 first = first_sequence(tp, side), counted, written;
	struct sequence_range range;

	if (KREAD(skb, truesize) == PURE_ACK_TRUESIZE)
		return seen;
	range = range_of(skb);
	if (likely(range.first - first == seen) || range.first == KREAD(tp, snd_nxt))
		return range.length ? range.first - first + range.length : seen;
	if (!is_under_ipsec(tp))
		return seen;
	/* IPsec hides the header before any device sees it, so the count of bytes must serve. */
	counted = KREAD(tp, bytes_sent) - KREAD(tp, bytes_retrans);
	written = KREAD(tp, write_seq) - first;
	return lc_beyond(counted, written) ? written : counted;
}

#endif

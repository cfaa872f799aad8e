/* Parses a TCP segment at a device's ingress, and rewrites its packet into a reset or a reply. */
#ifndef LATCAST_BPF_GATE_HTTP503_SEGMENT_H
#define LATCAST_BPF_GATE_HTTP503_SEGMENT_H

#include "maps.h"

#define ETHERTYPE_IPV4 0x0800
#define ETHERTYPE_IPV6 0x86dd
#define DONT_FRAGMENT  0x4000
#define FRAGMENT_BITS  0x3fff
#define TCPHDR_RST     0x04
#define TCPHDR_PSH     0x08
#define TCPHDR_URG     0x20
#define TIMESTAMPS     bpf_htonl(0x0101080a) /* two NOPs, and the option's kind and length */

#define REPLY                                                                                      \
	"HTTP/1.1 503 Service Unavailable\r\nRetry-After: 1\r\nContent-Length: 0\r\n"              \
	"Connection: close\r\n\r\n"
#define REPLY_BYTES (sizeof(REPLY) - 1)

struct ipv4 {
	__u8 version, tos;
	__be16 length, id, fragment;
	__u8 ttl, protocol;
	__u16 checksum;
	__be32 source, destination;
};

struct ipv6 {
	__be32 version;
	__be16 length;
	__u8 protocol, ttl;
	__be32 source[4], destination[4];
};

struct tcp {
	__be16 source, destination;
	__be32 seq, ack;
	__u8 size, flags;
	__be16 window;
	__u16 checksum, urgent;
};

struct timestamps {
	__be32 kind, value, echo;
};

/* IPv4 as ::ffff:a.b.c.d. */
struct flow {
	__u64 netns;
	__be32 client[4], server[4];
	__be16 client_port, server_port;
	__u32 zero;
};

struct segment {
	struct flow flow;
	__u32 ip_at;
	__u32 length; /* of its data */
	struct tcp tcp;
	struct timestamps timestamps; /* zeros if it has none */
	__u8 ttl;
	bool is_ipv4;
	bool is_plain; /* it has no other option, and the frame ends with it */
};

/* The headers and data of the rewritten packet. */
struct packet {
	union {
		struct ipv4 v4;
		struct ipv6 v6;
	} ip;
	struct ipv6 pseudo; /* has the checksum of the IPv4 or IPv6 pseudo-header */
	struct tcp tcp;
	__u8 rest[sizeof(struct timestamps) + (REPLY_BYTES + 3) / 4 * 4];
	__u32 rest_length;
	bool to_client;
};

static __always_inline __u32 ip_size(bool is_ipv4)
{
	return is_ipv4 ? sizeof(struct ipv4) : sizeof(struct ipv6);
}

/* Returns the packet's length, or 0 unless a TCP header follows directly. */
static __always_inline __u32 read_ip(struct __sk_buff *skb, struct segment *segment)
{
	struct flow *flow = &segment->flow;
	struct ipv4 v4;
	struct ipv6 v6;

	if (segment->is_ipv4) {
		if (bpf_skb_load_bytes(skb, segment->ip_at, &v4, sizeof(v4)) ||
		    v4.version != 0x45 || v4.protocol != IPPROTO_TCP ||
		    v4.fragment & bpf_htons(FRAGMENT_BITS))
			return 0;
		flow->client[2] = flow->server[2] = MAPPED_IPV4;
		flow->client[3] = v4.source;
		flow->server[3] = v4.destination;
		segment->ttl = v4.ttl;
		/* Receive offload leaves 0 where the length does not fit. */
		return v4.length ? bpf_ntohs(v4.length) : skb->len - segment->ip_at;
	}
	if (bpf_skb_load_bytes(skb, segment->ip_at, &v6, sizeof(v6)) || v6.protocol != IPPROTO_TCP)
		return 0;
	__builtin_memcpy(flow->client, v6.source, sizeof(v6.source));
	__builtin_memcpy(flow->server, v6.destination, sizeof(v6.destination));
	segment->ttl = v6.ttl;
	return v6.length ? bpf_ntohs(v6.length) + sizeof(v6) : skb->len - segment->ip_at;
}

/* `segment` is zeros but for ip_at and is_ipv4. */
__noinline int lc_read_segment(struct __sk_buff *skb, struct segment *segment)
{
	__u32 total, tcp_at, size;

	if (!segment)
		return false;
	total = read_ip(skb, segment);
	tcp_at = segment->ip_at + ip_size(segment->is_ipv4);
	if (!total || bpf_skb_load_bytes(skb, tcp_at, &segment->tcp, sizeof(segment->tcp)))
		return false;
	size = 4 * (segment->tcp.size >> 4);
	if (size < sizeof(struct tcp) || ip_size(segment->is_ipv4) + size > total ||
	    segment->ip_at + total > skb->len)
		return false;
	if (size >= sizeof(struct tcp) + sizeof(struct timestamps))
		bpf_skb_load_bytes(skb, tcp_at + sizeof(struct tcp), &segment->timestamps,
		                   sizeof(segment->timestamps));
	if (segment->timestamps.kind != TIMESTAMPS)
		segment->timestamps = (struct timestamps){0};
	segment->flow.client_port = segment->tcp.source;
	segment->flow.server_port = segment->tcp.destination;
	segment->length = total - ip_size(segment->is_ipv4) - size;
	segment->is_plain =
		segment->ip_at + total == skb->len &&
		size == sizeof(struct tcp) +
				(segment->timestamps.kind ? sizeof(struct timestamps) : 0);
	return true;
}

static __always_inline __u16 fold_sum(__u32 sum)
{
	sum = (sum & 0xffff) + (sum >> 16);
	return ~(sum + (sum >> 16));
}

static __always_inline void address_packet(struct packet *packet, const struct segment *segment,
                                           __u32 tcp_length)
{
	const struct flow *flow = &segment->flow;
	struct ipv6 *v6 = &packet->pseudo;
	struct ipv4 *v4 = &packet->ip.v4;

	__builtin_memcpy(v6->source, packet->to_client ? flow->server : flow->client, 16);
	__builtin_memcpy(v6->destination, packet->to_client ? flow->client : flow->server, 16);
	packet->tcp.source = packet->to_client ? flow->server_port : flow->client_port;
	packet->tcp.destination = packet->to_client ? flow->client_port : flow->server_port;
	v6->length = bpf_htons(tcp_length);
	/*
	 * The ::ffff: prefix does not change a checksum, and the TTL field lies where the
	 * pseudo-header's protocol must be summed.
	 */
	v6->ttl = IPPROTO_TCP;
	if (!segment->is_ipv4) {
		packet->ip.v6 = *v6;
		packet->ip.v6.version = bpf_htonl(6 << 28);
		packet->ip.v6.protocol = IPPROTO_TCP;
		packet->ip.v6.ttl = segment->ttl;
		return;
	}
	*v4 = (struct ipv4){
		.version = 0x45,
		.length = bpf_htons(sizeof(*v4) + tcp_length),
		.fragment = bpf_htons(DONT_FRAGMENT),
		.ttl = segment->ttl,
		.protocol = IPPROTO_TCP,
		.source = v6->source[3],
		.destination = v6->destination[3],
	};
	v4->checksum = fold_sum(bpf_csum_diff(NULL, 0, (void *)v4, sizeof(*v4), 0));
}

/*
 * Replaces everything after the link-layer header. The caller zeroes `packet` and sets only
 * `to_client`, `rest`, and the TCP header's sequence numbers, size, flags and window. After a
 * failure the packet must be dropped.
 */
__noinline int lc_rewrite(struct __sk_buff *skb, const struct segment *segment,
                          struct packet *packet)
{
	__u32 tcp_at, checksum_at;
	__u64 tcp_length;

	if (!segment || !packet)
		return false;
	tcp_at = segment->ip_at + ip_size(segment->is_ipv4);
	checksum_at = tcp_at + offsetof(struct tcp, checksum);
	tcp_length = sizeof(struct tcp) + (__u64)packet->rest_length;
	address_packet(packet, segment, tcp_length);
	barrier_var(tcp_length);
	if (tcp_length > sizeof(struct tcp) + sizeof(packet->rest))
		return false;
	/* Truncating first makes the kernel discard a CHECKSUM_COMPLETE value of the old bytes. */
	if (bpf_skb_change_tail(skb, tcp_at + sizeof(struct tcp), 0) ||
	    (packet->rest_length && bpf_skb_change_tail(skb, tcp_at + tcp_length, 0)) ||
	    (segment->is_ipv4
	             ? bpf_skb_store_bytes(skb, segment->ip_at, &packet->ip, sizeof(struct ipv4), 0)
	             : bpf_skb_store_bytes(skb, segment->ip_at, &packet->ip, sizeof(struct ipv6),
	                                   0)) ||
	    bpf_skb_store_bytes(skb, tcp_at, &packet->tcp, tcp_length, 0))
		return false;
	/*
	 * With CHECKSUM_PARTIAL the kernel applies only the first update, and the device does the
	 * rest.
	 */
	return !bpf_l4_csum_replace(
		       skb, checksum_at, 0,
		       bpf_csum_diff(NULL, 0, (void *)&packet->pseudo, sizeof(packet->pseudo), 0),
		       BPF_F_PSEUDO_HDR) &&
	       !bpf_l4_csum_replace(skb, checksum_at, 0,
	                            bpf_csum_diff(NULL, 0, (void *)&packet->tcp,
	                                          sizeof(struct tcp) + sizeof(packet->rest), 0),
	                            0);
}

#endif

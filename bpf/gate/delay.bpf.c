/* --shed-mode delay: netfilter's input hook drops the SYN, and the client sends it again later. */
#include "gate/verdict.h"

extern int bpf_dynptr_from_skb(struct __sk_buff *skb, __u64 flags,
                               struct bpf_dynptr *packet) __ksym;

/* Offsets in the headers, which are wire formats. */
#define IPV4_PROTOCOL 9
#define IPV4_SOURCE   12
#define IPV6_NEXT     6
#define IPV6_SOURCE   8
#define IPV6_HEADER   40

struct tcp_start {
	__be16 source_port;
	__be16 port;
	__be32 seq;
	__be32 ack_seq;
	__u8 length;
	__u8 flags;
};

/* libbpf 1.1 knows no section for netfilter, so the loader sets the type. */
SEC("netfilter")
int lc_gate_delay(struct bpf_nf_ctx *context)
{
	struct visitor visitor = {0};
	struct bpf_dynptr packet;
	struct tcp_start tcp;
	__u8 ip[IPV4_PROTOCOL + 1];
	bool is_ipv4;

	if (bpf_dynptr_from_skb((struct __sk_buff *)context->skb, 0, &packet) ||
	    bpf_dynptr_read(ip, sizeof(ip), &packet, 0, 0))
		return NF_ACCEPT;
	/* A SYN behind an IPv6 extension header passes. */
	is_ipv4 = ip[0] >> 4 == 4;
	if ((is_ipv4 ? ip[IPV4_PROTOCOL] : ip[IPV6_NEXT]) != IPPROTO_TCP ||
	    bpf_dynptr_read(&tcp, sizeof(tcp), &packet, is_ipv4 ? (ip[0] & 15) * 4 : IPV6_HEADER,
	                    0) ||
	    (tcp.flags & (TCPHDR_SYN | TCPHDR_ACK)) != TCPHDR_SYN)
		return NF_ACCEPT;

	visitor.port = bpf_ntohs(tcp.port);
	visitor.client_port = tcp.source_port;
	if (!port_watched(LC_SERVER, visitor.port))
		return NF_ACCEPT;
	visitor.address[2] = IPV4_MAPPED;
	if (is_ipv4)
		bpf_dynptr_read(&visitor.address[3], sizeof(__be32), &packet, IPV4_SOURCE, 0);
	else
		bpf_dynptr_read(visitor.address, sizeof(visitor.address), &packet, IPV6_SOURCE, 0);
	return shed(&visitor) ? NF_DROP : NF_ACCEPT;
}

/*
 * The gate's programs at netfilter's input hook, where a SYN's flags and options can be seen.
 * libbpf 1.1 knows no section for netfilter, so the loader sets their type.
 */
#include "gate/visitor.h"

extern int bpf_dynptr_from_skb(struct __sk_buff *skb, __u64 flags,
                               struct bpf_dynptr *packet) __ksym;

/* Offsets in the headers, which are wire formats. The destination follows the source. */
#define IPV4_PROTOCOL 9
#define IPV4_SOURCE   12
#define IPV6_NEXT     6
#define IPV6_SOURCE   8
#define IPV6_HEADER   40
#define TCP_HEADER    20

#define OPTION_END   0
#define OPTION_NOP   1
#define OPTION_MPTCP 30
#define MPTCP_JOIN   1
#define MOST_OPTIONS 16

struct tcp_start {
	__be16 source_port;
	__be16 port;
	__be32 seq;
	__be32 ack_seq;
	__u8 length;
	__u8 flags;
};

enum packet_kind {
	OTHER_PACKET,
	NEW_CONNECTION,
	NEW_SUBFLOW, /* of an established MPTCP connection */
};

static __always_inline bool has_join_option(struct bpf_dynptr *packet, __u32 at, __u32 end)
{
	for (int i = 0; i < MOST_OPTIONS && at < end; i++) {
		__u8 option[3]; /* kind, length, and MPTCP's subtype */

		if (bpf_dynptr_read(option, sizeof(option), packet, at, 0) ||
		    option[0] == OPTION_END)
			break;
		if (option[0] == OPTION_MPTCP)
			return option[2] >> 4 == MPTCP_JOIN;
		at += option[0] == OPTION_NOP ? 1 : option[1];
	}
	return false;
}

static __always_inline enum packet_kind read_syn(struct bpf_nf_ctx *context,
                                                 struct visitor *visitor)
{
	struct bpf_dynptr packet;
	struct tcp_start tcp;
	__u8 ip[IPV4_PROTOCOL + 1];
	bool is_ipv4;
	__u32 at;

	if (bpf_dynptr_from_skb((struct __sk_buff *)context->skb, 0, &packet) ||
	    bpf_dynptr_read(ip, sizeof(ip), &packet, 0, 0))
		return OTHER_PACKET;
	/* A SYN behind an IPv6 extension header passes. */
	is_ipv4 = ip[0] >> 4 == 4;
	at = is_ipv4 ? (ip[0] & 15) * 4 : IPV6_HEADER;
	if ((is_ipv4 ? ip[IPV4_PROTOCOL] : ip[IPV6_NEXT]) != IPPROTO_TCP ||
	    bpf_dynptr_read(&tcp, sizeof(tcp), &packet, at, 0) ||
	    (tcp.flags & (TCPHDR_SYN | TCPHDR_ACK)) != TCPHDR_SYN)
		return OTHER_PACKET;

	visitor->port = bpf_ntohs(tcp.port);
	visitor->client_port = tcp.source_port;
	if (!port_watched(LC_SERVER, visitor->port))
		return OTHER_PACKET;
	if (is_ipv4) {
		visitor->address[2] = visitor->local[2] = MAPPED_IPV4;
		bpf_dynptr_read(&visitor->address[3], sizeof(__be32), &packet, IPV4_SOURCE, 0);
		bpf_dynptr_read(&visitor->local[3], sizeof(__be32), &packet,
		                IPV4_SOURCE + sizeof(__be32), 0);
	} else {
		bpf_dynptr_read(visitor->address, sizeof(visitor->address), &packet, IPV6_SOURCE,
		                0);
		bpf_dynptr_read(visitor->local, sizeof(visitor->local), &packet,
		                IPV6_SOURCE + sizeof(visitor->address), 0);
	}
	return has_join_option(&packet, at + TCP_HEADER, at + (tcp.length >> 4) * 4)
	               ? NEW_SUBFLOW
	               : NEW_CONNECTION;
}

/* --shed-mode delay: drops the SYN, and the client sends it again later. */
SEC("netfilter")
int lc_gate_delay(struct bpf_nf_ctx *context)
{
	struct visitor visitor = {0};

	return read_syn(context, &visitor) == NEW_CONNECTION && shed(&visitor, false) ? NF_DROP
	                                                                              : NF_ACCEPT;
}

/* --shed-mode refuse: vouches for a subflow, which the listener lookup cannot tell from others. */
SEC("netfilter")
int lc_subflow(struct bpf_nf_ctx *context)
{
	struct visitor visitor = {0};

	if (read_syn(context, &visitor) == NEW_SUBFLOW)
		remember_verdict(visitor_hash(&visitor), WAS_ADMITTED, bpf_ktime_get_ns());
	return NF_ACCEPT;
}

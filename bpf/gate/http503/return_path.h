/*
 * Whether a 503 can stand in for the server's reply. The 503 is the request's packet with its
 * addresses swapped, and it leaves by the request's device without passing this namespace's IP
 * hooks. So the server's own replies must be just such mirror images, on the same device.
 */
#ifndef LATCAST_BPF_GATE_HTTP503_RETURN_PATH_H
#define LATCAST_BPF_GATE_HTTP503_RETURN_PATH_H

#include "gate/http503/segment.h"

#define DEVICE_ETHERNET 1
#define DEVICE_LOOPBACK 772

#define NFCT_INFOMASK  7UL
#define IPS_SRC_NAT    (1 << 4)
#define IPS_DST_NAT    (1 << 5)
#define IPS_SEQ_ADJUST (1 << 6)

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)

struct net_device___route {
	int ifindex;
	unsigned short type;
	possible_net_t nd_net;
};

struct dst_entry___route {
	struct net_device___route *dev;
	void *xfrm;
	void *lwtstate;
};

struct sock___route {
	struct dst_entry___route *sk_dst_cache;
};

struct sk_buff___route {
	struct net_device___route *dev;
	__u16 mac_len;
	unsigned long _nfct; /* NOLINT(bugprone-reserved-identifier): the kernel's name */
};

struct nf_conn___route {
	unsigned long status;
};

#pragma clang attribute pop

extern void *bpf_cast_to_kern_ctx(void *context) __ksym;

static __always_inline const struct sk_buff___route *kernel_skb(struct __sk_buff *skb)
{
	return bpf_cast_to_kern_ctx(skb);
}

static __always_inline const struct net_device___route *device_of(struct __sk_buff *skb)
{
	return kernel_skb(skb)->dev;
}

/* Looks in this namespace for one end of the segment's connection. The caller releases it. */
static __always_inline struct bpf_sock *find_socket(struct __sk_buff *skb,
                                                    const struct segment *segment, bool of_client)
{
	const struct flow *flow = &segment->flow;
	const __be32 *remote = of_client ? flow->server : flow->client;
	const __be32 *local = of_client ? flow->client : flow->server;
	__be16 remote_port = of_client ? flow->server_port : flow->client_port;
	__be16 local_port = of_client ? flow->client_port : flow->server_port;
	struct bpf_sock_tuple tuple;

	if (segment->is_ipv4) {
		tuple.ipv4.saddr = remote[3];
		tuple.ipv4.daddr = local[3];
		tuple.ipv4.sport = remote_port;
		tuple.ipv4.dport = local_port;
		return bpf_skc_lookup_tcp(skb, &tuple, sizeof(tuple.ipv4), BPF_F_CURRENT_NETNS, 0);
	}
	__builtin_memcpy(tuple.ipv6.saddr, remote, sizeof(tuple.ipv6.saddr));
	__builtin_memcpy(tuple.ipv6.daddr, local, sizeof(tuple.ipv6.daddr));
	tuple.ipv6.sport = remote_port;
	tuple.ipv6.dport = local_port;
	return bpf_skc_lookup_tcp(skb, &tuple, sizeof(tuple.ipv6), BPF_F_CURRENT_NETNS, 0);
}

/* Whether the socket's route leads straight out of this device, with no IPsec or encapsulation. */
static __always_inline bool replies_leave_by(const struct tcp_sock *tp, int ifindex)
{
	const struct dst_entry___route *route = ((const struct sock___route *)tp)->sk_dst_cache;

	return route && route->dev->ifindex == ifindex && !route->lwtstate &&
	       !(bpf_core_field_exists(route->xfrm) && route->xfrm);
}

/* A bridge with br_netfilter runs the IP hooks before its ingress, and leaves conntrack's entry. */
static __always_inline bool was_translated(struct __sk_buff *skb)
{
	const struct sk_buff___route *buffer = kernel_skb(skb);
	const struct nf_conn___route *entry = NULL;

	if (!bpf_core_field_exists(buffer->_nfct))
		return false;
	entry = (const void *)(buffer->_nfct & ~NFCT_INFOMASK);
	return entry &&
	       (!bpf_core_field_exists(entry->status) ||
	        BPF_CORE_READ(entry, status) & (IPS_SRC_NAT | IPS_DST_NAT | IPS_SEQ_ADJUST));
}

/* Whether a socket in this namespace expects the mirror image of the segment as its next bytes. */
static __always_inline bool local_client_expects_reply(struct __sk_buff *skb,
                                                       const struct segment *segment)
{
	struct bpf_sock *sk = find_socket(skb, segment, true);
	const struct tcp_sock *tp;
	bool expects;

	if (!sk)
		return false;
	tp = sk->state != BPF_TCP_LISTEN ? bpf_skc_to_tcp_sock(sk) : NULL;
	expects = tp && !lc_beyond(bpf_ntohl(segment->tcp.ack), tp->rcv_nxt);
	bpf_sk_release(sk);
	return expects;
}

/*
 * Whether the segment is as its client sent it, as far as this namespace's IP hooks go. Hooks that
 * come after ingress do not matter: a segment that they must translate matches no socket here.
 */
__noinline int lc_is_untranslated(struct __sk_buff *skb, const struct segment *segment)
{
	if (!segment || was_translated(skb))
		return false;
	/* Loopback's ingress follows the output hooks, where stateless rules leave no trace. */
	return device_of(skb)->type != DEVICE_LOOPBACK || local_client_expects_reply(skb, segment);
}

#endif

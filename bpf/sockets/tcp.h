/* Reads a TCP socket's addresses, ports and state. */
#ifndef LATCAST_BPF_SOCKETS_TCP_H
#define LATCAST_BPF_SOCKETS_TCP_H

#include "sockets/access.h"

#define COMMON(sk, field) KREAD((const struct sock *)(sk), __sk_common.field)

static __always_inline const struct tcp_sock *as_tcp(struct sock *sk)
{
	__u8 state = COMMON(sk, skc_state);

	/* In these two states there is no whole socket behind the pointer. */
	if (state == BPF_TCP_TIME_WAIT || state == BPF_TCP_NEW_SYN_RECV ||
	    KREAD(sk, sk_protocol) != IPPROTO_TCP || KREAD(sk, sk_type) != SOCK_STREAM)
		return NULL;
	return CAST_TO_TCP(sk);
}

static __always_inline __u16 remote_port(const void *sk)
{
	return bpf_ntohs(COMMON(sk, skc_dport));
}

static __always_inline bool maybe_watched(const void *sk, __u16 local_port)
{
	return port_watched(LC_SERVER, local_port) ||
	       (unlikely(settings.has_upstreams) && port_watched(LC_UPSTREAM, remote_port(sk)));
}

/* IPv4 as ::ffff:a.b.c.d. */
#define READ_ADDRESS(address, tp, ipv4_field, ipv6_field)                                          \
	do {                                                                                       \
		const struct sock_common *common = (const void *)(tp);                             \
                                                                                                   \
		if (COMMON(tp, skc_family) != AF_INET &&                                           \
		    bpf_core_field_exists(common->ipv6_field)) {                                   \
			bpf_core_read(address, 4 * sizeof(__be32), &common->ipv6_field);           \
		} else {                                                                           \
			(address)[0] = (address)[1] = 0;                                           \
			(address)[2] = MAPPED_IPV4;                                                \
			(address)[3] = KREAD(common, ipv4_field);                                  \
		}                                                                                  \
	} while (0)

static __always_inline void read_local_address(const struct tcp_sock *tp, __be32 *address)
{
	READ_ADDRESS(address, tp, skc_rcv_saddr, skc_v6_rcv_saddr);
}

static __always_inline void read_remote_address(const struct tcp_sock *tp, __be32 *address)
{
	READ_ADDRESS(address, tp, skc_daddr, skc_v6_daddr);
}

static __always_inline bool peer_closed(const void *sk)
{
	return COMMON(sk, skc_flags) >> SOCK_DONE & 1;
}

/* Of a socket that is about to end: whether our end sent the first FIN, or else whether the peer
 * did. */
static __always_inline bool closed_first(const struct tcp_sock *tp, bool ours)
{
	__u32 states = ours ? 1 << BPF_TCP_FIN_WAIT1 | 1 << BPF_TCP_FIN_WAIT2 | 1 << BPF_TCP_CLOSING
	                    : 1 << BPF_TCP_CLOSE_WAIT | 1 << BPF_TCP_LAST_ACK;

	return states >> (COMMON(tp, skc_state) & 31) & 1;
}

static __always_inline __u32 data_received(const struct tcp_sock *tp)
{
	return KREAD(tp, bytes_received) - peer_closed(tp);
}

#endif

/* What a socket's state says of its two ends: who is blocked, who has left, who still listens. */
#ifndef LATCAST_BPF_SOCKETS_TCP_SIGNALS_H
#define LATCAST_BPF_SOCKETS_TCP_SIGNALS_H

#include "sockets/decoder_environment.h"
#include "sockets/tcp.h"

#define RCV_SHUTDOWN  1 /* bits of sk_shutdown; close() sets both */
#define SEND_SHUTDOWN 2
#define ECONNRESET    104

/* After a client has proved that a late FIN can be a half-close, others get the same credit. */
#define HALF_CLOSE_MEMORY_NS (600 * 1000000000ULL)
#define HALF_CLOSE_MARK      (~0ULL)

/* Whether the window that the peer was last told has no room for another segment. */
static __always_inline bool receive_window_full(const struct tcp_sock *tp)
{
	__s32 room = (__s32)(KREAD(tp, rcv_wup) + KREAD(tp, rcv_wnd) - KREAD(tp, rcv_nxt));

	return room < KREAD((const struct inet_connection_sock *)tp, icsk_ack.rcv_mss);
}

/* Of a socket that is about to end: whether the server ended it, while the client still read. */
static __always_inline bool server_ended(const struct tcp_sock *tp, bool upstream)
{
	const struct sock *sk = (const struct sock *)tp;

	/* Straight from ESTABLISHED it is a reset: the peer's sets sk_err, and ours is a close().
	 */
	if (COMMON(tp, skc_state) == BPF_TCP_ESTABLISHED)
		return upstream ? KREAD(sk, sk_err) == ECONNRESET
		                : KREAD(sk, sk_shutdown) & SEND_SHUTDOWN;
	/* Bytes that are still unsent may be the rest of the reply, which the client did not take.
	 */
	return closed_first(tp, !upstream) && (upstream || !bytes_unsent(tp));
}

/* Both ends know the sequence number behind a FIN, whatever NAT does to the addresses. */
static __always_inline __u64 half_close_key(__u32 sequence, __u16 server_port)
{
	return lc_mix(sequence, (__u64)server_port << 32) >> 32; /* no connection has serial 0 */
}

/* Any socket of this machine is about to queue its FIN. It may be a watched server's client. */
static __always_inline void remember_half_close(struct sock *sk)
{
	const struct tcp_sock *tp;

	if (likely(KREAD(sk, sk_shutdown) & RCV_SHUTDOWN) ||
	    !port_watched(LC_SERVER, remote_port(sk)))
		return;
	tp = as_tcp(sk);
	if (tp)
		lc_env_set_number(half_close_key(KREAD(tp, write_seq) + 1, remote_port(sk)),
		                  HALF_CLOSE_MARK);
}

/* Of a server's socket that has just taken in a FIN. */
static __always_inline enum lc_fin fin_of(const struct tcp_sock *tp, __u32 slot, __u64 now_ns)
{
	const struct lc_service *service;

	if (lc_env_number(half_close_key(KREAD(tp, rcv_nxt), COMMON(tp, skc_num))) ==
	    HALF_CLOSE_MARK)
		return LC_FIN_LISTENS;
	service = service_at(slot);
	if (service && service->half_closed_ns &&
	    lc_since(service->half_closed_ns, now_ns) < HALF_CLOSE_MEMORY_NS)
		return LC_FIN_MAY_LISTEN;
	return LC_FIN_UNKNOWN;
}

#endif

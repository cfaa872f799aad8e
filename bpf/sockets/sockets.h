/*
 * The handlers that both backends call: they turn a socket's events into the clock's.
 * The backend defines KREAD(pointer, field) and CAST_TO_TCP(sk) first.
 */
#ifndef LATCAST_BPF_SOCKETS_H
#define LATCAST_BPF_SOCKETS_H

#include "gate/handshakes.h"
#include "sockets/clock.h"
#include "sockets/table.h"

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
	       (settings.has_upstreams && port_watched(LC_UPSTREAM, remote_port(sk)));
}

static __always_inline __u32 slot_of(const struct tcp_sock *tp, enum lc_side side)
{
	const struct net *net = COMMON(tp, skc_net.net);

	if (side == LC_UPSTREAM && !settings.has_upstreams)
		return NO_SLOT;
	return find_slot(KREAD(net, net_cookie),
	                 side == LC_SERVER ? COMMON(tp, skc_num) : remote_port(tp), side);
}

/* Counted before the packet leaves. Unlike its header, this survives NAT, tunnels and IPsec. */
static __always_inline __u32 new_bytes_sent(const struct tcp_sock *tp)
{
	return KREAD(tp, bytes_sent) - KREAD(tp, bytes_retrans);
}

static __always_inline bool peer_closed(const struct tcp_sock *tp)
{
	return COMMON(tp, skc_flags) >> SOCK_DONE & 1;
}

static __always_inline __u32 data_received(const struct tcp_sock *tp)
{
	return KREAD(tp, bytes_received) - peer_closed(tp);
}

static __always_inline __u32 bytes_read(const struct tcp_sock *tp)
{
	return KREAD(tp, bytes_received) - (KREAD(tp, rcv_nxt) - KREAD(tp, copied_seq));
}

static __always_inline __u32 bytes_unsent(const struct tcp_sock *tp)
{
	return KREAD(tp, write_seq) - KREAD(tp, snd_nxt);
}

struct newcomer {
	__u64 key;
	__u64 opened_ns;
	__u32 received;
	__u32 sent;
	__u16 slot;
	__u8 side;
	bool adopted;
};

__noinline int lc_follow(const struct newcomer *newcomer)
{
	struct connection c = {0};
	struct lc_cpu_stats *stats;
	bool inserted;

	if (!newcomer)
		return 0;
	c.opened_ns = newcomer->opened_ns;
	c.received = newcomer->received;
	c.sent = newcomer->sent;
	c.slot = newcomer->slot;
	c.side = newcomer->side;
	c.adopted = newcomer->adopted;
	inserted = table_insert(newcomer->key, &c);
	stats = own_stats(newcomer->slot);
	if (!stats)
		return 0;
	if (!newcomer->adopted)
		ADD(stats->admitted, 1);
	if (inserted) {
		ADD(stats->opened, 1);
	} else if (newcomer->adopted) { /* so a new one is lost only once it carries data */
		ADD(stats->lost, 1);
		ADD(stats->untracked, 1);
	}
	return 0;
}

/* Follows a connection from mid-stream: it is older than latcast, or the table was full. */
static __always_inline struct connection *adopt(const struct tcp_sock *tp, __u64 key,
                                                enum lc_side side, __u32 leaving)
{
	struct newcomer newcomer = {
		.key = key,
		.slot = slot_of(tp, side),
		.side = side,
		.received = data_received(tp),
		.sent = new_bytes_sent(tp) - leaving,
		.adopted = true,
	};

	if (newcomer.slot == NO_SLOT)
		return NULL;
	lc_follow(&newcomer);
	return table_find(key);
}

static __always_inline bool is_upstream(const struct connection *c)
{
	return settings.has_upstreams && c->side == LC_UPSTREAM;
}

static __always_inline void watched_arrival(struct sock *sk, const struct sk_buff *skb)
{
	const struct tcp_skb_cb *cb = (const void *)skb->cb;
	struct progress progress = {0};
	const struct tcp_sock *tp;
	struct segment segment;
	struct connection *c;
	__u32 end, next, sent;
	__u64 key;

	tp = CAST_TO_TCP(sk);
	if (!tp)
		return;
	/* Only bytes that the application can read next: no ACK, duplicate or piece past a hole. */
	end = KREAD(cb, end_seq) - (KREAD(cb, tcp_flags) & TCPHDR_FIN);
	next = KREAD(tp, rcv_nxt);
	if (!beyond(end, next) || beyond(KREAD(cb, seq), next))
		return;

	key = key_of(sk);
	c = table_find(key);
	if (!c)
		c = adopt(tp, key, LC_SERVER, 0);
	if (!c || c->slot == NO_SLOT)
		return;

	segment.skb = (__u64)skb;
	segment.time_ns = 0;
	segment.at = KREAD(tp, bytes_received);
	segment.length = end - next;
	c->received = segment.at + segment.length;
	sent = new_bytes_sent(tp);
	if (beyond(sent, c->sent) && (c->start_ns || is_upstream(c)))
		lc_lose(c);
	c->sent = sent;

	if (is_upstream(c)) {
		progress.client_sent = progress.server_read = sent;
		progress.server_written = c->received;
		server_bytes(c, &segment, &progress);
		return;
	}
	if (c->opened_ns && segment.at)
		lc_start_at_opening(c);
	c->opened_ns = 0;
	progress.server_read = bytes_read(tp);
	progress.server_written = sent + bytes_unsent(tp);
	client_bytes(c, &segment, &progress);
}

static __always_inline void watched_departure(struct sock *sk, const struct sk_buff *skb)
{
	struct progress progress = {0};
	const struct tcp_sock *tp;
	struct segment segment;
	struct connection *c;
	__u32 sent, received;
	__u64 key;

	tp = as_tcp(sk);
	if (!tp)
		return;
	key = key_of(sk);
	c = table_find(key);
	if (!c && settings.has_upstreams && KREAD(skb, data_len) && bytes_unsent(tp) &&
	    COMMON(tp, skc_state) == BPF_TCP_ESTABLISHED)
		c = adopt(tp, key, LC_UPSTREAM, KREAD(skb, data_len));
	if (!c || c->slot == NO_SLOT)
		return;

	received = data_received(tp);
	if (received && READ_ONCE(c->opened_ns))
		lc_start_at_opening(c);
	if (c->hold == HOLD_UNACKED && KREAD(tp, snd_una) != c->held_snd_una)
		lc_count_held(c);

	/* No ACK and no retransmission; and new bytes at one device only. */
	segment.at = READ_ONCE(c->sent);
	sent = new_bytes_sent(tp);
	if (KREAD(skb, truesize) == PURE_ACK_TRUESIZE || !beyond(sent, segment.at) ||
	    __sync_val_compare_and_swap(&c->sent, segment.at, sent) != segment.at)
		return;
	segment.skb = (__u64)skb;
	segment.length = sent - segment.at;
	/* TCP read the clock as it began to send. Reading it again costs 50 ns in a guest. */
	segment.time_ns = KREAD(tp, tcp_clock_cache);

	if (beyond(received, c->received)) {
		/* Filling a hole also moves it, but then a request waits, or has had its reply. */
		if (is_upstream(c) ? c->start_ns != 0 : !c->start_ns)
			lc_lose(c);
		c->received = received;
	}
	if (is_upstream(c)) {
		progress.server_read = segment.at;
		progress.server_written = received;
		client_bytes(c, &segment, &progress);
		return;
	}
	progress.client_sent = received;
	progress.server_read = bytes_read(tp);
	/* snd_nxt has not passed this packet yet. */
	progress.server_written = segment.at + bytes_unsent(tp);
	progress.snd_una = KREAD(tp, snd_una);
	progress.client_closed = peer_closed(tp);
	server_bytes(c, &segment, &progress);
}

/* A segment reaches an established socket, which has not processed it yet. */
static __always_inline void on_arrival(struct sock *sk, const struct sk_buff *skb)
{
	if (maybe_watched(sk, COMMON(sk, skc_num)))
		watched_arrival(sk, skb);
}

/* A packet reaches a device. It may cross several, and only at the first is its socket locked. */
static __always_inline void on_departure(const struct sk_buff *skb)
{
	struct sock *sk = KREAD(skb, sk);

	if (sk && maybe_watched(sk, COMMON(sk, skc_num)))
		watched_departure(sk, skb);
}

static __always_inline void forget(const struct tcp_sock *tp, __u64 key, bool stale)
{
	struct connection *c = table_find(key);

	if (!c)
		return;
	if (stale) {
		/* A missed end costs no figure unless a request was open. */
		bool was_open = c->start_ns || c->hold;

		c->hold = HOLD_NONE;
		if (was_open)
			lc_lose(c);
	} else if (c->opened_ns && data_received(tp)) {
		lc_start_at_opening(c);
	} else if (c->start_ns && (is_upstream(c) ? beyond(data_received(tp), c->received)
	                                          : beyond(new_bytes_sent(tp), c->sent))) {
		lc_lose(c);
	}
	lc_connection_ends(c, KREAD(tp, snd_una));
	table_remove(key);
}

static __always_inline void on_opening(const struct tcp_sock *tp, __u64 key, enum lc_side side)
{
	struct newcomer newcomer = {.key = key, .slot = slot_of(tp, side), .side = side};

	forget(tp, key, true); /* an earlier socket at this address, if we missed its end */
	if (side == LC_SERVER)
		newcomer.opened_ns = bpf_ktime_get_ns();
	/* An outgoing connection may draw a watched port. NO_SLOT marks it as not ours. */
	if (newcomer.slot != NO_SLOT || (side == LC_UPSTREAM && slot_of(tp, LC_SERVER) != NO_SLOT))
		lc_follow(&newcomer);
}

static __always_inline __be32 address_tail(const struct tcp_sock *tp)
{
	const struct sock_common *common = (const void *)tp;

	if (COMMON(tp, skc_family) != AF_INET && bpf_core_field_exists(common->skc_v6_daddr))
		return KREAD(common, skc_v6_daddr.in6_u.u6_addr32[3]);
	return KREAD(common, skc_daddr);
}

/* Also the second chance for a close that found its program already running on this CPU. */
static __always_inline void on_end(struct sock *sk)
{
	const struct tcp_sock *tp = as_tcp(sk);

	/* skc_num is cleared by now. */
	if (tp && maybe_watched(tp, bpf_ntohs(KREAD((const struct inet_sock *)tp, inet_sport))))
		forget(tp, key_of(sk), false);
}

/* A socket is about to change its state. */
static __always_inline void on_state(struct sock *sk, int state)
{
	int was = COMMON(sk, skc_state);
	const struct tcp_sock *tp;

	if (state == BPF_TCP_LISTEN || (state == BPF_TCP_CLOSE && was == BPF_TCP_LISTEN)) {
		__u8 nothing = 0;

		bpf_ringbuf_output(&lc_doorbell, &nothing, sizeof(nothing), 0);
		return;
	}
	if (state == BPF_TCP_CLOSE) {
		on_end(sk);
		return;
	}
	if ((state != BPF_TCP_SYN_RECV && state != BPF_TCP_ESTABLISHED) ||
	    !maybe_watched(sk, COMMON(sk, skc_num)))
		return;
	tp = as_tcp(sk);
	if (!tp)
		return;
	/* A listener's child starts as its copy. Under Fast Open it can reply before it is
	 * established. */
	if (was == BPF_TCP_LISTEN)
		on_opening(tp, key_of(sk), LC_SERVER);
	else if (was == BPF_TCP_SYN_SENT)
		on_opening(tp, key_of(sk), LC_UPSTREAM);
	else
		forget_verdict(handshake_hash(address_tail(tp), COMMON(tp, skc_dport),
		                              COMMON(tp, skc_num)));
}

#endif

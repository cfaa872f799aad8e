/*
 * The handlers that both backends call: a socket's events in, those of protocols/engine/dispatch.h
 * out. Handling an event a second time must change nothing, because a standby copy does just that.
 */
#ifndef LATCAST_BPF_SOCKETS_TCP_EVENTS_H
#define LATCAST_BPF_SOCKETS_TCP_EVENTS_H

#include "gate/handshakes.h"
#include "sockets/follow.h"
#include "sockets/tcp_signals.h"
#include "sockets/tls_probes.h"

static __always_inline bool is_followed(const struct lc_conversation *c)
{
	return likely(c && c->slot < ORPHAN_SLOT);
}

static __always_inline enum lc_side side_of(const struct lc_conversation *c)
{
	return is_upstream(c) ? LC_UPSTREAM : LC_SERVER;
}

/* A socket's counters, read once an event, since each read costs ten instructions. */
struct progress {
	__u32 sent;     /* before this event */
	__u32 received; /* without the FIN */
	__u32 next;     /* the sequence number that is expected */
	bool peer_closed;
};

static __always_inline struct progress progress_of(const struct tcp_sock *tp, __u32 sent,
                                                   bool is_closed)
{
	return (struct progress){sent, KREAD(tp, bytes_received) - is_closed, KREAD(tp, rcv_nxt),
	                         is_closed};
}

static __always_inline __u32 bytes_read(const struct tcp_sock *tp, const struct progress *at)
{
	return at->received + at->peer_closed - (at->next - KREAD(tp, copied_seq));
}

static __always_inline struct lc_input *input_of(__u32 hook, __u64 now_ns)
{
	enum writer writer = writer_at(hook);
	__u32 index = settings.standby * HOOK_COUNT + hook;
	struct lc_input *in = bpf_map_lookup_elem(&lc_inputs, &index);

	if (!in)
		return NULL;
	in->now_ns = now_ns;
	in->wants_kinds = settings.has_kinds;
	in->writer = writer;
	in->server_ended = false;
	return in;
}

/* Fills in the fields that every event has. */
static __always_inline void describe(struct lc_input *in, const struct lc_conversation *c,
                                     const struct tcp_sock *tp, const struct progress *at)
{
	if (unlikely(is_upstream(c))) {
		in->server_read = at->sent;
		in->server_written = at->received;
		in->client_closed = false;
		in->round_trip_us = KREAD(tp, srtt_us) >> 3;
		if (settings.has_clients)
			read_local_address(tp, in->peer);
		return;
	}
	in->server_read = bytes_read(tp, at);
	in->server_written = KREAD(tp, write_seq) - first_sequence(tp, LC_SERVER);
	in->client_closed = at->peer_closed;
	if (unlikely(at->peer_closed))
		in->acked = KREAD(tp, snd_una);
	in->round_trip_us = 0;
	if (unlikely(settings.has_clients))
		read_remote_address(tp, in->peer);
}

static __always_inline enum lc_direction incoming(const struct lc_conversation *c)
{
	return is_upstream(c) ? LC_FROM_SERVER : LC_FROM_CLIENT;
}

static __always_inline enum lc_direction outgoing(const struct lc_conversation *c)
{
	return is_upstream(c) ? LC_FROM_CLIENT : LC_FROM_SERVER;
}

/*
 * Claims a direction's bytes up to `position`, and returns how many were new. A packet may cross
 * several devices, and only at the first is its socket locked.
 */
static __always_inline __u32 claim(struct lc_conversation *c, enum lc_direction direction,
                                   __u32 position)
{
	__u32 *seen = &c->seen[direction & 1], before = READ_ONCE(*seen);

	if (!lc_beyond(position, before) ||
	    __sync_val_compare_and_swap(seen, before, position) != before)
		return 0;
	return position - before;
}

/* Reports the bytes before `position` that no hook has seen. */
static __always_inline void catch_up(struct lc_conversation *c, struct lc_input *in,
                                     const struct tcp_sock *tp, enum lc_direction direction,
                                     __u32 position)
{
	__u32 missed;

	if (likely(c->seen[direction & 1] == position))
		return;
	missed = claim(c, direction, position);
	in->out_of_order = direction == incoming(c) && KREAD(tp, rcv_ooopack);
	if (missed)
		lc_on_missed(c, in, direction, missed);
}

/* The packet's last `length` bytes, which end at `end`. */
static __always_inline void deliver(struct lc_conversation *c, struct lc_input *in,
                                    const struct sk_buff *skb, enum lc_direction direction,
                                    __u32 end, __u32 length)
{
	in->segment_at = end - length;
	in->segment_length = length;
	note_source(&in->source, skb);
	if (unlikely(may_probe_tls(c)) && lc_defer_to_probes(c, in, direction)) {
		/* The uprobes take them. */
	} else if (direction == LC_FROM_CLIENT) {
		lc_on_bytes(c, in, LC_FROM_CLIENT);
	} else {
		before_replies(c, in->now_ns);
		lc_on_bytes(c, in, LC_FROM_SERVER);
	}
}

static __always_inline void watched_arrival(struct sock *sk, const struct sk_buff *skb)
{
	const struct tcp_skb_cb *cb = (const void *)skb->cb;
	const struct tcp_sock *tp = CAST_TO_TCP(sk);
	struct lc_conversation *c;
	struct progress at;
	__u32 end, length;
	struct lc_input *in;

	if (!tp)
		return;
	/* Only bytes that the application can read next: no ACK, duplicate or piece past a hole. */
	end = KREAD(cb, end_seq) - (KREAD(cb, tcp_flags) & TCPHDR_FIN);
	at = progress_of(tp, 0, false);
	if (!lc_beyond(end, at.next) || lc_beyond(KREAD(cb, seq), at.next))
		return;
	c = table_find(key_of(sk));
	if (unlikely(!c))
		c = adopt(tp, key_of(sk), false);
	if (!is_followed(c))
		return;
	/* TCP may drop a segment after we have seen it, and it then comes again. */
	end = at.received + (end - at.next);
	if (unlikely(!lc_beyond(end, c->seen[incoming(c)])))
		return;
	at.sent = sent_position(tp, side_of(c));
	in = input_of(HOOK_ARRIVAL, bpf_ktime_get_ns());
	if (!in)
		return;
	describe(in, c, tp, &at);
	catch_up(c, in, tp, incoming(c), at.received);
	catch_up(c, in, tp, outgoing(c), at.sent);
	length = end - c->seen[incoming(c)];
	c->seen[incoming(c)] = end;
	deliver(c, in, skb, incoming(c), end, length);
	if (unlikely(may_probe_tls(c)))
		lc_note_arrival(c, in);
}

static __always_inline void watched_departure(struct sock *sk, const struct sk_buff *skb)
{
	const struct tcp_sock *tp = as_tcp(sk);
	__u32 sent, length, paged = KREAD(skb, data_len);
	struct lc_conversation *c;
	struct progress at;
	struct lc_input *in;

	if (!tp)
		return;
	c = table_find(key_of(sk));
	if (unlikely(!c) && paged && bytes_unsent(tp) &&
	    COMMON(tp, skc_state) == BPF_TCP_ESTABLISHED)
		c = adopt(tp, key_of(sk), true);
	if (!is_followed(c))
		return;
	sent = departure_end(tp, skb, side_of(c), READ_ONCE(c->seen[outgoing(c)]));
	length = claim(c, outgoing(c), sent);
	/* An ACK or a retransmission may show bytes that came with the handshake, or were heard. */
	if (unlikely(!length) && !(c->flags & LC_FRESH) && !c->held_flags)
		return;
	/* TCP read the clock as it began to send. Reading it again costs 50 ns in a guest. */
	in = input_of(HOOK_DEPARTURE, KREAD(tp, tcp_clock_cache));
	if (!in)
		return;
	at = progress_of(tp, sent - length, peer_closed(sk));
	describe(in, c, tp, &at);
	catch_up(c, in, tp, incoming(c), at.received);
	lc_on_acknowledged(c, in);
	/* TCP's payload is all in pages, so any more left in a packet that we did not see. */
	if (unlikely(length > paged) && paged && c->decoder != LC_DECODER_turns) {
		in->out_of_order = false;
		lc_on_missed(c, in, outgoing(c), length - paged);
		length = paged;
	}
	if (length)
		deliver(c, in, skb, outgoing(c), sent, length);
}

/* A segment reaches an established socket, which has not processed it yet. */
static __always_inline void on_arrival(struct sock *sk, const struct sk_buff *skb)
{
	if (maybe_watched(sk, COMMON(sk, skc_num)))
		watched_arrival(sk, skb);
}

/* A packet reaches a device. */
static __always_inline void on_departure(const struct sk_buff *skb)
{
	struct sock *sk = KREAD(skb, sk);

	if (sk && maybe_watched(sk, COMMON(sk, skc_num)))
		watched_departure(sk, skb);
}

/* The application has read from a socket. */
static __always_inline void on_read(struct sock *sk)
{
	const struct tcp_sock *tp;
	struct lc_conversation *c;
	struct progress at;
	struct lc_input *in;

	if (unlikely(settings.inside_tls))
		note_any_read();
	if (!port_watched(LC_SERVER, COMMON(sk, skc_num)))
		return;
	tp = CAST_TO_TCP(sk);
	c = table_find(key_of(sk));
	if (!tp || !is_followed(c) || is_upstream(c) || !(lc_awaits_read(c) || c->flags & LC_FRESH))
		return;
	at = progress_of(tp, c->seen[LC_FROM_SERVER], peer_closed(sk));
	in = input_of(HOOK_READ, bpf_ktime_get_ns());
	if (!in)
		return;
	in->server_read = bytes_read(tp, &at);
	if (unlikely(c->seen[LC_FROM_CLIENT] != at.received)) {
		describe(in, c, tp, &at);
		catch_up(c, in, tp, LC_FROM_CLIENT, at.received);
	}
	in->window_full = unlikely(lc_may_have_stalled(c, in->now_ns) || may_probe_tls(c)) &&
	                  receive_window_full(tp);
	lc_on_read(c, in);
	if (unlikely(settings.inside_tls))
		lc_note_tls_read(c, in);
}

/* With LC_LOST the entry is that of an earlier socket at this address, whose end we missed. */
static __always_inline void forget(const struct tcp_sock *tp, __u64 key, enum hook hook,
                                   enum lc_fate fate)
{
	struct lc_conversation *c = table_find(key);
	struct lc_cpu_stats *stats;
	struct progress at;
	struct lc_input *in;

	if (!c)
		return;
	at = progress_of(tp, final_sent_position(tp, side_of(c)), peer_closed(tp));
	in = input_of(hook, bpf_ktime_get_ns());
	if (!in)
		return;
	describe(in, c, tp, &at);
	in->server_closed = closed_first(tp, !is_upstream(c));
	in->server_ended = (c->first.flags || c->pages || settings.inside_tls) &&
	                   server_ended(tp, is_upstream(c));
	if (fate != LC_LOST) {
		if (c->flags & LC_FRESH || is_upstream(c))
			catch_up(c, in, tp, incoming(c), at.received);
		if (!is_upstream(c))
			catch_up(c, in, tp, LC_FROM_SERVER, at.sent);
	}
	before_replies(c, in->now_ns);
	if (settings.inside_tls)
		lc_close_tls_connection(c, in, fate);
	lc_on_close(c, in, fate);
	stats = own_stats(c->slot);
	if (stats)
		ADD(stats->closed, 1);
	table_remove(key);
}

static __always_inline void on_opening(const struct tcp_sock *tp, __u64 key, enum lc_side side)
{
	struct newcomer newcomer = {.key = key, .slot = slot_of(tp, side), .side = side};

	/* A request that rode on our SYN left before we could time it. */
	if (side == LC_UPSTREAM && sent_position(tp, side)) {
		newcomer.seen[LC_FROM_CLIENT] = sent_position(tp, side);
		newcomer.meeting = AT_REQUEST;
	}
	/* An outgoing connection may draw a watched port. NO_SLOT marks it as not ours. */
	if (newcomer.slot != NO_SLOT || (side == LC_UPSTREAM && slot_of(tp, LC_SERVER) != NO_SLOT))
		lc_follow(&newcomer);
}

/* Also the second chance for a close that found its program already running on this CPU. */
static __always_inline void on_end(struct sock *sk, enum hook hook)
{
	const struct tcp_sock *tp = as_tcp(sk);

	/* skc_num is cleared by now. */
	if (tp && maybe_watched(tp, bpf_ntohs(KREAD((const struct inet_sock *)tp, inet_sport))))
		forget(tp, key_of(sk), hook, LC_UNANSWERED);
}

/* The requests of a probed TLS connection are in its plain text, which a uprobe may have locked. */
__noinline int lc_plain_text_fin(__u32 serial, struct lc_input *in, enum lc_fin fin)
{
	struct tls_connection *tls = find_tls_connection(serial);

	if (!tls || !in || !lc_client_may_wait(&tls->plain) ||
	    __sync_val_compare_and_swap(&tls->lock, 0, TLS_LOCKED) != 0)
		return 0;
	in->server_read = tls->plain.seen[LC_FROM_CLIENT];
	lc_on_client_fin(&tls->plain, in, fin);
	(void)__sync_fetch_and_and(&tls->lock, ~(__u64)TLS_LOCKED);
	return 0;
}

/* A FIN has reached a server's socket, which need not have been accepted yet. */
static __always_inline void on_peer_closed(struct sock *sk)
{
	struct lc_conversation *c = table_find(key_of(sk));
	const struct tcp_sock *tp = as_tcp(sk);
	struct progress at;
	struct lc_input *in;
	enum lc_fin fin;

	if (!tp || !is_followed(c) || is_upstream(c))
		return;
	if (settings.inside_tls)
		note_client_closed(c, KREAD(tp, snd_una));
	if (likely(!lc_client_may_wait(c)) && !may_probe_tls(c))
		return;
	in = input_of(HOOK_STATE, bpf_ktime_get_ns());
	if (!in)
		return;
	at = progress_of(tp, sent_position(tp, side_of(c)), true);
	describe(in, c, tp, &at);
	if (c->flags & LC_FRESH)
		catch_up(c, in, tp, LC_FROM_CLIENT, at.received);
	before_replies(c, in->now_ns);
	fin = fin_of(tp, c->slot, in->now_ns);
	if (!may_probe_tls(c) || !is_probed(find_tls_connection(c->serial))) {
		lc_on_client_fin(c, in, fin);
		return;
	}
	/* Unread bytes just before the FIN are a close_notify. Older ones wait for the probes. */
	if (lc_turn_waits(c) && lc_since(c->first.start_ns, in->now_ns) < LC_SHORTEST_TIMEOUT_NS)
		lc_turn_dropped(c, in, LC_VOID);
	lc_plain_text_fin(c->serial, in, fin);
}

/* A socket is about to change its state. */
static __always_inline void on_state(struct sock *sk, int state)
{
	int was = COMMON(sk, skc_state);
	const struct tcp_sock *tp;
	__be32 peer[4];

	if (state == BPF_TCP_LISTEN || (state == BPF_TCP_CLOSE && was == BPF_TCP_LISTEN)) {
		__u8 nothing = 0;

		bpf_ringbuf_output(&lc_doorbell, &nothing, sizeof(nothing), 0);
		return;
	}
	if (state == BPF_TCP_CLOSE) {
		on_end(sk, HOOK_STATE);
		return;
	}
	if (state == BPF_TCP_FIN_WAIT1)
		remember_half_close(sk);
	if (state == BPF_TCP_CLOSE_WAIT && port_watched(LC_SERVER, COMMON(sk, skc_num)))
		on_peer_closed(sk);
	if ((state != BPF_TCP_SYN_RECV && state != BPF_TCP_ESTABLISHED) ||
	    !maybe_watched(sk, COMMON(sk, skc_num)))
		return;
	tp = as_tcp(sk);
	if (!tp)
		return;
	/* A listener's child starts as its copy. Under Fast Open it can reply before it is
	 * established. */
	if (was == BPF_TCP_LISTEN || was == BPF_TCP_SYN_SENT) {
		if (settings.standby && table_find(key_of(sk)))
			return;
		forget(tp, key_of(sk), HOOK_STATE, LC_LOST);
		on_opening(tp, key_of(sk), was == BPF_TCP_LISTEN ? LC_SERVER : LC_UPSTREAM);
		return;
	}
	read_remote_address(tp, peer);
	forget_verdict(handshake_hash(peer[3], COMMON(tp, skc_dport), COMMON(tp, skc_num)));
}

#endif

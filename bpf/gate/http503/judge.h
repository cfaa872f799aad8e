/*
 * Decides whether a segment begins a request that can and should be shed. If in doubt, it passes.
 */
#ifndef LATCAST_BPF_GATE_HTTP503_JUDGE_H
#define LATCAST_BPF_GATE_HTTP503_JUDGE_H

#include "gate/http503/return_path.h"
#include "gate/http503/workspace.h"
#include "gate/verdict.h"
#include "sockets/send_stream.h"

#define PACKET_HOST 0

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)

struct tcp_sock___idle {
	__u32 snd_wnd;
	__u64 bytes_acked;
};

#pragma clang attribute pop

/*
 * Whether a listener would still take the connection's first segment for the end of a handshake
 * with a SYN cookie. After our reset, a late duplicate of it would open a new socket, and the
 * server would run a request that got a 503, or one that it has run before. Cookies expire within
 * two minutes.
 */
static __always_inline bool has_valid_syn_cookie(const struct tcp_sock *tp, struct workspace *work)
{
	const struct flow *flow = &work->segment.flow;
	struct packet *first = &work->packet;

	first->tcp = work->segment.tcp;
	first->tcp.seq = bpf_htonl(tp->rcv_nxt - (__u32)tp->bytes_received);
	first->tcp.ack =
		bpf_htonl(tp->snd_una - (__u32)((const struct tcp_sock___idle *)tp)->bytes_acked);
	if (work->segment.is_ipv4) {
		first->ip.v4.source = flow->client[3];
		first->ip.v4.destination = flow->server[3];
		return !bpf_tcp_raw_check_syncookie_ipv4((void *)&first->ip, (void *)&first->tcp);
	}
	__builtin_memcpy(first->ip.v6.source, flow->client, sizeof(flow->client));
	__builtin_memcpy(first->ip.v6.destination, flow->server, sizeof(flow->server));
	return !bpf_tcp_raw_check_syncookie_ipv6((void *)&first->ip, (void *)&first->tcp);
}

/*
 * Whether the client has all that the server wrote, and room for a 503. snd_nxt can still lag: on
 * loopback the client may preempt the server in the middle of sending its reply.
 */
static __always_inline bool client_is_up_to_date(const struct tcp_sock *tp,
                                                 const struct segment *segment)
{
	__u32 ack = bpf_ntohl(segment->tcp.ack);

	return tp->write_seq == ack && segment->tcp.window &&
	       ((const struct tcp_sock___idle *)tp)->snd_wnd > REPLY_BYTES;
}

/*
 * Only a connection that was tracked from its start qualifies. On an older one, a pipelining client
 * may be waiting for a reply to a request that we never saw, and would take the 503 for that reply.
 */
static __always_inline bool conversation_is_idle(const struct tcp_sock *tp,
                                                 const struct workspace *work)
{
	const __u8 untouched = LC_AT_START | LC_UNASKED;
	const struct lc_conversation *c = table_find(work->socket);

	if (!c || c->slot != work->slot || c->seen[LC_FROM_CLIENT] != data_received(tp) ||
	    c->seen[LC_FROM_SERVER] != tp->write_seq - first_sequence(tp, LC_SERVER) ||
	    (work->preview.has_proxy_header && tp->bytes_received))
		return false;
	/* At most a PROXY header has come so far, and it does not matter whether that was read. */
	if (c->decoder == LC_DECODER_turns)
		return (c->flags & untouched) == untouched && !c->first.flags &&
		       !c->seen[LC_FROM_SERVER] && !lc_is_unwanted(c->unwanted, LC_HTTP);
	return tp->copied_seq == tp->rcv_nxt && lc_http_is_idle(c) && lc_http_was_seen_whole(c);
}

enum readiness {
	NOT_ANSWERABLE, /* not the next bytes of a socket that we could answer for */
	IN_HANDSHAKE,   /* they complete the handshake, so the decoder will miss them */
	BUSY,
	IDLE,
};

__noinline int lc_readiness(struct __sk_buff *skb, struct workspace *work)
{
	enum readiness readiness = NOT_ANSWERABLE;
	const struct tcp_sock *tp;
	struct bpf_sock *sk;

	sk = work ? find_socket(skb, &work->segment, false) : NULL;
	if (!sk)
		return NOT_ANSWERABLE;
	if (sk->state == BPF_TCP_NEW_SYN_RECV)
		readiness = IN_HANDSHAKE;
	tp = sk->state == BPF_TCP_ESTABLISHED ? bpf_skc_to_tcp_sock(sk) : NULL;
	if (tp && tp->rcv_nxt == bpf_ntohl(work->segment.tcp.seq) &&
	    replies_leave_by(tp, skb->ifindex) && !has_valid_syn_cookie(tp, work)) {
		work->socket = key_of(tp);
		readiness =
			client_is_up_to_date(tp, &work->segment) && conversation_is_idle(tp, work)
				? IDLE
				: BUSY;
	}
	bpf_sk_release(sk);
	return readiness >= BUSY && !lc_is_untranslated(skb, &work->segment) ? NOT_ANSWERABLE
	                                                                     : readiness;
}

static __always_inline bool may_refuse(const struct lc_service *service)
{
	const struct lc_service *source = service_at(service->source);
	__u32 override = READ_ONCE(service->override);

	return override == LC_OVERRIDE_CLOSE ||
	       (override == LC_OVERRIDE_AUTO && source && source->threshold_ns);
}

static __always_inline bool should_shed(struct __sk_buff *skb, struct workspace *work)
{
	const struct segment *segment = &work->segment;
	const struct lc_service *service;
	struct lc_cpu_stats *stats;
	enum readiness readiness;

	/* TCP options other than timestamps mean signatures, Multipath TCP or loss recovery. */
	if (!segment->length || !segment->is_plain || skb->pkt_type != PACKET_HOST ||
	    (segment->tcp.flags & (TCPHDR_ACK | TCPHDR_FIN | TCPHDR_URG)) != TCPHDR_ACK)
		return false;
	work->slot = find_service(segment->flow.netns, bpf_ntohs(segment->flow.server_port),
	                          LC_SERVER, segment->flow.server);
	service = service_at(work->slot);
	stats = own_stats(work->slot);
	if (!service || !stats || !service->has_gate ||
	    service->requests_gate == LC_REQUESTS_PASS ||
	    !preview_begins(&work->preview, bpf_cast_to_kern_ctx(skb), segment->length))
		return false;
	readiness = lc_readiness(skb, work);
	if (readiness == IN_HANDSHAKE)
		ADD(stats->early_requests, 1);
	else if (readiness != NOT_ANSWERABLE)
		ADD(stats->judged_requests, 1);
	if (readiness != IDLE || !may_refuse(service) ||
	    !preview_may_shed(&work->preview, work->slot))
		return false;
	if (!gate_refuses(service, work->slot, segment->flow.client, bpf_ktime_get_ns()))
		return false;
	if (settings.dry_run)
		ADD(stats->shed_requests, 1);
	return !settings.dry_run;
}

#endif

/* Whether a segment begins a request that can be shed, and should be. In any doubt it is not. */
#ifndef LATCAST_BPF_REQUESTS_JUDGE_H
#define LATCAST_BPF_REQUESTS_JUDGE_H

#include "gate/verdict.h"
#include "requests/preview.h"
#include "requests/segment.h"
#include "sockets/tcp.h"

#define PACKET_HOST 0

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
};

struct tcp_sock___window {
	__u32 snd_wnd;
};

#pragma clang attribute pop

extern void *bpf_cast_to_kern_ctx(void *context) __ksym;

/* A program at a device's ingress cannot interrupt another. */
struct workspace {
	struct segment segment;
	struct packet packet;
	struct preview preview;
	__u64 socket;
	__u32 slot;
};

static __always_inline struct bpf_sock *socket_of(struct __sk_buff *skb,
                                                  const struct segment *segment)
{
	const struct flow *flow = &segment->flow;
	struct bpf_sock_tuple tuple;

	if (segment->is_ipv4) {
		tuple.ipv4.saddr = flow->client[3];
		tuple.ipv4.daddr = flow->server[3];
		tuple.ipv4.sport = flow->client_port;
		tuple.ipv4.dport = flow->server_port;
		return bpf_skc_lookup_tcp(skb, &tuple, sizeof(tuple.ipv4), BPF_F_CURRENT_NETNS, 0);
	}
	/* A flow holds these in the tuple's order. */
	return bpf_skc_lookup_tcp(skb, (void *)flow->client, sizeof(tuple.ipv6),
	                          BPF_F_CURRENT_NETNS, 0);
}

/* The 503 leaves by this device, as it is. So must the server's own packets. */
static __always_inline bool answers_through(const struct tcp_sock *tp, int ifindex)
{
	const struct dst_entry___route *route = ((const struct sock___route *)tp)->sk_dst_cache;

	return route && route->dev->ifindex == ifindex && !route->lwtstate &&
	       !(bpf_core_field_exists(route->xfrm) && route->xfrm);
}

/* The server has read all that came, and the client has all that it wrote, and room for more. */
static __always_inline bool socket_is_idle(const struct tcp_sock *tp, const struct segment *segment)
{
	__u32 ack = bpf_ntohl(segment->tcp.ack);

	return tp->copied_seq == tp->rcv_nxt && tp->snd_nxt == ack && tp->write_seq == ack &&
	       segment->tcp.window && ((const struct tcp_sock___window *)tp)->snd_wnd > REPLY_BYTES;
}

/*
 * Only a connection that was followed from its start will do. On an older one a client that
 * pipelines may wait for a reply that we know nothing of, and take the 503 for that.
 */
static __always_inline bool conversation_is_idle(const struct tcp_sock *tp, __u64 socket,
                                                 __u32 slot)
{
	const __u8 untouched = LC_AT_START | LC_UNASKED;
	const struct lc_conversation *c = table_find(socket);

	if (!c || c->slot != slot || c->seen[LC_FROM_CLIENT] != data_received(tp) ||
	    c->seen[LC_FROM_SERVER] != new_bytes_sent(tp))
		return false;
	if (c->decoder == LC_DECODER_turns)
		return (c->flags & untouched) == untouched && !c->first.flags &&
		       !c->seen[LC_FROM_SERVER] && !(c->unwanted >> LC_HTTP & 1);
	return lc_http_is_idle(c) && lc_http_was_seen_whole(c);
}

enum standing {
	NO_START, /* not the next bytes of a socket that we could answer for */
	EARLY,    /* they end the handshake, so the connection will not be seen whole */
	BUSY,
	IDLE,
};

__noinline int lc_standing(struct __sk_buff *skb, struct workspace *work)
{
	enum standing standing = NO_START;
	const struct tcp_sock *tp;
	struct bpf_sock *sk;

	sk = work ? socket_of(skb, &work->segment) : NULL;
	if (!sk)
		return NO_START;
	if (sk->state == BPF_TCP_NEW_SYN_RECV)
		standing = EARLY;
	tp = sk->state == BPF_TCP_ESTABLISHED ? bpf_skc_to_tcp_sock(sk) : NULL;
	if (tp && tp->rcv_nxt == bpf_ntohl(work->segment.tcp.seq) &&
	    answers_through(tp, skb->ifindex)) {
		work->socket = key_of(tp);
		standing = socket_is_idle(tp, &work->segment) &&
		                           conversation_is_idle(tp, work->socket, work->slot)
		                   ? IDLE
		                   : BUSY;
	}
	bpf_sk_release(sk);
	return standing;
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
	enum standing standing;

	/* Other options mean signatures, Multipath TCP or losses. */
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
	standing = lc_standing(skb, work);
	if (standing == EARLY)
		ADD(stats->early_requests, 1);
	else if (standing != NO_START)
		ADD(stats->judged_requests, 1);
	if (standing != IDLE || !may_refuse(service) ||
	    !preview_may_shed(&work->preview, work->slot))
		return false;
	if (!gate_refuses(service, work->slot, segment->flow.client, bpf_ktime_get_ns()))
		return false;
	if (settings.dry_run)
		ADD(stats->shed_requests, 1);
	return !settings.dry_run;
}

#endif

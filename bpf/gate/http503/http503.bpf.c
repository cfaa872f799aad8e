/*
 * --shed-requests: answers an HTTP/1 request with a 503 at a device's ingress. No 503 leaves until
 * it is confirmed that the server cannot run the request.
 *
 * First, the request's first segment is rewritten into a reset, and a copy of the segment is queued
 * behind it. Second, TCP processes the reset. With the socket locked, confirm_reset() checks that
 * the socket has received no byte of the request and has sent none since; once closed, it can take
 * no more. Third, the copy arrives at ingress and is rewritten into the 503. From then on this
 * program answers the client in place of the server.
 *
 * If the reset is lost, or the programs are detached at any point, the client sees a retransmission
 * succeed or its connection reset, as on any network.
 */
#define LC_CASTS_BY_HELPER
#include "gate/http503/judge.h"

#define TCX_NEXT (-1)
#define TCX_DROP 2

#define MAX_SHED_FLOWS     16384
#define MAX_REQUEUES       64             /* of the copy, while the server holds its socket lock */
#define CONFIRM_TIMEOUT_NS 20000000ULL    /* after this the reset is assumed lost */
#define LINGER_NS          60000000000ULL /* for which the rest of an upload is absorbed */
#define MAX_ANSWERS        4              /* to the first segment and its retransmissions */
#define REPLY_TTL          64

/* A connection whose request is being shed. */
struct shed_flow {
	__u64 socket;
	__u64 since_ns;
	__u32 request_seq, reply_seq;
	__u32 ifindex;
	__u16 slot;
	__u8 requeues;
	__u8 answers;
	__u32 reset_confirmed;
};

struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, MAX_SHED_FLOWS);
	__type(key, struct flow);
	__type(value, struct shed_flow);
} lc_shed_flows SEC(".maps");

/* A copy that goes straight to ingress loses its route, without which loopback takes nothing. */
static __always_inline bool queue_copy(struct __sk_buff *skb)
{
	return !bpf_clone_redirect(skb, skb->ifindex,
	                           device_of(skb)->type == DEVICE_LOOPBACK ? 0 : BPF_F_INGRESS);
}

static __always_inline int reset_server(struct __sk_buff *skb, struct workspace *work)
{
	const struct segment *segment = &work->segment;
	struct shed_flow shed_flow;

	__builtin_memset(&shed_flow, 0, sizeof(shed_flow));
	shed_flow.socket = work->socket;
	shed_flow.since_ns = bpf_ktime_get_ns();
	shed_flow.request_seq = bpf_ntohl(segment->tcp.seq);
	shed_flow.reply_seq = bpf_ntohl(segment->tcp.ack);
	shed_flow.ifindex = skb->ifindex;
	shed_flow.slot = work->slot;
	if (bpf_map_update_elem(&lc_shed_flows, &segment->flow, &shed_flow, BPF_NOEXIST))
		return TCX_NEXT;
	if (!queue_copy(skb))
		return TCX_NEXT;
	__builtin_memset(&work->packet, 0, sizeof(work->packet));
	work->packet.tcp = (struct tcp){.seq = segment->tcp.seq,
	                                .ack = segment->tcp.ack,
	                                .size = sizeof(struct tcp) << 2,
	                                .flags = TCPHDR_RST | TCPHDR_ACK};
	return lc_rewrite(skb, segment, &work->packet) ? TCX_NEXT : TCX_DROP;
}

/* Until the reset is confirmed, data is held back briefly and then passed. Both are safe. */
static __always_inline int await_reset(struct __sk_buff *skb, const struct segment *segment,
                                       struct shed_flow *shed_flow, __u64 age_ns)
{
	bool is_first = bpf_ntohl(segment->tcp.seq) == shed_flow->request_seq;

	if (!segment->length || age_ns > CONFIRM_TIMEOUT_NS)
		return TCX_NEXT;
	if (is_first && shed_flow->requeues < MAX_REQUEUES) {
		shed_flow->requeues++;
		queue_copy(skb);
	}
	return TCX_DROP;
}

static __always_inline int send_back(struct __sk_buff *skb)
{
	__u16 type = device_of(skb)->type;

	/*
	 * Look up the next hop: with direct server return, the frame came from a balancer that is
	 * not on the way back.
	 */
	return type == DEVICE_ETHERNET ? bpf_redirect_neigh(skb->ifindex, NULL, 0, 0)
	                               : bpf_redirect(skb->ifindex, 0);
}

/*
 * Acknowledges whatever the client sends; otherwise the kernel would send a reset, which could
 * overtake the 503. Each ACK carries the 503 until the client has it, so the client's own
 * retransmissions recover from a lost 503.
 */
static __always_inline int answer(struct __sk_buff *skb, struct workspace *work,
                                  const struct shed_flow *shed_flow)
{
	struct segment *segment = &work->segment;
	struct packet *packet = &work->packet;
	__u32 end = shed_flow->reply_seq + REPLY_BYTES + 1, fin = segment->tcp.flags & TCPHDR_FIN;
	bool has_reply = bpf_ntohl(segment->tcp.ack) == end;
	__u8 *data = packet->rest;

	if (!segment->length && !fin)
		return TCX_DROP;
	__builtin_memset(packet, 0, sizeof(*packet));
	packet->to_client = true;
	/*
	 * Reuse the server's last timestamp, which the client echoes, so that PAWS accepts the
	 * packet.
	 */
	if (segment->timestamps.kind) {
		*(struct timestamps *)data = (struct timestamps){
			TIMESTAMPS, segment->timestamps.echo, segment->timestamps.value};
		data += sizeof(struct timestamps);
		packet->rest_length = sizeof(struct timestamps);
	}
	packet->tcp = (struct tcp){
		.seq = bpf_htonl(has_reply ? end : shed_flow->reply_seq),
		.ack = bpf_htonl(bpf_ntohl(segment->tcp.seq) + segment->length + fin),
		.size = (sizeof(struct tcp) + packet->rest_length) << 2,
		.flags = TCPHDR_ACK | (has_reply ? 0 : TCPHDR_PSH | TCPHDR_FIN),
		.window = 0xffff,
	};
	if (!has_reply) {
		__builtin_memcpy(data, REPLY, REPLY_BYTES);
		packet->rest_length += REPLY_BYTES;
	} else if (fin) {
		bpf_map_delete_elem(&lc_shed_flows, &segment->flow);
	}
	segment->ttl = REPLY_TTL;
	return lc_rewrite(skb, segment, packet) ? send_back(skb) : TCX_DROP;
}

static __always_inline int handle_shed_flow(struct __sk_buff *skb, struct workspace *work,
                                            struct shed_flow *shed_flow)
{
	const struct segment *segment = &work->segment;
	__u64 age_ns = lc_since(shed_flow->since_ns, bpf_ktime_get_ns());
	bool reset_confirmed = READ_ONCE(shed_flow->reset_confirmed);
	__u32 sent = shed_flow->reply_seq + (reset_confirmed ? REPLY_BYTES + 1 : 0);
	__u8 flags = segment->tcp.flags;

	/*
	 * A new connection reuses the ports, the entry has expired, or the server replied after
	 * all.
	 */
	if (flags & TCPHDR_SYN || age_ns > LINGER_NS ||
	    (flags & TCPHDR_ACK && lc_beyond(bpf_ntohl(segment->tcp.ack), sent))) {
		bpf_map_delete_elem(&lc_shed_flows, &segment->flow);
		return TCX_NEXT;
	}
	if (flags & TCPHDR_RST || skb->ifindex != shed_flow->ifindex)
		return TCX_NEXT;
	if (!reset_confirmed)
		return await_reset(skb, segment, shed_flow, age_ns);
	/*
	 * A client that keeps repeating its first segment does not get our packets. Let the kernel
	 * answer instead: it has no socket left, and its reset takes the way of the server's
	 * replies.
	 */
	if (segment->length && bpf_ntohl(segment->tcp.seq) == shed_flow->request_seq &&
	    ++shed_flow->answers > MAX_ANSWERS) {
		bpf_map_delete_elem(&lc_shed_flows, &segment->flow);
		return TCX_NEXT;
	}
	return answer(skb, work, shed_flow);
}

static __always_inline int handle_segment(struct __sk_buff *skb, struct workspace *work,
                                          __u32 ip_at, bool is_ipv4)
{
	struct shed_flow *shed_flow;

	__builtin_memset(&work->segment, 0, sizeof(work->segment));
	work->segment.ip_at = ip_at;
	work->segment.is_ipv4 = is_ipv4;
	work->segment.flow.netns = device_of(skb)->nd_net.net->net_cookie;
	if (!lc_read_segment(skb, &work->segment))
		return TCX_NEXT;
	shed_flow = bpf_map_lookup_elem(&lc_shed_flows, &work->segment.flow);
	if (shed_flow)
		return handle_shed_flow(skb, work, shed_flow);
	if (work->segment.tcp.flags & (TCPHDR_SYN | TCPHDR_RST) || !should_shed(skb, work))
		return TCX_NEXT;
	return reset_server(skb, work);
}

SEC("tc")
int lc_gate_request(struct __sk_buff *skb)
{
	bool is_ipv4 = skb->protocol == bpf_htons(ETHERTYPE_IPV4);
	__u32 ip_at = kernel_skb(skb)->mac_len;
	struct workspace *work;
	__be16 port;
	int action;

	if ((!is_ipv4 && skb->protocol != bpf_htons(ETHERTYPE_IPV6)) ||
	    bpf_skb_load_bytes(skb, ip_at + ip_size(is_ipv4) + offsetof(struct tcp, destination),
	                       &port, sizeof(port)) ||
	    !port_watched(LC_SERVER, bpf_ntohs(port)))
		return TCX_NEXT;
	work = take_workspace();
	if (!work)
		return TCX_NEXT;
	action = handle_segment(skb, work, ip_at, is_ipv4);
	release_workspace(work);
	return action;
}

/* TCP is about to close the socket, and holds its lock. */
static __always_inline int confirm_reset(struct sock *sk)
{
	const struct tcp_sock *tp;
	struct flow flow = {0};
	struct lc_cpu_stats *stats;
	struct shed_flow *shed_flow;

	if (!port_watched(LC_SERVER, COMMON(sk, skc_num)) ||
	    COMMON(sk, skc_state) != BPF_TCP_ESTABLISHED)
		return 0;
	tp = bpf_skc_to_tcp_sock(sk);
	if (!tp)
		return 0;
	flow.netns = COMMON(tp, skc_net.net)->net_cookie;
	read_remote_address(tp, flow.client);
	read_local_address(tp, flow.server);
	flow.client_port = COMMON(tp, skc_dport);
	flow.server_port = bpf_htons(COMMON(tp, skc_num));
	shed_flow = bpf_map_lookup_elem(&lc_shed_flows, &flow);
	if (!shed_flow || shed_flow->socket != key_of(sk) ||
	    shed_flow->request_seq != tp->rcv_nxt || shed_flow->reply_seq != tp->write_seq ||
	    __sync_lock_test_and_set(&shed_flow->reset_confirmed, 1))
		return 0;
	stats = own_stats(shed_flow->slot);
	if (stats)
		ADD(stats->shed_requests, 1);
	return 0;
}

SEC("tp_btf/tcp_receive_reset")
int lc_reset_taken(__u64 *arguments)
{
	return confirm_reset((void *)arguments[0]);
}

/*
 * The kernel skips a tracing program on a CPU where a run of it has been interrupted or preempted.
 * Without the confirmation the client would get a reset in place of its 503, so this second copy
 * then gives it.
 */
SEC("tp_btf/tcp_receive_reset")
int lc_reset_spare(__u64 *arguments)
{
	return confirm_reset((void *)arguments[0]);
}

/* A SYN at either of the gate's hooks. */
#ifndef LATCAST_BPF_GATE_VISITOR_H
#define LATCAST_BPF_GATE_VISITOR_H

#include "gate/handshakes.h"
#include "gate/verdict.h"

struct visitor {
	__be32 address[4], local[4]; /* IPv4 as ::ffff:a.b.c.d */
	__be16 client_port;
	__u16 port;
};

static __always_inline __u64 visitor_hash(const struct visitor *visitor)
{
	return handshake_hash(visitor->address[3], visitor->client_port, visitor->port);
}

static __always_inline bool shed(const struct visitor *visitor, bool by_reset)
{
	__u32 slot = find_service(settings.gate_netns, visitor->port, LC_SERVER, visitor->local);
	struct lc_service *service = service_at(slot);
	struct lc_cpu_stats *stats = own_stats(slot);
	enum past_verdict past;
	__u64 now_ns, hash;
	bool refuse;

	if (!service || !stats || !service->has_gate || service->requests_gate == LC_REQUESTS_ALONE)
		return false;
	now_ns = bpf_ktime_get_ns();
	hash = visitor_hash(visitor);
	past = recall_verdict(hash, now_ns);
	if (past == WAS_ADMITTED)
		return false;
	/*
	 * A refused SYN that meets TIME_WAIT gets an ACK, not a reset. The client's answer to that
	 * clears the way for the next try, unless tcp_rfc1337 is set. Then it can never be refused,
	 * and would hang.
	 */
	if (past != NEVER_SEEN && by_reset && service->keeps_time_wait) {
		remember_verdict(hash, WAS_ADMITTED, now_ns);
		return false;
	}
	refuse = gate_refuses(service, slot, visitor->address, now_ns);
	if (refuse && past != JUST_REFUSED)
		ADD(stats->refused, 1);
	if (settings.dry_run)
		refuse = false;
	remember_verdict(hash, refuse ? JUST_REFUSED : WAS_ADMITTED, now_ns);
	return refuse;
}

#endif

/* Puts a socket into the table. */
#ifndef LATCAST_BPF_SOCKETS_FOLLOW_H
#define LATCAST_BPF_SOCKETS_FOLLOW_H

#include "protocols/engine/dispatch.h"
#include "sockets/decoder_environment.h"
#include "sockets/send_stream.h"
#include "stats/counters.h"

enum meeting {
	AT_OPENING,
	AT_REQUEST, /* in mid-stream: it is older than latcast, or the table was full */
	AT_PUSH,    /* the same, at bytes that begin no request */
};

struct address {
	__be32 words[4];
};

struct newcomer {
	__u64 key;
	__u32 seen[2];
	__u16 slot;
	__u8 side;
	__u8 meeting;
};

__noinline __u32 lc_find_service(__u64 netns, __u16 port, enum lc_side side, struct address *local)
{
	return find_service(netns, port, side, local ? local->words : NULL);
}

static __always_inline __u32 slot_of(const struct tcp_sock *tp, enum lc_side side)
{
	const struct net *net = COMMON(tp, skc_net.net);
	struct address local;

	if (side == LC_UPSTREAM)
		return settings.has_upstreams && port_watched(side, remote_port(tp))
		               ? lc_find_service(KREAD(net, net_cookie), remote_port(tp), side,
		                                 NULL)
		               : NO_SLOT;
	read_local_address(tp, local.words);
	return lc_find_service(KREAD(net, net_cookie), COMMON(tp, skc_num), side, &local);
}

/* Never 0: cache keys that belong to no connection use that. */
static __always_inline __u32 next_serial(void)
{
	return __sync_fetch_and_add(&shared.serial, 1) % 0xffffffff + 1;
}

__noinline int lc_follow(const struct newcomer *newcomer)
{
	const struct lc_service *service;
	struct lc_conversation c = {0};
	struct lc_cpu_stats *stats;
	bool inserted;

	if (!newcomer)
		return 0;
	/* The primary program has counted the connection that found no room. */
	if (settings.standby && READ_ONCE(shared.connections) >= settings.max_connections)
		return 0;
	service = service_at(newcomer->slot);
	c.seen[LC_FROM_CLIENT] = newcomer->seen[LC_FROM_CLIENT];
	c.seen[LC_FROM_SERVER] = newcomer->seen[LC_FROM_SERVER];
	c.slot = newcomer->slot;
	c.serial = next_serial();
	c.unwanted = service ? service->unwanted : 0;
	c.flags = newcomer->side == LC_UPSTREAM ? LC_AS_CLIENT : 0;
	if (newcomer->meeting == AT_OPENING)
		lc_on_opening(&c, bpf_ktime_get_ns());
	inserted = table_insert(newcomer->key, &c);
	stats = own_stats(newcomer->slot);
	if (!stats)
		return 0;
	if (newcomer->meeting == AT_OPENING)
		ADD(stats->admitted, 1);
	else if (newcomer->meeting == AT_PUSH)
		ADD(stats->untimed_replies, 1);
	if (inserted) {
		ADD(stats->opened, 1);
	} else if (newcomer->meeting == AT_REQUEST) { /* a new one counts at its first data */
		ADD(stats->lost[LC_LOSS_TABLE_FULL], 1);
	}
	return 0;
}

/* Follows a connection from mid-stream, from the bytes that are leaving or arriving now. */
static __always_inline struct lc_conversation *adopt(const struct tcp_sock *tp, __u64 key,
                                                     bool leaving)
{
	struct newcomer newcomer = {.key = key, .side = LC_UPSTREAM};
	__u32 sent, received = data_received(tp);

	newcomer.slot = slot_of(tp, LC_UPSTREAM);
	if (newcomer.slot == NO_SLOT) {
		newcomer.side = LC_SERVER;
		newcomer.slot = slot_of(tp, LC_SERVER);
	}
	if (newcomer.slot == NO_SLOT)
		return NULL;
	sent = sent_position(tp, newcomer.side);
	newcomer.seen[LC_FROM_CLIENT] = newcomer.side == LC_SERVER ? received : sent;
	newcomer.seen[LC_FROM_SERVER] = newcomer.side == LC_SERVER ? sent : received;
	newcomer.meeting = (newcomer.side == LC_SERVER) == !leaving ? AT_REQUEST : AT_PUSH;
	lc_follow(&newcomer);
	return table_find(key);
}

#endif

/* What is kept for each followed connection. */
#ifndef LATCAST_BPF_CONNECTION_H
#define LATCAST_BPF_CONNECTION_H

#include "vmlinux.h"

enum protocol {
	PROTOCOL_UNKNOWN,
	PROTOCOL_PLAIN, /* nothing more to learn from its bytes */
	PROTOCOL_HTTP,
	PROTOCOL_TLS_HANDSHAKE,
	PROTOCOL_TLS12,
	PROTOCOL_TLS13,
};

/* Why a latency is measured but not counted yet. */
enum hold {
	HOLD_NONE,
	HOLD_UNACKED,      /* the client has sent its FIN, and may or may not be listening */
	HOLD_MAYBE_TICKET, /* what left looked like a TLS session ticket, but could be the reply */
};

/* Positions (_at) count a direction's bytes from the start of the connection, and wrap. */
struct connection {
	__u64 start_ns;   /* of the request that waits; 0 if none does */
	__u64 later_ns;   /* of bytes that came after the server had read all before; or 0 */
	__u32 request_at; /* where each of those two begins in the client's bytes */
	__u32 later_at;
	__u32 reply_at; /* the server's bytes before this were written before the request came */
	__u32 received; /* how far our hooks have seen this socket receive, and send */
	__u32 sent;
	__u32 epoch; /* where the census counts the request; 0 if it does not */
	__u16 slot;
	__u8 side;     /* enum lc_side */
	__u8 protocol; /* enum protocol */
	__u8 hold;     /* enum hold */
	__u8 replies;  /* counted only while the protocol is in doubt */
	__u8 tickets;
	bool farewell; /* what waits is a goodbye, which needs no reply */

	__u64 opened_ns; /* until the first bytes arrive; 0 after, and if older than latcast */
	__u64 held_latency_ns;
	__u32 held_snd_una;
	__u32 record_at; /* the client's next TLS record, during the handshake */
	__u16 ticket_length;
	bool saw_cipher_change;
	bool adopted; /* met in mid-stream */
};

/* Bytes that a hook sees for the first time. They are the last `length` of the packet. */
struct segment {
	__u64 skb;
	__u64 time_ns; /* 0 if the hook does not know it */
	__u32 at;
	__u32 length;
};

static __always_inline bool beyond(__u32 position, __u32 mark)
{
	return (__s32)(position - mark) > 0;
}

#endif

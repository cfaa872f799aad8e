/* The state of a followed connection, its requests, and the description of one event on it. */
#ifndef LATCAST_PROTOCOLS_ENGINE_CONVERSATION_H
#define LATCAST_PROTOCOLS_ENGINE_CONVERSATION_H

#include <stdbool.h>

#include <linux/types.h>

#include "histogram.h"
#include "states.h"

#define LC_WINDOW        512 /* bytes of a segment that are in view at once */
#define LC_LOOKAHEAD     24  /* bytes by which a protocol is recognised */
#define LC_KIND_BYTES    128 /* a kind is cut one byte short of this */
#define LC_STATE_BYTES   80
#define LC_PAGE_REQUESTS 16
#define LC_PAGES         64
#define LC_RING_ENTRIES  (LC_PAGES * LC_PAGE_REQUESTS) /* for requests in pages */

_Static_assert(LC_MAX_OPEN_REQUESTS == LC_RING_ENTRIES + 1, "the first request is not in a page");

/* No client gives up sooner than this; a FIN that comes sooner is a half-close, or a probe's. */
#define LC_SHORTEST_TIMEOUT_NS 25000000ULL

enum lc_direction {
	LC_FROM_CLIENT,
	LC_FROM_SERVER,
};

enum lc_request_flag {
	/* A decoder may pass these to lc_request_begins(). */
	LC_MARKER = 1 << 0,    /* not a request; it only keeps the replies in order */
	LC_HANDSHAKE = 1 << 1, /* its wait is added to the next request's */
	LC_ASIDE = 1 << 2,     /* kept out of the service's row, forecast and gate */
	LC_DOUBT = 1 << 3,     /* may need no answer: not in flight, and never unanswered */
	LC_TURN = 1 << 4,      /* not decoded */

	LC_OPEN = 1 << 5,
	LC_FIRST = 1 << 6, /* the first on a connection that was seen to open */
	LC_IN_FLIGHT = 1 << 7,
	LC_READ = 1 << 8,
	LC_ANSWERED = 1 << 9,
	LC_FAILED = 1 << 10,
	LC_HELD = 1 << 11,     /* answered after the client's FIN: see lc_hold() */
	LC_GIVEN_UP = 1 << 12, /* counted as unanswered, though the server may still work on it */
	LC_STALLED = 1 << 13,  /* it filled the server's receive window: see lc_keep_stall() */
	LC_UNTIL_CLOSE = 1 << 14, /* its reply ends with the connection */
	LC_PIPELINED = 1 << 15,   /* it came behind an open one, which must be answered first */
};

/* Positions (`at`) count a direction's bytes from the start of the connection, and wrap. */
struct lc_request {
	__u64 start_ns; /* while it is in flight, only lc_move_start() may change this */
	__u32 id;
	__u32 at;
	__u32 queue; /* until the server read it, if LC_READ; see LC_QUEUE_SHIFT */
	__u32 kind;
	__u32 note; /* set by the gate if it samples this request */
	__u16 tag;  /* for the decoder's own use */
	__u16 flags;
};

struct lc_page {
	struct lc_request requests[LC_PAGE_REQUESTS];
	__u64 open;
};

/* A request that was answered, or given up: then `latency_ns` is how long the client waited. */
struct lc_sample {
	__u64 latency_ns;
	__u64 start_ns;
	__u32 queue;
	__u32 kind;
	__u16 flags;
	__u8 protocol; /* enum lc_protocol */
	bool failed;   /* the reply's first bytes show that it is an error */
	__u32 note;    /* the gate's, if the request was given up */
};

/* A reply to a client that had sent its FIN. It becomes a sample if the client acknowledges it. */
struct lc_held_reply {
	__u32 latency_us;
	__u32 queue;
	__u32 kind;
	__u32 acked; /* what the client had acknowledged before it */
};

/* What the engine remembers of recent traffic. */
struct lc_history {
	__u32 newest_at; /* the position at which the newest request began */
	__u32 stall_us;  /* the age of the LC_STALLED request when its window was last full */
	__u32 poll_us;   /* the latency of the last turn, if it may have been a long poll */
	__u8 polls;      /* turns in a row with about that latency */
	__u8 messages;   /* the server's since the client last spoke; on a broker, both sides' */
};

/* What is known of a client that sends its FIN. On the wire, close() and shutdown() look alike. */
enum lc_fin {
	LC_FIN_UNKNOWN,
	LC_FIN_MAY_LISTEN, /* others on this service have half-closed late */
	LC_FIN_LISTENS,    /* it is on this machine, and only shut down its sending side */
};

enum lc_trait {
	LC_CLIENT_CLOSED = 1 << 0,  /* its FIN came while a request was open */
	LC_CLOSED_LATE = 1 << 1,    /* that FIN looked like a timeout */
	LC_TURNS_IN_DOUBT = 1 << 2, /* the client's messages need no prompt answer */
	LC_BROKER = 1 << 3,         /* it speaks a message broker's protocol */
	LC_MULTIPLEXED = 1 << 4,    /* it looks like HTTP/2 under TLS */
	LC_MAY_BE_ONE_WAY =
		1 << 5,          /* its last turn is as small as a message that needs no answer */
	LC_OFFERS_HTTP = 1 << 6, /* its ClientHello offers h2 or http/1.1 */
};

enum lc_conversation_flag {
	LC_AS_CLIENT = 1 << 0,  /* seen from the client's socket (--upstream) */
	LC_FRESH = 1 << 1,      /* it was seen to open, and has carried no byte */
	LC_UNASKED = 1 << 2,    /* it was seen to open, and has carried no request */
	LC_AT_START = 1 << 3,   /* the next bytes begin a protocol's stream */
	LC_SENDING = 1 << 4,    /* the client is in the middle of request `sending` */
	LC_KIND_BEGUN = 1 << 5, /* a kind spans segments, and its start is stored */
	LC_SKIPPING = 1 << 6,   /* in lc_skip(); shift by enum lc_direction */
};

struct lc_conversation {
	__u32 seen[2]; /* by enum lc_direction */
	__u16 slot;
	__u16 unread;  /* the low bits of the first id that the server may not have read */
	__u8 decoder;  /* enum lc_decoder */
	__u8 unwanted; /* the protocols not to look for: see lc_is_unwanted() */
	__u8 looks;    /* attempts so far to recognise the protocol */
	__u8 flags;
	struct lc_request first; /* most connections never have a second one open */
	__u64 pages;             /* a bit for each page of further requests */
	__u32 carried_us;        /* a wait to add to the next sample, and its time unread */
	__u32 carried_queue_us;

	__u8 state[LC_STATE_BYTES] __attribute__((aligned(8))); /* the protocol's; zeros at first */
	__u32 skip[2];
	__u32 oldest; /* ids, for protocols that answer in order */
	__u32 newest;
	__u32 sending;
	__u32 serial; /* unique; keys its entries in other maps */
	union {
		struct lc_history history; /* while held_flags is 0 */
		struct lc_held_reply held;
	};
	__u16 held_flags; /* enum lc_request_flag; 0 if no reply is held */
	__u8 held_protocol;
	__u8 traits; /* enum lc_trait */
	union {
		__u32 asked_at;  /* when a request's bytes last came: see lc_coarse_time() */
		__u32 waited_us; /* with LC_CLIENT_CLOSED: the newest request's age at the FIN */
	};
};

/* With the hash map's own 64 bytes this fills one of the kernel's allocations. */
_Static_assert(sizeof(struct lc_conversation) == 192, "a connection's size");

struct lc_kind_text {
	__u8 bytes[LC_KIND_BYTES] __attribute__((aligned(8)));
	__u64 length;
};

/* Where lc_env_read() finds a packet. The segment is the end of its `length` bytes. */
struct lc_source {
	__u64 address; /* of the contiguous first `linear` bytes */
	__u64 more;    /* the skb_shared_info that has the rest */
	__u32 linear;
	__u32 length;
};

/* One event. For bytes it is also the cursor: see protocols/engine/cursor.h. */
struct lc_input {
	__u64 now_ns;
	__u32 segment_at; /* the segment's position, and its length */
	__u32 segment_length;
	__u32 server_read;    /* how far the server has read */
	__u32 server_written; /* how far it has written, sent or not */
	__u32 acked;          /* changes when the client acknowledges bytes */
	__u32 round_trip_us;  /* between our socket and the server */
	__u8 direction;       /* enum lc_direction */
	bool client_closed;
	bool server_closed; /* before the client did; known only at the close */
	bool server_ended;  /* the same, or it reset; and the client got all that it will get */
	bool window_full;   /* at a read: the client could not have sent another segment */
	bool out_of_order;  /* at missed bytes: TCP has queued some of this peer's behind a gap */
	__u8 loss;          /* enum lc_loss: the reason for the requests that become LC_LOST */
	bool wants_kinds;
	__u8 writer; /* enum writer of bpf/stats/counters.h */

	/* For lc_NAME_recognise(). */
	bool at_start; /* these are the protocol's first bytes; else it may be in mid-stream */
	bool quiet;    /* no earlier message is unread or waits for its answer */
	bool forced;   /* --protocol names this protocol */

	bool sync_lost;
	__u32 window_at; /* the position of window[0] */
	__u32 next;      /* indexes into the window */
	__u32 end;
	__u32 left;     /* bytes of the segment past the window */
	__be32 peer[4]; /* the client's address, if clients are counted */
	struct lc_source source;
	struct lc_sample sample; /* being counted; too large for the stack */
	__u64 scratch[4];        /* for the environment, whose stack is small */
	struct lc_kind_text kind;
	/* Only the first half is used. The verifier bounds an offset and a length separately. */
	__u8 window[2 * LC_WINDOW] __attribute__((aligned(8)));
};

static inline bool lc_beyond(__u32 position, __u32 mark)
{
	return (__s32)(position - mark) > 0;
}

#endif

/* The states that the kernel keeps and the outputs name. */
#ifndef LATCAST_STATES_H
#define LATCAST_STATES_H

enum lc_side {
	LC_SERVER,
	LC_UPSTREAM,
};

enum lc_protocol {
	LC_OTHER,
	LC_TLS,
	/* From here on they are decoded. */
	LC_HTTP,
	LC_HTTP2,
	LC_REDIS,
	LC_POSTGRES,
	LC_MYSQL,
	LC_FASTCGI,
	LC_UWSGI,
	LC_PROTOCOL_COUNT,
};

_Static_assert(LC_PROTOCOL_COUNT - LC_HTTP <= 8, "each decoded protocol has a bit in a byte");

/* What --protocol leaves out, a bit for each decoded one. LC_OTHER leaves out all of them. */
static inline unsigned char lc_all_protocols_but(enum lc_protocol protocol)
{
	return (unsigned char)~(1U << protocol >> LC_HTTP);
}

static inline int lc_is_unwanted(unsigned char unwanted, enum lc_protocol protocol)
{
	return unwanted << LC_HTTP >> protocol & 1;
}

#define LC_MAX_OPEN_REQUESTS 1025 /* on one connection */

/* Why a request has no sample, though it may have been answered. */
enum lc_loss {
	LC_LOSS_UNDECODABLE,  /* the decoder could not follow the bytes */
	LC_LOSS_SKIPPED_HOOK, /* the kernel did not run our program for an event */
	LC_LOSS_OUT_OF_ORDER, /* TCP queued the bytes behind a gap, where no hook sees them */
	LC_LOSS_PIPELINE,     /* past LC_MAX_OPEN_REQUESTS */
	LC_LOSS_PAGES_FULL,   /* the map of pipelined requests, which all connections share */
	LC_LOSS_TABLE_FULL,   /* past --max-connections */
	LC_LOSS_COUNT,
};

enum lc_gate_state {
	LC_GATE_OPEN,
	LC_GATE_SHEDDING,
	LC_GATE_CLOSED,
};

/* Who decides: the forecast, or the operator. */
enum lc_override {
	LC_OVERRIDE_AUTO,
	LC_OVERRIDE_OPEN,
	LC_OVERRIDE_CLOSE,
};

/* --shed-requests. */
enum lc_requests_gate {
	LC_REQUESTS_PASS,
	LC_REQUESTS_TOO,   /* few requests can be judged, so new connections still are */
	LC_REQUESTS_ALONE, /* new connections are let in */
};

#ifndef __bpf__
static inline const char *lc_side_name(enum lc_side side)
{
	return side == LC_SERVER ? "server" : "upstream";
}

static inline const char *lc_protocol_name(enum lc_protocol protocol)
{
	static const char *const names[LC_PROTOCOL_COUNT] = {
		"other", "tls", "http", "http2", "redis", "postgres", "mysql", "fastcgi", "uwsgi",
	};

	return names[protocol];
}

static inline const char *lc_gate_state_name(enum lc_gate_state state)
{
	return state == LC_GATE_OPEN ? "open" : state == LC_GATE_SHEDDING ? "shedding" : "closed";
}
#endif

#endif

/* What the socket hooks and the uprobes of --inside-tls share. */
#ifndef LATCAST_BPF_SOCKETS_TLS_PROBE_MAPS_H
#define LATCAST_BPF_SOCKETS_TLS_PROBE_MAPS_H

#include "maps.h"

#define ARRIVALS         64 /* unread segments whose times are kept; later ones share the last's */
#define ARRIVAL_SHIFT    10 /* times count about a microsecond, and wrap after an hour */
#define STACK_PAGE_SHIFT 12

struct arrival {
	__u32 end;
	__u32 time : 31;
	__u32 all_read : 1; /* the server had read all before it */
};

struct session_key {
	__u64 process;
	__u64 ssl;
};

enum inside_use {
	INSIDE_BUSY = 1,   /* a uprobe is at work on `plain` */
	INSIDE_CLOSED = 2, /* whoever finds both, or only this, cleans up */
};

/* A TLS connection's plain text. Positions but those of `plain` count encrypted bytes. */
struct inside {
	struct lc_conversation plain;
	struct session_key session; /* its process is 0 until an SSL_read() has shown it */
	__u64 use;                  /* enum inside_use */

	/* Written under the socket's lock. */
	struct arrival arrivals[ARRIVALS];
	__u32 first_arrival, next_arrival;
	__u32 read_from, read_to; /* the latest read of the socket */
	__u64 read_ns;
	__u32 acked;
	__be32 peer[4];
	bool client_closed;
	bool has_request; /* that read took more than the handshake */

	/* Written by the uprobes. */
	__u32 decrypted;         /* about how far the plain text so far reaches */
	__u32 ahead;             /* bytes that we have seen, but SSL_write() has yet to take */
	__u64 decrypted_from_ns; /* read_ns at that time */
	__u64 open_calls[2];     /* by direction: the id of the call in progress, or 0 */
	__u32 missed[2];         /* by direction: bytes that the decoder must be told it missed */
};

struct thread {
	__u32 serial;   /* of the connection that it read last; 0 for any other */
	bool is_probed; /* the uprobes have seen it read */
};

/* A stack identifies a fiber or a thread, whichever thread runs it. */
struct reader_key {
	__u64 process;
	__u64 stack_page;
};

/* The latest read of a TLS connection that has no session yet, made from that page of a stack. */
struct reader {
	__u64 stack_pointer;
	__u64 read_at_ns;
	__u64 serial;
};

/* By the connection's serial number. */
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct inside);
} lc_insides SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 1);
	__type(key, struct session_key);
	__type(value, __u32);
} lc_sessions SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, 1);
	__type(key, __u64);
	__type(value, struct thread);
} lc_threads SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, 1);
	__type(key, struct reader_key);
	__type(value, struct reader);
} lc_readers SEC(".maps");

/* Rings when a thread first reads a watched connection: it may be a new worker. */
struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 4096);
} lc_worker_bell SEC(".maps");

#ifdef __TARGET_ARCH_arm64
typedef struct user_pt_regs user_registers;
#else
typedef struct pt_regs user_registers;
#endif

static __always_inline __u64 own_process(void)
{
	return bpf_get_current_pid_tgid() >> 32;
}

static __always_inline struct inside *inside_of(__u32 serial)
{
	return bpf_map_lookup_elem(&lc_insides, &serial);
}

static __always_inline struct thread *own_thread(void)
{
	__u64 id = bpf_get_current_pid_tgid();

	return bpf_map_lookup_elem(&lc_threads, &id);
}

static __always_inline struct thread *keep_thread(void)
{
	static const struct thread empty_thread;
	struct thread *thread = own_thread();
	__u64 id = bpf_get_current_pid_tgid();

	if (thread)
		return thread;
	bpf_map_update_elem(&lc_threads, &id, &empty_thread, BPF_NOEXIST);
	return own_thread();
}

static __always_inline void delete_inside(const struct inside *inside)
{
	const __u32 *bound = bpf_map_lookup_elem(&lc_sessions, &inside->session);
	__u32 serial = inside->plain.serial;

	if (bound && *bound == serial)
		bpf_map_delete_elem(&lc_sessions, &inside->session);
	bpf_map_delete_elem(&lc_insides, &serial);
}

#endif

/* What the socket hooks and the uprobes of --inside-tls share. */
#ifndef LATCAST_BPF_SOCKETS_TLS_PROBE_MAPS_H
#define LATCAST_BPF_SOCKETS_TLS_PROBE_MAPS_H

#include "maps.h"

#define ARRIVALS             64 /* unread segments whose arrival times are kept per connection */
#define ARRIVAL_SHIFT        10 /* their unit is about a microsecond; they wrap after 36 minutes */
#define STACK_PAGE_SHIFT     12
#define TLS_APPLICATION_DATA 23

/* A received segment. Once the ring is full, the newest entry is extended to cover later ones. */
struct arrival {
	__u32 end; /* the stream position after its last byte */
	__u32 time : 31;
	__u32 all_read : 1; /* the receive queue was empty when it arrived */
};

/* The TLS library's object for a connection, such as an SSL, by its address. */
struct session_key {
	__u64 process;
	__u64 object;
};

enum tls_lock {
	TLS_LOCKED = 1, /* a uprobe is decoding into `plain` */
	TLS_CLOSED = 2, /* the socket is gone; if it is locked too, the uprobe cleans up */
};

/* The state of one TLS connection. Stream positions outside `plain` count encrypted bytes. */
struct tls_connection {
	struct lc_conversation plain;
	struct session_key session; /* all zeros until the uprobes have found it */
	__u64 lock;                 /* enum tls_lock */

	/* Written under the socket's lock. */
	struct arrival arrivals[ARRIVALS];
	__u32 first_arrival, next_arrival;
	__u32 read_from, read_to; /* the positions that the latest read() covered */
	__u64 read_at_ns;
	__u32 acked;
	__be32 peer[4];
	bool client_closed;
	bool read_began_mid_segment;
	bool window_was_full; /* at that read */
	bool has_request;     /* that read included application data */

	/* Written by the uprobes. */
	__u32 decrypted;             /* the estimated position up to which records are decrypted */
	__u32 decrypted_segment_end; /* of the segment in which that position lies */
	bool filled_buffer;          /* the latest read of plain text did */
	bool decrypts_in_place;      /* the probes see each record, so `decrypted` is exact */
	__u32 unwritten; /* bytes already decoded that SSL_write() has not yet accepted */
	__u64 decrypted_read_at_ns; /* read_at_ns when `decrypted` was last set */
	__u64 open_calls[2];        /* by direction: the id of the call in progress, or 0 */
	__u32 missed[2]; /* by direction: bytes that the decoder must be told it missed */
};

struct thread {
	__u32 serial;   /* of the TLS connection that it read last; 0 if that was another socket */
	bool is_probed; /* the uprobes have seen it read */
};

/* Identifies a thread, fiber or goroutine, on whichever thread it runs. */
struct reader_key {
	__u64 process;
	__u64 context; /* the number of a stack page, or the result of goroutine_context() */
};

/* The latest read of a TLS connection that has no session yet, made from that context. */
struct reader {
	__u64 stack_pointer;
	__u64 read_at_ns;
	__u32 serial;
	__u32 record_end; /* under record_key(): the stream position after that record */
};

/* The start of a TLS record. Before `ciphertext` TLS 1.2 may have a counter, which is not unique.
 */
struct record_start {
	__u8 type, major, minor;
	__u8 length[2];
	__u8 counter[8];
	__u64 ciphertext;
} __attribute__((packed));

/* By the connection's serial number. */
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct tls_connection);
} lc_tls_conns SEC(".maps");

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

/* Wakes the loader when a thread first reads a watched connection: it may be a new worker. */
struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 4096);
} lc_new_threads SEC(".maps");

#ifdef __TARGET_ARCH_arm64
typedef struct user_pt_regs user_registers;
#else
typedef struct pt_regs user_registers;
#endif

/* Go keeps a pointer to the running goroutine in a register, also during system calls. */
#ifdef __TARGET_ARCH_arm64
#define GOROUTINE_REGISTER regs[28]
#else
#define GOROUTINE_REGISTER r14
#endif

static __always_inline __u64 goroutine_context(__u64 goroutine)
{
	return goroutine | 1ULL << 63;
}

static __always_inline bool is_encrypted_record(const struct record_start *record)
{
	return record->type == TLS_APPLICATION_DATA && record->major == 3 && record->minor <= 3;
}

static __always_inline __u32 record_size(const struct record_start *record)
{
	return offsetof(struct record_start, counter) +
	       (record->length[0] << 8 | record->length[1]);
}

/* In lc_readers this leads to the connection on which the record arrived. */
static __always_inline struct reader_key record_key(const struct record_start *record)
{
	return (struct reader_key){.context = record->ciphertext};
}

static __always_inline __u64 current_process(void)
{
	return bpf_get_current_pid_tgid() >> 32;
}

static __always_inline struct tls_connection *find_tls_connection(__u32 serial)
{
	return bpf_map_lookup_elem(&lc_tls_conns, &serial);
}

static __always_inline struct thread *current_thread(void)
{
	__u64 id = bpf_get_current_pid_tgid();

	return bpf_map_lookup_elem(&lc_threads, &id);
}

static __always_inline struct thread *find_or_add_thread(void)
{
	static const struct thread empty_thread;
	struct thread *thread = current_thread();
	__u64 id = bpf_get_current_pid_tgid();

	if (thread)
		return thread;
	bpf_map_update_elem(&lc_threads, &id, &empty_thread, BPF_NOEXIST);
	return current_thread();
}

static __always_inline void delete_tls_connection(const struct tls_connection *tls)
{
	const __u32 *bound = bpf_map_lookup_elem(&lc_sessions, &tls->session);
	__u32 serial = tls->plain.serial;

	if (bound && *bound == serial)
		bpf_map_delete_elem(&lc_sessions, &tls->session);
	bpf_map_delete_elem(&lc_tls_conns, &serial);
}

#endif

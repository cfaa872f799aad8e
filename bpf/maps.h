/* The maps. The loader creates them once, sizes them, and gives the same ones to every object. */
#ifndef LATCAST_BPF_MAPS_H
#define LATCAST_BPF_MAPS_H

#include "vmlinux.h"

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "functions.h"
#include "protocols/engine/conversation.h"
#include "service.h"

#define READ_ONCE(x) (*(volatile typeof(x) *)&(x))
/* Even per-CPU counters need this, because one program can interrupt another on the same CPU. */
#define ADD(counter, amount) ((void)__sync_fetch_and_add(&(counter), amount))

#define HANDSHAKE_SLOTS 32768
#define BUCKET_BITS     10
#define MOST_PAGES      16384
#define MOST_NUMBERS    32768
#define BUCKET_WAYS     8
#define BACKLOG_PLACES  1024

#define MAPPED_IPV4 bpf_htonl(0xffff) /* the third word of ::ffff:a.b.c.d */

char LICENSE[] SEC("license") = "Dual MIT/GPL";

const volatile struct lc_settings settings;

/* This is the only variable in .bss, so all objects can share that map. It needs no lookup. */
struct lc_shared shared;

/*
 * The loader reads the arrays through mmap(). A lookup by system call would suppress kprobes
 * on its CPU meanwhile, which rules out the per-CPU map types.
 */
#define SHARED_ARRAY(name, value_type)                                                             \
	struct {                                                                                   \
		__uint(type, BPF_MAP_TYPE_ARRAY);                                                  \
		__uint(map_flags, BPF_F_MMAPABLE);                                                 \
		__uint(max_entries, 1);                                                            \
		__type(key, __u32);                                                                \
		__type(value, value_type);                                                         \
	} name SEC(".maps")

SHARED_ARRAY(lc_services, struct lc_service);
SHARED_ARRAY(lc_stats, struct lc_cpu_stats);

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, 1);
	__type(key, struct lc_service_key);
	__type(value, __u32);
} lc_slots SEC(".maps");

/* The replies that wait for a service's smoother, by slot. See bpf/stats/backlog.h. */
struct backlog {
	__u64 places[BACKLOG_PLACES]; /* a latency plus one, or 0 */
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct backlog);
} lc_backlogs SEC(".maps");

/* The connection table and its overflow. See bpf/sockets/connection_table.h. */
struct bucket {
	__u64 keys[BUCKET_WAYS];
	struct lc_conversation entries[BUCKET_WAYS] LC_CACHE_LINE;
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE); /* which aligns it to a page */
	__uint(max_entries, 1 << BUCKET_BITS);
	__type(key, __u32);
	__type(value, struct bucket);
} lc_buckets SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 1);
	__type(key, __u64);
	__type(value, struct lc_conversation);
} lc_overflow SEC(".maps");

/* What decoders keep outside a connection's entry. See bpf/sockets/decoder_environment.h. */
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, MOST_PAGES);
	__type(key, __u64);
	__type(value, struct lc_page);
} lc_pages SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, MOST_NUMBERS);
	__type(key, __u64);
	__type(value, __u64);
} lc_numbers SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, 1);
	__type(key, __u64);
	__type(value, struct lc_kind_text);
} lc_texts SEC(".maps");

/*
 * The kernel never runs a tracepoint's or a kprobe's program twice at once on one CPU, even where
 * it preempts them. So each program, and each standby copy, has this CPU's input to itself.
 */
enum hook {
	HOOK_ARRIVAL,
	HOOK_DEPARTURE,
	HOOK_READ,
	HOOK_STATE,
	HOOK_DESTROY,
	HOOK_COUNT,
};

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, (1 + LC_STANDBYS) * HOOK_COUNT);
	__type(key, __u32);
	__type(value, struct lc_input);
} lc_inputs SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 1 << 20);
	__type(key, struct lc_allow_key);
	__type(value, __u8);
} lc_allowed SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, HANDSHAKE_SLOTS);
	__type(key, __u32);
	__type(value, __u64);
} lc_handshakes SEC(".maps");

/* Wakes the loader when a port starts or stops listening. The records carry nothing. */
struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 4096);
} lc_doorbell SEC(".maps");

static __always_inline bool port_watched(enum lc_side side, __u16 port)
{
	return shared.ports[side][port / 64] >> (port % 64) & 1;
}

/* Prefers the service on that local address, then one on 0.0.0.0, then one on all addresses. */
static __always_inline __u32 find_service(__u64 netns, __u16 port, enum lc_side side,
                                          const __be32 *address)
{
	struct lc_service_key key = {.netns = netns, .port = port, .side = side};
	const __u32 *slot = NULL;

	if (address && READ_ONCE(shared.addresses)) {
		__builtin_memcpy(key.address, address, sizeof(key.address));
		slot = bpf_map_lookup_elem(&lc_slots, &key);
		key.address[3] = 0;
		if (!slot && !key.address[0] && !key.address[1] && key.address[2] == MAPPED_IPV4)
			slot = bpf_map_lookup_elem(&lc_slots, &key);
		__builtin_memset(key.address, 0, sizeof(key.address));
	}
	if (!slot)
		slot = bpf_map_lookup_elem(&lc_slots, &key);
	return slot ? *slot : NO_SLOT;
}

static __always_inline struct lc_service *service_at(__u32 slot)
{
	return bpf_map_lookup_elem(&lc_services, &slot);
}

static __always_inline struct lc_cpu_stats *stats_at(__u32 slot, __u32 cpu)
{
	__u32 index = slot * settings.lanes + cpu;

	return bpf_map_lookup_elem(&lc_stats, &index);
}

static __always_inline struct lc_cpu_stats *own_stats(__u32 slot)
{
	__u32 cpu = bpf_get_smp_processor_id();

	return stats_at(slot, likely(cpu < settings.lanes) ? cpu : settings.lanes - 1);
}

#endif

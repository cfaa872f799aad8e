/* The maps. The loader creates them once, sizes them, and gives the same ones to every object. */
#ifndef LATCAST_BPF_MAPS_H
#define LATCAST_BPF_MAPS_H

#include "vmlinux.h"

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "service.h"
#include "sockets/connection.h"

#define READ_ONCE(x) (*(volatile typeof(x) *)&(x))
/* Per-CPU counters too: one of our programs can interrupt another on the same CPU. */
#define ADD(counter, amount) ((void)__sync_fetch_and_add(&(counter), amount))

#define GOLDEN_RATIO    0x9e3779b97f4a7c15ULL /* a product's top bits make a good hash */
#define HANDSHAKE_SLOTS 32768
#define BUCKET_BITS     11
#define BUCKET_WAYS     8

char LICENSE[] SEC("license") = "Dual MIT/GPL";

const volatile struct lc_settings settings;

/* The only variable in .bss, so that objects can share that map too. Reading it takes no lookup. */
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

/* These two are bpf/sockets/table.h's. */
struct bucket {
	__u64 keys[BUCKET_WAYS];
	struct {
		struct connection connection;
	} LC_CACHE_LINE entries[BUCKET_WAYS];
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
	__type(value, struct connection);
} lc_overflow SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_LPM_TRIE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 1);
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

static __always_inline __u32 find_slot(__u64 netns, __u16 port, enum lc_side side)
{
	struct lc_service_key key = {.netns = netns, .port = port, .side = side};
	const __u32 *slot = bpf_map_lookup_elem(&lc_slots, &key);

	return slot ? *slot : NO_SLOT;
}

static __always_inline struct lc_service *service_at(__u32 slot)
{
	return bpf_map_lookup_elem(&lc_services, &slot);
}

static __always_inline struct lc_cpu_stats *stats_at(__u32 slot, __u32 cpu)
{
	__u32 index = slot * settings.cpus + cpu;

	return bpf_map_lookup_elem(&lc_stats, &index);
}

static __always_inline struct lc_cpu_stats *own_stats(__u32 slot)
{
	__u32 cpu = bpf_get_smp_processor_id();

	/* A CPU plugged in later shares another's counters, which their atomic additions allow. */
	return stats_at(slot, cpu < settings.cpus ? cpu : cpu % settings.cpus);
}

#endif

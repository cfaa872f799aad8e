/*
 * The followed connections, by their sockets' addresses. Most live in an array, where a lookup
 * reads one cache line of keys and calls nothing; a hash map's lookup was half of a request's
 * cost. The hash map takes those that find their bucket full. Kprobes may not use socket storage.
 */
#ifndef LATCAST_BPF_SOCKETS_CONNECTION_TABLE_H
#define LATCAST_BPF_SOCKETS_CONNECTION_TABLE_H

#include "maps.h"

#define KEY_FREE    0
#define KEY_CLAIMED 1 /* its entry is being filled in */

/* The verifier allows no arithmetic on a pointer. This changes no bit, but makes it a number. */
static __always_inline __u64 key_of(const void *sk)
{
	__u64 key = (__u64)sk;

	__asm__("%0 = le64 %0" : "+r"(key));
	return key;
}

static __always_inline struct bucket *bucket_of(__u64 key)
{
	__u32 index = key * LC_GOLDEN_RATIO >> (64 - BUCKET_BITS);

	return bpf_map_lookup_elem(&lc_buckets, &index);
}

/* Returns `way` as a value that the verifier does not know, so that it checks the rest once. */
static __always_inline __u64 any_way(__u64 way, __u64 unknown)
{
	__u64 copy = unknown;

	barrier_var(copy);
	return (way ^ unknown ^ copy) % BUCKET_WAYS;
}

static __always_inline struct lc_conversation *table_find(__u64 key)
{
	struct bucket *bucket = bucket_of(key);

	for (int way = 0; bucket && way < BUCKET_WAYS; way++)
		if (likely(READ_ONCE(bucket->keys[way]) == key))
			return &bucket->entries[any_way(way, key)];
	return bpf_map_lookup_elem(&lc_overflow, &key);
}

static __always_inline bool store_entry(__u64 key, const struct lc_conversation *c)
{
	struct bucket *bucket = bucket_of(key);

	for (int way = 0; bucket && way < BUCKET_WAYS; way++) {
		if (READ_ONCE(bucket->keys[way]) != KEY_FREE ||
		    __sync_val_compare_and_swap(&bucket->keys[way], KEY_FREE, KEY_CLAIMED) !=
		            KEY_FREE)
			continue;
		bucket->entries[way] = *c;
		(void)__sync_lock_test_and_set(&bucket->keys[way], key);
		return true;
	}
	return bpf_map_update_elem(&lc_overflow, &key, c, BPF_NOEXIST) == 0;
}

/* Returns false if the table is full. */
static __always_inline bool table_insert(__u64 key, const struct lc_conversation *c)
{
	if (__sync_fetch_and_add(&shared.connections, 1) < settings.max_connections &&
	    store_entry(key, c))
		return true;
	ADD(shared.connections, -1);
	return false;
}

static __always_inline void table_remove(__u64 key)
{
	struct bucket *bucket = bucket_of(key);
	bool removed = false;

	for (int way = 0; bucket && !removed && way < BUCKET_WAYS; way++)
		removed = READ_ONCE(bucket->keys[way]) == key &&
		          __sync_val_compare_and_swap(&bucket->keys[way], key, KEY_FREE) == key;
	if (removed || bpf_map_delete_elem(&lc_overflow, &key) == 0)
		ADD(shared.connections, -1);
}

static __always_inline __u64 page_key(const struct lc_conversation *c, __u32 index)
{
	return (__u64)c->serial << 32 | index;
}

#endif

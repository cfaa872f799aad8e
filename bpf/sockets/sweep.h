/*
 * Takes a removed service's connections out of the table, in two passes: once they are orphans
 * no hook takes them up, and when the running hooks have ended they can go.
 */
#ifndef LATCAST_BPF_SOCKETS_SWEEP_H
#define LATCAST_BPF_SOCKETS_SWEEP_H

#include "sockets/connection_table.h"
#include "sockets/tls_probe_maps.h"

__noinline int lc_drop_orphan(const struct lc_conversation *c, __u64 key)
{
	const struct tls_connection *tls = c ? find_tls_connection(c->serial) : NULL;
	__u64 may_have_pages = c ? c->pages : 0;

	if (tls) {
		may_have_pages = 1;
		delete_tls_connection(tls);
	}
	barrier_var(may_have_pages); /* or clang 19 does arithmetic on the pointer */
	for (__u32 index = 0; c && may_have_pages && index < LC_PAGES; index++) {
		__u64 page = page_key(c, index);

		bpf_map_delete_elem(&lc_pages, &page);
	}
	table_remove(key);
	return 0;
}

static __always_inline long sweep_entry(struct lc_conversation *c, __u64 key, __u16 slot)
{
	if (key <= KEY_CLAIMED || READ_ONCE(c->slot) != slot)
		return 0;
	if (slot == ORPHAN_SLOT)
		lc_drop_orphan(c, key);
	else
		c->slot = ORPHAN_SLOT;
	return 0;
}

static long sweep_way(__u32 way, const __u64 *slot)
{
	__u32 index = way / BUCKET_WAYS;
	struct bucket *bucket = bpf_map_lookup_elem(&lc_buckets, &index);

	way %= BUCKET_WAYS;
	return bucket ? sweep_entry(&bucket->entries[way], READ_ONCE(bucket->keys[way]), *slot) : 1;
}

static long sweep_overflow(void *map __attribute__((unused)), const __u64 *key,
                           struct lc_conversation *c, const __u64 *slot)
{
	return sweep_entry(c, *key, *slot);
}

static __always_inline void sweep_table(__u64 slot)
{
	bpf_loop(BUCKET_WAYS << BUCKET_BITS, sweep_way, &slot, 0);
	bpf_for_each_map_elem(&lc_overflow, sweep_overflow, &slot, 0);
}

#endif

/*
 * A connection's open requests, by id. The first is stored in the conversation. The others are in a
 * ring, whose pages are allocated only while they hold a request. An id has three possible entries
 * there, since multiplexed requests end in any order.
 */
#ifndef LATCAST_PROTOCOLS_ENGINE_OPEN_REQUESTS_H
#define LATCAST_PROTOCOLS_ENGINE_OPEN_REQUESTS_H

#include "protocols/engine/environment.h"

#define LC_PROBES_PER_ID 3

LC_INLINE __u32 lc_ring_index(__u32 id, __u32 attempt)
{
	return (id + attempt * (LC_RING_ENTRIES / LC_PROBES_PER_ID)) % LC_RING_ENTRIES;
}

LC_INLINE struct lc_page *lc_page_at(const struct lc_conversation *c, __u32 entry)
{
	__u32 index = entry / LC_PAGE_REQUESTS % LC_PAGES;

	return c->pages >> index & 1 ? lc_env_page(c, index) : 0;
}

LC_INLINE struct lc_request *lc_request_in(struct lc_page *page, __u64 entry)
{
	barrier_var(entry);
	return &page->requests[entry % LC_PAGE_REQUESTS];
}

/* Returns the ring entry of an id, or -1. */
LC_FUNCTION int lc_find_entry(struct lc_conversation *c, __u32 id)
{
	for (__u32 attempt = 0; c && attempt < LC_PROBES_PER_ID; attempt++) {
		__u32 entry = lc_ring_index(id, attempt);
		struct lc_page *page = lc_page_at(c, entry);
		const struct lc_request *request = page ? lc_request_in(page, entry) : 0;

		if (request && request->flags && request->id == id)
			return (int)entry;
	}
	return -1;
}

LC_INLINE bool lc_is_first(const struct lc_conversation *c, __u32 id)
{
	return likely(c->first.flags && c->first.id == id);
}

LC_INLINE struct lc_request *lc_request_at(const struct lc_conversation *c, int entry)
{
	struct lc_page *page = entry < 0 ? 0 : lc_page_at(c, (__u32)entry);

	return page ? lc_request_in(page, (__u32)entry) : 0;
}

/* NULL if it is not open. */
LC_INLINE struct lc_request *lc_request_of(struct lc_conversation *c, __u32 id)
{
	if (lc_is_first(c, id))
		return &c->first;
	return c->pages ? lc_request_at(c, lc_find_entry(c, id)) : 0;
}

/* Claims a ring entry for the id. If none is free, returns an enum lc_loss, negated. */
LC_FUNCTION int lc_claim_entry(struct lc_conversation *c, __u32 id)
{
	enum lc_loss reason = LC_LOSS_PIPELINE;

	for (__u32 attempt = 0; c && attempt < LC_PROBES_PER_ID; attempt++) {
		__u32 entry = lc_ring_index(id, attempt), index = entry / LC_PAGE_REQUESTS;
		struct lc_page *page;

		if (!(c->pages >> index & 1) && lc_env_add_page(c, index))
			c->pages |= 1ULL << index;
		page = lc_page_at(c, entry);
		if (!page) {
			reason = LC_LOSS_PAGES_FULL;
		} else if (!lc_request_in(page, entry)->flags) {
			page->open++;
			return (int)entry;
		}
	}
	return -(int)reason;
}

LC_FUNCTION int lc_free_entry(struct lc_conversation *c, int entry)
{
	struct lc_page *page = c && entry >= 0 ? lc_page_at(c, (__u32)entry) : 0;
	__u32 index = (__u32)entry / LC_PAGE_REQUESTS % LC_PAGES;

	if (!page)
		return 0;
	lc_request_in(page, (__u32)entry)->flags = 0;
	if (--page->open == 0) {
		c->pages &= ~(1ULL << index);
		lc_env_drop_page(c, index);
	}
	return 0;
}

#endif

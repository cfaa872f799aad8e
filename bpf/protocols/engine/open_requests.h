/*
 * A connection's open requests, by id. The first lives in the conversation. Others live in pages
 * that exist only while they hold one, at their id's place or one of a few others.
 */
#ifndef LATCAST_PROTOCOLS_ENGINE_OPEN_REQUESTS_H
#define LATCAST_PROTOCOLS_ENGINE_OPEN_REQUESTS_H

#include "protocols/engine/environment.h"

#define LC_PLACES_AN_ID 3

LC_INLINE __u32 lc_place_of(__u32 id, __u32 attempt)
{
	return (id + attempt * (LC_MOST_OPEN / LC_PLACES_AN_ID)) % LC_MOST_OPEN;
}

LC_INLINE struct lc_page *lc_page_at(const struct lc_conversation *c, __u32 place)
{
	__u32 index = place / LC_PAGE_REQUESTS % LC_PAGES;

	return c->pages >> index & 1 ? lc_env_page(c, index) : 0;
}

LC_INLINE struct lc_request *lc_request_in(struct lc_page *page, __u64 place)
{
	barrier_var(place);
	return &page->requests[place % LC_PAGE_REQUESTS];
}

/* The place of an id that is not the first's, or -1. */
LC_FUNCTION int lc_find_place(struct lc_conversation *c, __u32 id)
{
	for (__u32 attempt = 0; c && attempt < LC_PLACES_AN_ID; attempt++) {
		__u32 place = lc_place_of(id, attempt);
		struct lc_page *page = lc_page_at(c, place);
		const struct lc_request *request = page ? lc_request_in(page, place) : 0;

		if (request && request->flags && request->id == id)
			return (int)place;
	}
	return -1;
}

LC_INLINE bool lc_is_first(const struct lc_conversation *c, __u32 id)
{
	return likely(c->first.flags && c->first.id == id);
}

LC_INLINE struct lc_request *lc_request_at(const struct lc_conversation *c, int place)
{
	struct lc_page *page = place < 0 ? 0 : lc_page_at(c, (__u32)place);

	return page ? lc_request_in(page, (__u32)place) : 0;
}

/* NULL if it is not open. */
LC_INLINE struct lc_request *lc_request_of(struct lc_conversation *c, __u32 id)
{
	if (lc_is_first(c, id))
		return &c->first;
	return c->pages ? lc_request_at(c, lc_find_place(c, id)) : 0;
}

/* Takes a free place for the id. If there is none, returns an enum lc_loss, negated. */
LC_FUNCTION int lc_claim_place(struct lc_conversation *c, __u32 id)
{
	enum lc_loss reason = LC_LOSS_PIPELINE;

	for (__u32 attempt = 0; c && attempt < LC_PLACES_AN_ID; attempt++) {
		__u32 place = lc_place_of(id, attempt), index = place / LC_PAGE_REQUESTS;
		struct lc_page *page;

		if (!(c->pages >> index & 1) && lc_env_add_page(c, index))
			c->pages |= 1ULL << index;
		page = lc_page_at(c, place);
		if (!page) {
			reason = LC_LOSS_PAGES_FULL;
		} else if (!lc_request_in(page, place)->flags) {
			page->open++;
			return (int)place;
		}
	}
	return -(int)reason;
}

LC_FUNCTION int lc_free_place(struct lc_conversation *c, int place)
{
	struct lc_page *page = c && place >= 0 ? lc_page_at(c, (__u32)place) : 0;
	__u32 index = (__u32)place / LC_PAGE_REQUESTS % LC_PAGES;

	if (!page)
		return 0;
	lc_request_in(page, (__u32)place)->flags = 0;
	if (--page->open == 0) {
		c->pages &= ~(1ULL << index);
		lc_env_drop_page(c, index);
	}
	return 0;
}

#endif

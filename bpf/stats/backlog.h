/*
 * With --tick 0, the replies that found the service's lock held. A hook cannot wait for it: the
 * holder may be stalled, or be the very program that this one interrupted. Any CPU adds to the
 * ring, and only the lock's holder takes from it.
 */
#ifndef LATCAST_BPF_STATS_BACKLOG_H
#define LATCAST_BPF_STATS_BACKLOG_H

#include "maps.h"

#define CLAIM_TRIES 64 /* each fails only because another CPU has just succeeded */

static __always_inline __u64 *backlog_entry(__u32 slot, __u64 ticket)
{
	struct backlog *backlog = bpf_map_lookup_elem(&lc_backlogs, &slot);

	return backlog ? &backlog->places[ticket & (BACKLOG_PLACES - 1)] : NULL;
}

/* Does nothing if the ring is full. No bpf_loop(): this is called deep in the stack. */
__noinline int lc_backlog_add(struct lc_service *service, __u32 slot, __u64 latency_ns)
{
	for (int i = 0; service && i < CLAIM_TRIES; i++) {
		__u64 ticket = READ_ONCE(service->backlog_added);
		__u64 *entry;

		if (ticket >= READ_ONCE(service->backlog_taken) + BACKLOG_PLACES)
			break;
		if (__sync_val_compare_and_swap(&service->backlog_added, ticket, ticket + 1) !=
		    ticket)
			continue;
		entry = backlog_entry(slot, ticket);
		if (entry)
			(void)__sync_lock_test_and_set(entry, latency_ns + 1);
		break;
	}
	return 0;
}

/* Takes the oldest latency. False if there is none, or it is still being written. */
static __always_inline bool backlog_take(struct lc_service *service, __u32 slot, __u64 *latency_ns)
{
	__u64 ticket = service->backlog_taken;
	__u64 *entry = backlog_entry(slot, ticket);
	__u64 stored;

	if (!entry || ticket == READ_ONCE(service->backlog_added))
		return false;
	stored = __sync_lock_test_and_set(entry, 0);
	if (!stored)
		return false;
	READ_ONCE(service->backlog_taken) = ticket + 1;
	*latency_ns = stored - 1;
	return true;
}

#endif

/*
 * Decides whether a service's turns are latencies. The evidence of protocols/engine/pushes.h
 * raises a balance and each reply lowers it, so one streaming connection does not silence the
 * verdict on a busy server. A service that falls idle keeps its state.
 */
#ifndef LATCAST_BPF_STATS_PUSHES_H
#define LATCAST_BPF_STATS_PUSHES_H

#include "maps.h"
#include "protocols/engine/environment.h"

/* In replies. */
#define PUSHES_FROM      128 /* the balance that sets has_pushes; it is cleared at 0 */
#define MAX_PUSH_BALANCE 1024
#define BROKER_WEIGHT    256
#define MESSAGE_WEIGHT   2
#define LONG_POLL_WEIGHT 64

#define QUICK_REPLY_NS 100000000ULL
#define LATELY_NS      1000000000ULL

/* Returns whether it counts. */
static __always_inline bool add_push_evidence(struct lc_pushes *pushes,
                                              enum lc_push_evidence evidence, __u64 now_ns)
{
	/* A server that answers everyone slowly is slow. */
	if (evidence == LC_EVIDENCE_LONG_POLL &&
	    lc_since(READ_ONCE(pushes->quick_tick_ns), now_ns) > LATELY_NS)
		return false;
	ADD(pushes->evidence, evidence == LC_EVIDENCE_BROKER      ? BROKER_WEIGHT
	                      : evidence == LC_EVIDENCE_LONG_POLL ? LONG_POLL_WEIGHT
	                                                          : MESSAGE_WEIGHT * LC_PUSH_BATCH);
	return true;
}

/* A tick has ended. The caller holds the service's lock. */
static __always_inline void weigh_pushes(struct lc_service *service, __u64 replies, __u64 sum_ns,
                                         __u64 tick_start_ns)
{
	struct lc_pushes *pushes = &service->pushes;
	__u64 balance = pushes->balance;

	if (sum_ns < replies * QUICK_REPLY_NS)
		pushes->quick_tick_ns = tick_start_ns;
	if (READ_ONCE(pushes->evidence))
		balance += __sync_lock_test_and_set(&pushes->evidence, 0);
	balance = lc_min(lc_since(replies, balance), MAX_PUSH_BALANCE);
	pushes->balance = balance;
	if (!balance || balance >= PUSHES_FROM)
		service->has_pushes = balance != 0;
}

#endif

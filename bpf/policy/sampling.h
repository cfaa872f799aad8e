/* The policies look at a sample of the requests, so that the others cost them next to nothing. */
#ifndef LATCAST_POLICY_SAMPLING_H
#define LATCAST_POLICY_SAMPLING_H

#include "policy_state.h"

/* So many requests at once are sampled, and then one a millisecond. */
#define LC_SAMPLE_BURST      64
#define LC_SAMPLE_SPACING_NS LC_MS

/* These two keep the curve's products within 64 bits. */
#define LC_MAX_LATENCY_NS  ((1ULL << 38) - 1)
#define LC_MAX_CONCURRENCY 32767ULL

/* A sampled request carries a note: the concurrency that it met, and these flags. */
#define LC_NOTED       (1U << 31)
#define LC_NOTE_OWED   (1U << 30) /* the first of its connection, or decoded as a request */
#define LC_NOTE_UNREAD (1U << 29)
/* An observation adds these. */
#define LC_NOTE_FAILED (1U << 28)
#define LC_NOTE_LATE   (1U << 27) /* answered after the client had closed its side */
#define LC_NOTE_GIVEN_UP                                                                           \
	(1U << 26) /* the client left after that latency; all of these are observed */
/* And of a request that was given up: */
#define LC_NOTE_HTTP   (1U << 24) /* so it was surely owed an answer */
#define LC_NOTE_STREAM (1U << 23) /* of HTTP/2, whose connection stays */

#define LC_QUICK_NS                                                                                \
	(5 * LC_MS) /* a reply that is quicker has not waited for a busy application               \
	             */

LC_INLINE int lc_pick_sample(__u64 *next_at_ns, __u64 spacing_ns, __u64 now_ns)
{
	if (now_ns < *next_at_ns)
		return 0;
	*next_at_ns =
		lc_max(*next_at_ns, lc_since(LC_SAMPLE_BURST * spacing_ns, now_ns)) + spacing_ns;
	return 1;
}

LC_INLINE struct lc_observation lc_observation_of(__u32 note, __u64 latency_ns, __u64 unread_ns,
                                                  __u64 now_ns)
{
	latency_ns = lc_min(latency_ns, LC_MAX_LATENCY_NS);
	return (struct lc_observation){
		.concurrency = note & LC_MAX_CONCURRENCY,
		.flags = note & ~LC_MAX_CONCURRENCY,
		.latency_ns = latency_ns,
		.unread_ns = lc_min(unread_ns, latency_ns),
		.now_ns = now_ns,
	};
}

#endif

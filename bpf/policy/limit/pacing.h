/*
 * Paces admissions. A distant client's request comes a round trip after its SYN, and until then is
 * not in flight. So each connection books most of the time that the server will spend on it.
 */
#ifndef LATCAST_POLICY_LIMIT_PACING_H
#define LATCAST_POLICY_LIMIT_PACING_H

#include "policy/limit/prediction.h"

#define LC_PACING_MEMORY 128 /* admissions over which a connection's work is smoothed */
#define LC_MAX_REQUESTS  12  /* on one; beyond that, the replies may well be to held connections */
#define LC_UNBOOKED_PART 4   /* this part of the work is not booked, so that no worker idles */
#define LC_FREE_BOOKINGS 4   /* bookings are a guess, so this many requests' worth do not count */

LC_INLINE __u64 lc_booked_ns(const struct lc_pacing *pacing, const struct lc_prediction *prediction,
                             __u64 now_ns)
{
	if (!LC_USES(booking))
		return 0;
	return lc_since(now_ns + LC_FREE_BOOKINGS * prediction->slope_ns, pacing->booked_until_ns);
}

LC_FUNCTION int lc_book(struct lc_pacing *pacing, const struct lc_prediction *prediction,
                        const struct lc_arrival *arrival, int is_limiting)
{
	__u64 n, replies, fall, rise;

	if (!pacing || !prediction || !arrival)
		return 0;
	n = lc_min(pacing->admissions + 1, LC_PACING_MEMORY);
	replies = lc_min(lc_since(pacing->replies_seen, arrival->replies), LC_MAX_CONCURRENCY);
	/* One connection has finished for each that came, unless the concurrency has changed. */
	fall = lc_min(lc_since(arrival->concurrency, pacing->concurrency_seen),
	              replies + LC_MAX_REQUESTS);
	rise = lc_min(lc_since(pacing->concurrency_seen, arrival->concurrency), LC_MAX_REQUESTS);
	pacing->finished =
		lc_since(rise * LC_UNIT, pacing->finished * (n - 1) + (1 + fall) * LC_UNIT) / n;
	pacing->replies = lc_smooth(pacing->replies, replies * LC_UNIT, n);
	pacing->requests = lc_min(pacing->replies * LC_UNIT / lc_max(pacing->finished, LC_UNIT / 4),
	                          LC_MAX_REQUESTS * LC_UNIT);
	pacing->gap_ns = lc_smooth(pacing->gap_ns, prediction->gap_ns, pacing->gap_ns ? n : 1);
	pacing->admissions = n;
	pacing->concurrency_seen = arrival->concurrency;
	pacing->replies_seen = arrival->replies;

	if (!is_limiting || pacing->booked_until_ns < arrival->now_ns)
		pacing->booked_until_ns = arrival->now_ns;
	pacing->booked_until_ns += prediction->work_ns - prediction->work_ns / LC_UNBOOKED_PART;
	return 0;
}

#endif

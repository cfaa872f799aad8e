/*
 * Tells a hung server, which gives no latency to judge by. Silence alone proves nothing: many
 * messages need no answer. It counts only against requests that this service is known to answer.
 */
#ifndef LATCAST_POLICY_SILENCE_H
#define LATCAST_POLICY_SILENCE_H

#include "policy/numbers.h"

#define LC_LEAST_OWED   4
#define LC_OWED_MEMORY  64 /* requests over which the share of prompt answers is taken */
#define LC_LEAST_PROMPT 3

/* The less surely a service answers, the more unanswered requests it takes. */
LC_INLINE int lc_is_suspect(const struct lc_silence *silence, __u64 threshold_ns, __u64 now_ns)
{
	__u64 asked = silence->asked, prompt = silence->prompt;

	if (silence->owed < LC_LEAST_OWED || now_ns < silence->since_ns + lc_patience(threshold_ns))
		return 0;
	return !silence->any_read ||
	       (prompt >= LC_LEAST_PROMPT &&
	        silence->owed * prompt * prompt >= LC_LEAST_OWED * asked * asked);
}

/* Requests that came together may all be of a kind that waits. So a later one is let in to try. */
LC_INLINE void lc_call_witness(struct lc_silence *silence, __u64 threshold_ns, __u64 now_ns)
{
	if (lc_since(silence->latest_ns, now_ns) > 4 * lc_patience(threshold_ns) + LC_SECOND)
		silence->witness_ns = 0;
	silence->latest_ns = now_ns;
	if (!silence->witness_ns && lc_is_suspect(silence, threshold_ns, now_ns))
		silence->witness_ns = now_ns;
}

LC_INLINE void lc_silence_asked(struct lc_silence *silence, __u64 replies, __u64 threshold_ns,
                                __u64 now_ns)
{
	if (replies != silence->replies || !silence->owed) {
		/* A hang says nothing of the service's habits. */
		silence->asked += silence->witness_ns ? 0 : lc_min(silence->owed, LC_OWED_MEMORY);
		if (silence->asked > LC_OWED_MEMORY) {
			silence->asked /= 2;
			silence->prompt /= 2;
		}
		silence->replies = replies;
		silence->since_ns = now_ns;
		silence->witness_ns = silence->owed = silence->any_read = 0;
	}
	silence->owed++;
	lc_call_witness(silence, threshold_ns, now_ns);
}

LC_INLINE void lc_silence_answered(struct lc_silence *silence, __u64 latency_ns, __u64 threshold_ns)
{
	if (latency_ns <= 2 * lc_patience(threshold_ns) && silence->prompt < 2 * LC_OWED_MEMORY)
		silence->prompt++;
}

/* A client may shake hands and then ask nothing. */
LC_INLINE void lc_silence_greeted(struct lc_silence *silence)
{
	silence->owed -= silence->owed > 0;
}

#endif

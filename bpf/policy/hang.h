/*
 * Detects a hung server, which gives no latency to judge by. Silence alone proves nothing, since
 * many messages need no answer. It counts only against requests that this service is known to
 * answer, or that it has not even read. lc_is_hung() in policy_state.h gives the result.
 */
#ifndef LATCAST_POLICY_HANG_H
#define LATCAST_POLICY_HANG_H

#include "policy_state.h"

#define LC_LEAST_OWED   4  /* unanswered requests; fewer may just be slow ones */
#define LC_LEAST_PROMPT 3  /* prompt answers, before the service is known to answer */
#define LC_OWED_MEMORY  64 /* requests over which the share of prompt answers is taken */

/* The less surely a service answers, the more unanswered requests it takes. */
LC_INLINE int lc_suspects_hang(const struct lc_silence *silence, __u64 patience_ns, __u64 now_ns)
{
	__u64 asked = silence->asked, prompt = silence->prompt;

	if (silence->owed < LC_LEAST_OWED || now_ns < silence->first_at_ns + patience_ns)
		return 0;
	return !silence->any_read ||
	       (prompt >= LC_LEAST_PROMPT &&
	        silence->owed * prompt * prompt >= LC_LEAST_OWED * asked * asked);
}

/* Requests that came together may all be long polls. So a later one serves as a probe request. */
LC_INLINE void lc_note_probe(struct lc_silence *silence, __u64 patience_ns, __u64 now_ns)
{
	if (lc_silence_is_stale(silence, patience_ns, now_ns))
		silence->probe_at_ns = 0;
	silence->latest_at_ns = now_ns;
	if (!silence->probe_at_ns && lc_suspects_hang(silence, patience_ns, now_ns))
		silence->probe_at_ns = now_ns;
}

LC_INLINE void lc_silence_asked(struct lc_silence *silence, __u64 replies, __u64 patience_ns,
                                __u64 now_ns)
{
	if (replies != silence->replies || !silence->owed) {
		/* Requests that met a hang say nothing of how surely the service answers. */
		silence->asked += silence->probe_at_ns ? 0 : lc_min(silence->owed, LC_OWED_MEMORY);
		if (silence->asked > LC_OWED_MEMORY) {
			silence->asked /= 2;
			silence->prompt /= 2;
		}
		silence->replies = replies;
		silence->first_at_ns = now_ns;
		silence->probe_at_ns = silence->owed = silence->any_read = 0;
	}
	silence->owed++;
	lc_note_probe(silence, patience_ns, now_ns);
}

/* An answer is prompt if it came before a hang could have been proven. */
LC_INLINE void lc_silence_answered(struct lc_silence *silence, __u64 latency_ns, __u64 patience_ns)
{
	if (latency_ns <= 2 * patience_ns && silence->prompt < 2 * LC_OWED_MEMORY)
		silence->prompt++;
}

/* A client may complete a handshake and then ask nothing. */
LC_INLINE void lc_silence_greeted(struct lc_silence *silence)
{
	silence->owed -= silence->owed > 0;
}

#endif

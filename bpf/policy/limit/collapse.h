/*
 * Detects a collapse: the queue is so long that clients give up, and the server works for nobody.
 * No reply then tells the latency, and behind a web server the requests that were given up are no
 * longer in flight, though the application still has them.
 *
 * Clients also abandon long polls on healthy servers, and one dead route times out while all others
 * work. So a score weighs requests that are given up against those that are answered. It rises only
 * if most requests time out, since refusing then costs little, whatever the cause is.
 */
#ifndef LATCAST_POLICY_LIMIT_COLLAPSE_H
#define LATCAST_POLICY_LIMIT_COLLAPSE_H

#include "policy/limit/overload.h"

/* The score, in LC_UNITs. A timeout adds one. */
#define LC_COLLAPSE_SCORE (16 * LC_UNIT) /* more than chance brings together */
#define LC_ANSWER_NS      (4 * LC_MS)    /* an answer takes one off for this much latency, */
#define LC_LEAST_ANSWER   LC_UNIT        /* but at least this, */
#define LC_MOST_ANSWER    (4 * LC_UNIT)  /* and at most this, since a few clients never give up */

#define LC_SPREAD_NS      (LC_SECOND / 2) /* clients that all leave at once show no collapse */
#define LC_QUIET_NS       (2 * LC_SECOND) /* with no timeout, after which the score is void */
#define LC_IDLE_NS        LC_SECOND /* with none, after which draining ends if nothing waits, */
#define LC_MIXED_NS       (8 * LC_SECOND) /* or this, if some of the probe requests are for files */
#define LC_LONG_POLL_NS   (20 * LC_SECOND) /* such a wait counts only if nothing else is answered */
#define LC_PAGE_PART      16 /* an answer after this part of a timeout has been through the queue */
#define LC_PAGE_NS        (20 * LC_MS) /* and so has one that is no file, if nothing else waited */
#define LC_DRAIN_TRIAL_NS (60 * LC_SECOND)  /* while some get answers, draining lasts no longer, */
#define LC_DRAIN_BAN_NS   (600 * LC_SECOND) /* and then is not tried again for this long */

#define LC_RECOVERY_NS   (2 * LC_SECOND) /* for the model to learn the server afresh */
#define LC_FIRST_ALLOWED 4               /* requests in flight at first; each answer adds one */

LC_INLINE int lc_is_recovering(const struct lc_collapse *collapse, __u64 now_ns)
{
	return collapse->drained_at_ns && now_ns < collapse->drained_at_ns + LC_RECOVERY_NS;
}

LC_INLINE void lc_begin_recovery(struct lc_collapse *collapse, const struct lc_load *load,
                                 __u64 now_ns)
{
	collapse->draining_since_ns = collapse->score = 0;
	collapse->drained_at_ns = collapse->blind_until_ns = now_ns;
	collapse->allowed = (load->in_flight + LC_FIRST_ALLOWED) * LC_UNIT;
}

/*
 * Whether timeouts have kept coming, are the fate of at least half of all that wait, and have
 * left others waiting. By Little's law, their waits over the time passed are their concurrency.
 */
LC_INLINE int lc_timeouts_prevail(struct lc_collapse *collapse, const struct lc_load *load,
                                  __u64 now_ns)
{
	__u64 elapsed_ns = lc_since(collapse->counted_since_ns, now_ns);
	__u64 waited_ns = lc_since(collapse->waited_before_ns, load->totals.given_up_ns);
	__u64 waiting = lc_since(load->abandoned, load->in_flight);

	if (elapsed_ns < LC_SPREAD_NS)
		return 0;
	collapse->counted_since_ns = now_ns;
	collapse->waited_before_ns = load->totals.given_up_ns;
	return 2 * waited_ns >= waiting * elapsed_ns && 4 * waiting * elapsed_ns >= waited_ns;
}

/* Takes the answers since the last timeout off the score. They are counted, not sampled. */
LC_INLINE void lc_credit_answers(struct lc_collapse *collapse, const struct lc_totals *totals)
{
	const struct lc_totals *before = &collapse->totals;
	__u64 errors = LC_USES(quick_errors) ? totals->errors - before->errors : 0;
	__u64 answers = lc_since(errors, totals->replies - before->replies);
	__u64 credit = (totals->latency_ns - before->latency_ns) / (LC_ANSWER_NS / LC_UNIT);

	credit = lc_min(lc_max(credit, answers * LC_LEAST_ANSWER), answers * LC_MOST_ANSWER);
	collapse->score = lc_since(credit, collapse->score);
	collapse->totals = *totals;
}

LC_FUNCTION int lc_note_timeout(struct lc_collapse *collapse, const struct lc_load *load,
                                const struct lc_observation *seen, int is_limiting)
{
	if (!collapse || !load || !seen || seen->latency_ns < LC_LEAST_PATIENCE_NS)
		return 0;
	/* Other messages may have needed no answer. */
	if (!(seen->flags & (LC_NOTE_HTTP | LC_NOTE_UNREAD)) &&
	    !(is_limiting && seen->flags & LC_NOTE_OWED))
		return 0;
	/* Nor does refusing help a client that keeps its connection, and gets other answers on it.
	 */
	if ((seen->latency_ns >= LC_LONG_POLL_NS || seen->flags & LC_NOTE_STREAM) &&
	    lc_since(collapse->answered_at_ns, seen->now_ns) < seen->latency_ns)
		return 0;
	lc_credit_answers(collapse, &load->totals);
	if (!collapse->score || seen->now_ns > collapse->timeout_at_ns + LC_QUIET_NS) {
		collapse->score = 0;
		collapse->counted_since_ns = seen->now_ns;
		collapse->waited_before_ns = load->totals.given_up_ns;
	}
	collapse->is_mixed = collapse->draining_since_ns &&
	                     collapse->answered_at_ns > collapse->draining_since_ns;
	collapse->timeout_at_ns = seen->now_ns;
	collapse->timeout_ns = seen->latency_ns;
	collapse->score += LC_UNIT;
	collapse->score = lc_min(collapse->score, 2 * LC_COLLAPSE_SCORE);
	if (!collapse->draining_since_ns && collapse->score >= LC_COLLAPSE_SCORE &&
	    seen->now_ns >= collapse->banned_until_ns &&
	    (is_limiting || lc_timeouts_prevail(collapse, load, seen->now_ns)))
		collapse->draining_since_ns = seen->now_ns;
	return 0;
}

/* Returns whether the model may learn from this answer. */
LC_FUNCTION int lc_note_answer(struct lc_collapse *collapse, const struct lc_load *load,
                               const struct lc_observation *seen)
{
	if (!collapse || !load || !seen)
		return 0;
	/* A server that answers clients who have left keeps all of its work in view. */
	if (seen->flags & LC_NOTE_LATE) {
		if (collapse->draining_since_ns)
			lc_begin_recovery(collapse, load, seen->now_ns);
		collapse->blind_until_ns = collapse->score = 0;
		return 1;
	}
	/* This client was more patient than most, and the backlog is still there. */
	if (collapse->draining_since_ns && seen->latency_ns > 2 * collapse->timeout_ns)
		return 0;
	collapse->answered_at_ns = seen->now_ns;
	if (collapse->draining_since_ns &&
	    (LC_PAGE_PART * seen->latency_ns >= collapse->timeout_ns ||
	     (!seen->concurrency && seen->latency_ns >= LC_PAGE_NS)))
		lc_begin_recovery(collapse, load, seen->now_ns);
	/* It waited behind work that was not in view, so its concurrency explains nothing. */
	if (collapse->draining_since_ns ||
	    seen->now_ns < collapse->blind_until_ns + seen->latency_ns)
		return 0;
	collapse->allowed += lc_min(seen->latency_ns * LC_UNIT / LC_QUICK_NS, LC_UNIT);
	return 1;
}

/* Ends draining if the probe requests no longer time out, or if it has not helped. */
LC_FUNCTION int lc_check_draining(struct lc_collapse *collapse, const struct lc_load *load,
                                  __u64 now_ns)
{
	if (!collapse || !load || !collapse->draining_since_ns)
		return 0;
	if (now_ns > collapse->timeout_at_ns + (collapse->is_mixed ? LC_MIXED_NS : LC_IDLE_NS) +
	                     (load->in_flight ? collapse->timeout_ns : 0)) {
		lc_begin_recovery(collapse, load, now_ns);
	} else if (collapse->answered_at_ns > collapse->draining_since_ns + LC_DRAIN_TRIAL_NS) {
		collapse->draining_since_ns = 0;
		collapse->banned_until_ns = now_ns + LC_DRAIN_BAN_NS;
	}
	return 0;
}

#endif

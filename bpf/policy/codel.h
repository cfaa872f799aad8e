/*
 * CoDel, as in RFC 8289 (https://www.rfc-editor.org/rfc/rfc8289). Once latency has stayed above
 * the target for an interval, it drops one, and the next after interval / sqrt(drops so far).
 *
 * The target is the threshold, and the sojourn time is a request's latency. A gate cannot drop
 * from the head of the queue, so it refuses the next arrival. CoDel expects senders to slow down
 * when it drops. New clients do not, so it takes long to catch up with a large overload.
 */
#ifndef LATCAST_POLICY_CODEL_H
#define LATCAST_POLICY_CODEL_H

#include "policy/interface.h"

#define LC_CODEL_INTERVAL_NS (100 * LC_MS) /* or the target, if that is longer */
#define LC_CODEL_MEMORY      16 /* intervals within which dropping resumes at its last rate */

struct lc_codel {
	__u64 above_since_ns; /* 0 if the last latency was below the target */
	__u64 seen_at_ns;
	__u64 drop_at_ns;
	__u64 count, last_count;
	__u64 is_dropping;
};

LC_INLINE int lc_codel_observe(struct lc_admission *admission, const struct lc_load *load,
                               const struct lc_observation *seen, __u64 setting_ns)
{
	struct lc_codel *codel = LC_POLICY_STATE(struct lc_codel, admission);

	codel->seen_at_ns = seen->now_ns;
	if (seen->latency_ns < lc_threshold_of(load, setting_ns))
		codel->above_since_ns = 0;
	else if (!codel->above_since_ns)
		codel->above_since_ns = seen->now_ns;
	return 1;
}

LC_INLINE int lc_codel_refuses(struct lc_admission *admission, const struct lc_load *load,
                               const struct lc_arrival *arrival)
{
	struct lc_codel *codel = LC_POLICY_STATE(struct lc_codel, admission);
	__u64 interval_ns =
		lc_max(LC_CODEL_INTERVAL_NS, lc_threshold_of(load, arrival->setting_ns));

	if (!arrival->concurrency)
		codel->above_since_ns = 0;
	if (!codel->above_since_ns || codel->seen_at_ns < codel->above_since_ns + interval_ns) {
		codel->is_dropping = 0;
		return 0;
	}
	if (!codel->is_dropping) {
		__u64 drops = codel->count - codel->last_count;
		int is_recent = arrival->now_ns < codel->drop_at_ns + LC_CODEL_MEMORY * interval_ns;

		codel->count = codel->last_count = drops > 1 && is_recent ? drops : 1;
		codel->drop_at_ns = arrival->now_ns;
		codel->is_dropping = 1;
	} else if (arrival->now_ns >= codel->drop_at_ns) {
		codel->count++;
	} else {
		return 0;
	}
	codel->drop_at_ns +=
		interval_ns * LC_UNIT / lc_square_root(codel->count * LC_UNIT * LC_UNIT);
	return 1;
}

#endif

/*
 * What the gate and the simulation call. Requests are measured alike under every policy, since the
 * rows show what is learned. docs/reference/shedding.md explains the policies.
 */
#ifndef LATCAST_POLICY_H
#define LATCAST_POLICY_H

#include "policy/codel.h"
#include "policy/flag.h"
#include "policy/gradient.h"
#include "policy/hang.h"
#include "policy/limit.h"
#include "policy/order.h"
#include "settings.h"

/* A sampled request begins, beside `others` and after so many replies. Returns its note. */
LC_INLINE __u32 lc_note_request(struct lc_load *load, __u64 others, __u64 replies, __u64 setting_ns,
                                __u32 flags, __u64 now_ns)
{
	if (!load->queue.watched_since_ns)
		load->queue.watched_since_ns = now_ns;
	if (flags & LC_NOTE_OWED)
		lc_silence_asked(&load->silence, replies, lc_patience(load, setting_ns), now_ns);
	return LC_NOTED | flags | (__u32)lc_min(others, LC_MAX_CONCURRENCY);
}

/* Two bins an octave: 0, 1, 2, 3, 4-5, 6-7, 8-11 and so on. */
LC_INLINE __u32 lc_load_bin_of(__u64 concurrency)
{
	__u32 bit = lc_top_bit(concurrency | 2);

	return (__u32)lc_min(2 * bit - 2 + (concurrency >> (bit - 1)), LC_LOAD_BINS - 1);
}

/* A sampled request has ended. Returns whether lc_curve_add() and lc_learn() should follow. */
LC_INLINE int lc_policy_observe(enum lc_policy policy, struct lc_admission *admission,
                                const struct lc_load *load, const struct lc_observation *seen,
                                __u64 setting_ns)
{
	int teaches = 0;

	/* A quick error, as from a full backlog, shows no capacity. */
	if (LC_USES(quick_errors) && seen->flags & LC_NOTE_FAILED && seen->latency_ns < LC_QUICK_NS)
		return 0;
#define LC_OBSERVE(name, NAME)                                                                     \
	if (policy == LC_POLICY_##NAME)                                                            \
		teaches = lc_##name##_observe(admission, load, seen, setting_ns);
	LC_POLICIES(LC_OBSERVE)
	return teaches && !(seen->flags & LC_NOTE_GIVEN_UP);
}

LC_INLINE void lc_learn(struct lc_load *load, const struct lc_admission *admission,
                        __u64 setting_ns, const struct lc_observation *seen,
                        const struct lc_fit *fit)
{
	struct lc_regime regime = {setting_ns, load->pace.gap_ns,
	                           lc_is_limited(&admission->demands[0], seen->now_ns)};
	struct lc_load_bin *bin = &load->bins[lc_load_bin_of(seen->concurrency)];

	bin->requests++;
	bin->concurrency += seen->concurrency;
	bin->latency_ns += seen->latency_ns;
	if (seen->flags & LC_NOTE_OWED)
		lc_silence_answered(&load->silence, seen->latency_ns,
		                    lc_patience(load, setting_ns));
	lc_queue_observe(&load->queue, &regime, seen, fit);
}

/* The verdict on one arrival. A refusal sets the flag. */
LC_INLINE int lc_policy_refuses(enum lc_policy policy, struct lc_admission *admission,
                                const struct lc_load *load, const struct lc_arrival *arrival)
{
	int refuses = 0;

#define LC_REFUSES(name, NAME)                                                                     \
	if (policy == LC_POLICY_##NAME)                                                            \
		refuses = lc_##name##_refuses(admission, load, arrival);
	LC_POLICIES(LC_REFUSES)
	admission->arrived_at_ns = arrival->now_ns;
	if (!refuses) {
		admission->admitted_at_ns = arrival->now_ns;
		return 0;
	}
	if (!lc_is_shedding(admission, arrival->now_ns))
		admission->onset = (struct lc_onset){admission->reason, arrival->concurrency,
		                                     lc_threshold_of(load, arrival->setting_ns)};
	admission->shedding_until_ns = arrival->now_ns + LC_HOLD_DOWN_NS;
	return 1;
}

#endif

/*
 * Which new connections to shed. Pure, so that tests can run it in simulated time.
 * docs/reference/shedding.md explains the policy, and this folder has its parts.
 */
#ifndef LATCAST_POLICY_H
#define LATCAST_POLICY_H

#include "policy/admission.h"

/* The policy looks at a sample of the requests: so many at once, and then one a millisecond. */
#define LC_SAMPLE_BURST      64
#define LC_SAMPLE_SPACING_NS LC_MS

/* A sampled request carries a note: these flags, and the load that it met. */
#define LC_NOTED       (1U << 31)
#define LC_NOTE_OWED   (1U << 30)
#define LC_NOTE_UNREAD (1U << 29)

LC_INLINE int lc_takes_sample(__u64 *next_ns, __u64 spacing_ns, __u64 now_ns)
{
	if (now_ns < *next_ns)
		return 0;
	*next_ns = lc_max(*next_ns, lc_since(LC_SAMPLE_BURST * spacing_ns, now_ns)) + spacing_ns;
	return 1;
}

/* A sampled request begins, beside `others` and after so many replies. Returns its note. */
LC_INLINE __u32 lc_note_request(struct lc_load *load, __u64 others, __u64 replies,
                                __u64 threshold_ns, int is_owed, __u64 now_ns)
{
	if (!load->queue.watched_since_ns)
		load->queue.watched_since_ns = now_ns;
	if (is_owed)
		lc_silence_asked(&load->silence, replies, lc_threshold_of(load, threshold_ns),
		                 now_ns);
	return LC_NOTED | (is_owed ? LC_NOTE_OWED : 0) | (__u32)lc_min(others, LC_MAX_LOAD);
}

LC_INLINE struct lc_point lc_point_of(__u32 note, __u64 latency_ns, __u64 unread_ns, __u64 now_ns)
{
	latency_ns = lc_min(latency_ns, LC_MAX_LATENCY_NS);
	return (struct lc_point){
		.load = note & LC_MAX_LOAD,
		.was_owed = !!(note & LC_NOTE_OWED),
		.latency_ns = latency_ns,
		.unread_ns = lc_min(unread_ns, latency_ns),
		.now_ns = now_ns,
	};
}

/* Two bins an octave: 0, 1, 2, 3, 4-5, 6-7, 8-11 and so on. */
LC_INLINE __u32 lc_load_bin_of(__u64 load)
{
	__u32 bit = lc_top_bit(load | 2);

	return (__u32)lc_min(2 * bit - 2 + (load >> (bit - 1)), LC_LOAD_BINS - 1);
}

/* Takes in a point, and the line that lc_curve_add() has fitted around it. */
LC_INLINE void lc_learn(struct lc_load *load, const struct lc_admission *admission,
                        __u64 threshold_ns, const struct lc_point *point, const struct lc_fit *fit)
{
	struct lc_regime regime = {threshold_ns, load->pace.gap_ns,
	                           lc_is_limiting(&admission->all, point->now_ns)};
	struct lc_load_bin *bin = &load->bins[lc_load_bin_of(point->load)];

	bin->requests++;
	bin->load += point->load;
	bin->latency_ns += point->latency_ns;
	if (point->was_owed)
		lc_silence_answered(&load->silence, point->latency_ns,
		                    lc_threshold_of(load, threshold_ns));
	lc_queue_follow(&load->queue, &regime, point, fit);
}

/* The `limit` policy's verdict on one new connection. */
LC_INLINE int lc_limit_refuses(struct lc_admission *admission, const struct lc_load *load,
                               const struct lc_moment *moment, __u64 threshold_ns,
                               enum lc_rank rank)
{
	struct lc_regime regime = {.threshold_ns = threshold_ns, .gap_ns = load->pace.gap_ns};
	struct lc_prospect prospect = {
		.threshold_ns = lc_threshold_of(load, threshold_ns),
		.target_ns = lc_target(&load->queue, &regime),
		.gap_ns = regime.gap_ns,
	};

	lc_look_ahead(admission, &load->queue, moment, &prospect);
	if ((lc_is_full(admission, &load->queue, &prospect, moment, rank) ||
	     lc_is_hung(&load->silence, moment->replies, prospect.threshold_ns, moment->now_ns)) &&
	    lc_since(admission->last_admitted_ns, moment->now_ns) <
	            lc_max(LC_PROBE_NS,
	                   lc_min(LC_PROBE_GAPS * prospect.slope_ns, 2 * prospect.threshold_ns))) {
		admission->refusing_until_ns = moment->now_ns + LC_HOLD_DOWN_NS;
		return 1;
	}
	return lc_admit(admission, &prospect, moment, rank);
}

#endif

/*
 * What the policy knows of the server's queue. It follows one class of requests, the slowest whose
 * latency rises with the load, and predicts from their latest replies. So it does not matter how
 * many other messages are in flight, as long as their number is steady.
 */
#ifndef LATCAST_POLICY_QUEUE_H
#define LATCAST_POLICY_QUEUE_H

#include "policy/curve.h"

#define LC_CLASS_SPAN   4  /* a request within this factor of the prediction is of the class */
#define LC_GAP_REPLIES  32 /* the gap is smoothed over about this many */
#define LC_OWN_LIFETIME 64 /* latencies of shedding, after which the own time is tried again */
#define LC_BATCH        6  /* with this many in flight, a third of the time unread is enough */

/* What the gate is doing, as far as learning depends on it. */
struct lc_regime {
	__u64 threshold_ns; /* as set: 0, LC_AUTO or a time */
	__u64 gap_ns;
	int limiting;
};

/* Takes in the tick that began at `tick_ns`: `replies` (at least one) that waited `sum_ns`. */
LC_INLINE void lc_pace_update(struct lc_pace *pace, const struct lc_queue *queue, __u64 replies,
                              __u64 sum_ns, __u64 tick_ns, __u64 tick_length_ns)
{
	/* The server was busy no longer than requests waited. A pause says little of its pace. */
	__u64 busy_ns = lc_min(lc_min(lc_since(pace->last_tick_ns, tick_ns), sum_ns),
	                       2 * queue->latency_ns + tick_length_ns);
	__u64 weight = lc_min(replies, LC_GAP_REPLIES / 4);
	__u64 total = lc_min(pace->replies + weight, LC_GAP_REPLIES);

	pace->gap_ns = (pace->gap_ns * (total - weight) + busy_ns / replies * weight) / total;
	pace->replies = total;
	pace->replies_total += replies;
	pace->last_tick_ns = tick_ns;
}

/* The latency with `others` in flight, on the line through (`load`, `latency_ns`). */
LC_INLINE __u64 lc_along(__u64 load, __u64 latency_ns, __u64 slope_ns, __u64 others)
{
	return lc_since(slope_ns * load / LC_UNIT, latency_ns + slope_ns * others);
}

LC_INLINE int lc_knows_own(const struct lc_queue *queue)
{
	return queue->baseline_ns && !queue->doubts_own;
}

/*
 * The latency to hold while shedding. Half the threshold leaves room for a slowdown. But a queue
 * too short to keep the workers busy would lose throughput, whatever the threshold.
 */
LC_FUNCTION __u64 lc_target(const struct lc_queue *queue, const struct lc_regime *regime)
{
	__u64 slope_ns, baseline_ns, threshold_ns;

	if (!queue || !regime)
		return 0;
	slope_ns = lc_full_slope(queue, regime->gap_ns);
	baseline_ns = lc_max(lc_knows_own(queue) ? queue->baseline_ns : 0, slope_ns);
	threshold_ns = regime->threshold_ns;
	/* `auto` has nothing to go by until the queue has been empty once. */
	if (threshold_ns == LC_AUTO && !lc_knows_own(queue))
		return lc_max(slope_ns + slope_ns / 2, LC_AUTO_LEAST / 2);
	/* One more in the queue, or chance would keep the limit going on a single worker. */
	if (threshold_ns == LC_AUTO)
		threshold_ns = lc_auto_threshold(baseline_ns, 0) + 2 * slope_ns;
	return lc_max(threshold_ns / 2, baseline_ns + lc_max(baseline_ns / 4, 5 * slope_ns / 2));
}

/*
 * The last word on whether refusing helps. The gate has taken away enough load to cut the latency
 * by a third. If the throughput fell and the latency stayed, that is the server's own time.
 */
LC_FUNCTION int lc_check_outcome(struct lc_queue *queue, const struct lc_regime *regime)
{
	__u64 target_ns = lc_target(queue, regime), due_ns;
	struct lc_trial *trial;

	if (!queue || !regime)
		return 0;
	trial = &queue->trial;
	due_ns = trial->slope_ns * lc_since(queue->load, trial->load) / LC_UNIT;
	queue->safe_load = regime->limiting && queue->latency_ns <= target_ns
	                           ? lc_max(queue->safe_load, queue->load)
	                           : 0;
	if (regime->limiting && queue->latency_ns > target_ns + target_ns / 8) {
		trial->latency_ns = lc_max(trial->latency_ns, queue->latency_ns);
		if (trial->load >= queue->load && 3 * due_ns < trial->latency_ns)
			return 0;
		if (3 * (trial->latency_ns - queue->latency_ns) < due_ns &&
		    4 * regime->gap_ns > 5 * trial->gap_ns) {
			if (!queue->doubts_own)
				queue->futile_ns = queue->seen_ns;
			queue->baseline_ns = queue->latency_ns;
			queue->own_seen_ns = queue->seen_ns;
			queue->doubts_own = 0;
		}
	}
	*trial = (struct lc_trial){queue->latency_ns, queue->load,
	                           lc_full_slope(queue, regime->gap_ns), regime->gap_ns};
	return 0;
}

/* `predicted_ns` is what the queue that the request met would have made it wait. */
LC_FUNCTION int lc_learn_own(struct lc_queue *queue, const struct lc_regime *regime,
                             const struct lc_point *point, __u64 predicted_ns)
{
	int counted_all, alone, is_sought;

	if (!queue || !regime || !point)
		return 0;
	/* Requests older than the watch are not counted, so an early one only seemed alone. */
	counted_all = point->now_ns >= queue->watched_since_ns + 2 * point->latency_ns;
	alone = !point->load && 2 * point->unread_ns <= point->latency_ns + LC_MS;
	/* The gate has drained the queue to see this. */
	is_sought = regime->limiting && !lc_knows_own(queue) &&
	            (alone ||
	             2 * lc_max(predicted_ns, point->load * regime->gap_ns) <= point->latency_ns);

	/* A reply may have met a stall of the machine, and so may all that waited beside it. */
	if (is_sought && point->now_ns < queue->own_seen_ns + point->latency_ns)
		counted_all = 0;
	if (counted_all && (is_sought || alone || (queue->is_flat && !regime->limiting))) {
		__u64 seen_ns = lc_min(point->latency_ns, 2 * queue->baseline_ns - 1);

		/* The threshold of `auto` would rise with it, so that waits for a second. */
		queue->doubts_own = is_sought && regime->threshold_ns == LC_AUTO &&
		                    point->latency_ns > 2 * queue->baseline_ns;
		queue->baseline_ns = lc_toward(queue->baseline_ns, seen_ns,
		                               is_sought || !queue->baseline_ns ? 256 : 16);
		queue->own_seen_ns = point->now_ns;
	}
	if (regime->limiting) {
		queue->baseline_ns = lc_min(queue->baseline_ns, queue->latency_ns);
	} else {
		queue->own_seen_ns = point->now_ns;
		queue->doubts_own = 0;
	}
	/* A server that is kept full never shows that it has become faster. */
	if (point->now_ns > queue->own_seen_ns + LC_OWN_LIFETIME * queue->latency_ns)
		queue->doubts_own = 1;
	return 0;
}

/* Whether a request of another class should be followed instead. */
LC_FUNCTION int lc_takes_over(const struct lc_queue *queue, const struct lc_regime *regime,
                              const struct lc_point *point, int rises)
{
	__u64 parked_ns;

	if (!queue || !regime || !point)
		return 0;
	/* What is this slow, and not for the load, is taken for a long poll. */
	parked_ns = regime->threshold_ns && regime->threshold_ns != LC_AUTO
	                    ? LC_CLASS_SPAN * regime->threshold_ns
	                    : LC_SECOND;
	/* The class has gone. One that was a long poll must not be waited for 16 times over. */
	if (lc_since(queue->seen_ns + LC_SECOND / 2, point->now_ns) >
	    lc_min(16 * lc_full_slope(queue, regime->gap_ns), 8 * parked_ns))
		return 1;
	if (point->latency_ns > queue->latency_ns && rises)
		return 1;
	if (queue->slope_ns || regime->limiting)
		return 0;
	if (point->latency_ns > queue->latency_ns)
		return point->latency_ns < parked_ns;
	return queue->latency_ns > parked_ns ||
	       (rises && 64 * point->latency_ns > queue->latency_ns);
}

/* The point's weight in the class's means, in 256ths; 0 if it is of another class. */
LC_FUNCTION __u64 lc_weight_in_class(const struct lc_queue *queue, const struct lc_point *point,
                                     __u64 slope_ns, __u64 predicted_ns)
{
	__u64 least_ns, expected_ns, jump;

	if (!queue || !point)
		return 0;
	least_ns = queue->baseline_ns ? queue->baseline_ns : slope_ns;
	expected_ns = lc_max(predicted_ns, least_ns) + 1;
	if (LC_CLASS_SPAN * point->latency_ns < least_ns ||
	    point->latency_ns > LC_CLASS_SPAN * lc_max(expected_ns, queue->latency_ns))
		return 0;
	/* Many messages were parked or let go at once, and the older loads mean nothing. */
	jump = lc_magnitude((__s64)(point->load - queue->load / LC_UNIT));
	if (jump > 16 && 2 * jump * slope_ns > lc_max(queue->latency_ns, point->latency_ns))
		return 256;
	/* The slower requests weigh more: it is they that miss the threshold. */
	return lc_min(lc_max(32 * point->latency_ns / expected_ns, 8), 48);
}

/* How much of the fit's latency is owed to the load. Parked messages are no part of that. */
LC_INLINE __u64 lc_busy_load(const struct lc_fit *fit, __u64 gap_ns)
{
	return lc_min(fit->load, fit->latency_ns * LC_UNIT / (gap_ns + 1));
}

LC_INLINE int lc_rises(const struct lc_fit *fit, __u64 gap_ns, __u64 one_part_in)
{
	return one_part_in * fit->slope_ns * lc_busy_load(fit, gap_ns) / LC_UNIT > fit->latency_ns;
}

/*
 * A queue beyond doubt, even where no slope shows: one that is full and steady, or a server that
 * answers in batches, where the last to come waits least.
 */
LC_INLINE int lc_lay_unread(__u64 unread_ns, __u64 latency_ns, __u64 load)
{
	return (load >= LC_BATCH * LC_UNIT ? 3 : 2) * unread_ns > latency_ns && load >= 2 * LC_UNIT;
}

LC_FUNCTION int lc_take_line(struct lc_queue *queue, const struct lc_fit *fit, __u64 gap_ns)
{
	if (!queue || !fit)
		return 0;
	queue->slope_ns = lc_rises(fit, gap_ns, 8) ? fit->slope_ns : 0;
	queue->line_ns = fit->latency_ns;
	queue->line_load = fit->load;
	/* Chance arrivals vary the load by as much as its mean. Held connections do not. */
	queue->is_flat = !lc_rises(fit, gap_ns, 3) && 2 * fit->points >= LC_LEAST_MEMORY &&
	                 8 * fit->variance >= lc_busy_load(fit, gap_ns);
	if (lc_lay_unread(queue->unread_ns, queue->latency_ns, queue->load)) {
		queue->slope_ns = lc_max(queue->slope_ns, lc_full_slope(queue, gap_ns));
		queue->line_ns = queue->latency_ns;
		queue->line_load = queue->load;
		queue->is_flat = 0;
	}
	if (queue->is_flat)
		queue->flat_ns = queue->seen_ns;
	return 0;
}

LC_FUNCTION int lc_queue_follow(struct lc_queue *queue, const struct lc_regime *regime,
                                const struct lc_point *point, const struct lc_fit *fit)
{
	__u64 slope_ns, predicted_ns, weight;

	if (!queue || !regime || !point || !fit)
		return 0;
	slope_ns = lc_full_slope(queue, regime->gap_ns);
	predicted_ns = lc_along(queue->load, queue->latency_ns, slope_ns, point->load);
	weight = lc_weight_in_class(queue, point, slope_ns, predicted_ns);
	if (!weight) {
		int rises =
			lc_rises(fit, regime->gap_ns, 8) ||
			lc_lay_unread(point->unread_ns, point->latency_ns, point->load * LC_UNIT);

		if (!lc_takes_over(queue, regime, point, rises))
			return 0;
		weight = 256;
		if (point->latency_ns < queue->baseline_ns ||
		    point->latency_ns - point->unread_ns > 16 * queue->baseline_ns)
			queue->baseline_ns = 0;
	}
	queue->seen_ns = point->now_ns;
	queue->last_ns = point->latency_ns;
	queue->latency_ns = lc_toward(queue->latency_ns, point->latency_ns, weight);
	queue->unread_ns = lc_toward(queue->unread_ns, point->unread_ns, weight);
	queue->load = lc_toward(queue->load, point->load * LC_UNIT, weight);
	lc_take_line(queue, fit, regime->gap_ns);
	lc_learn_own(queue, regime, point, predicted_ns);
	return lc_check_outcome(queue, regime);
}

#endif

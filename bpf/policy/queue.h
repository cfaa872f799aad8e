/*
 * The model of the server's queue: a forecast of latency, its slope against concurrency, and the
 * baseline latency.
 *
 * The service's own forecast mixes files, pages and long polls. So the model follows one class of
 * requests, the slowest whose latency rises with concurrency, and runs the smoother on that alone.
 * Other messages in flight then do not matter, as long as their number is steady.
 */
#ifndef LATCAST_POLICY_QUEUE_H
#define LATCAST_POLICY_QUEUE_H

#include "policy/curve.h"
#include "policy/rules.h"

#define LC_CLASS_SPAN   4  /* a request within this factor of the prediction is of the class */
#define LC_CLASS_SLOPES 16 /* a class with no reply in this many slopes has gone, */
#define LC_CLASS_POLLS  8  /* or in this many of the shortest long polls */
#define LC_FILE_FACTOR  64 /* what is this much quicker than the class never replaces it */
#define LC_OTHER_WORK   16 /* a new class this far above the baseline has one of its own */
#define LC_JUMP         16 /* requests; arrivals alone do not move the concurrency so far at once */

/* The smoother's 1/alpha for a request as slow as predicted, and for the slowest and quickest. */
#define LC_USUAL_N_ALPHA 8
#define LC_LEAST_N_ALPHA 6
#define LC_MOST_N_ALPHA  24

#define LC_GAP_REPLIES       32 /* the gap is smoothed over about this many */
#define LC_BASELINE_N_ALPHA  16 /* and the baseline, over this many that met no queue */
#define LC_BASELINE_LIFETIME 64 /* latencies of shedding, after which it is measured again */

/* The queue's share of the latency, as one part in so many. */
#define LC_SOME_SHARE  8 /* with less, the slope is ignored */
#define LC_LARGE_SHARE 3 /* with less, refusing is not worth it */

#define LC_BATCH        6 /* from this concurrency on, a server may be answering in batches */
#define LC_SPARE_HALVES 5 /* halves of a request that must queue, or a worker would idle */
#define LC_TARGET_SLACK 8 /* a forecast within this part of the target has met it */
#define LC_LEAST_SPREAD 8 /* random arrivals give a variance above this part of the concurrency */

/* What the gate is doing, as far as the model depends on it. */
struct lc_regime {
	__u64 setting_ns; /* the threshold as set: 0, LC_AUTO or a time */
	__u64 gap_ns;
	int is_limiting;
};

/* Gives `x` the weight 1/n in a mean. */
LC_INLINE __u64 lc_smooth(__u64 mean, __u64 x, __u64 n)
{
	return (mean * (n - 1) + x) / n;
}

/* Takes in the tick that began at `tick_at_ns`: `replies` (at least one) that waited `sum_ns`. */
LC_INLINE void lc_pace_update(struct lc_pace *pace, const struct lc_queue *queue, __u64 replies,
                              __u64 sum_ns, __u64 tick_at_ns, __u64 tick_ns)
{
	/* The server was busy no longer than requests waited. A pause says little of its pace. */
	__u64 busy_ns = lc_min(lc_min(lc_since(pace->last_tick_at_ns, tick_at_ns), sum_ns),
	                       2 * lc_forecast(queue) + tick_ns);
	__u64 weight = lc_min(replies, LC_GAP_REPLIES / 4);
	__u64 total = lc_min(pace->replies + weight, LC_GAP_REPLIES);

	pace->gap_ns = (pace->gap_ns * (total - weight) + busy_ns / replies * weight) / total;
	pace->replies = total;
	pace->replies_total += replies;
	pace->last_tick_at_ns = tick_at_ns;
}

/* The latency with `others` in flight, on the line through (`concurrency`, `latency_ns`). */
LC_INLINE __u64 lc_along(__u64 concurrency, __u64 latency_ns, __u64 slope_ns, __u64 others)
{
	return lc_since(slope_ns * concurrency / LC_UNIT, latency_ns + slope_ns * others);
}

LC_INLINE int lc_knows_baseline(const struct lc_queue *queue)
{
	return queue->baseline_ns && !queue->doubts_baseline;
}

/*
 * The latency to hold while shedding. Half the threshold leaves room for a slowdown. But a queue
 * too short to keep the workers busy would lose goodput, whatever the threshold.
 */
LC_FUNCTION __u64 lc_target(const struct lc_queue *queue, const struct lc_regime *regime)
{
	__u64 slope_ns, baseline_ns, threshold_ns;

	if (!queue || !regime)
		return 0;
	slope_ns = lc_saturated_slope(queue, regime->gap_ns);
	baseline_ns = lc_max(lc_knows_baseline(queue) ? queue->baseline_ns : 0, slope_ns);
	threshold_ns = regime->setting_ns;
	/* `auto` has to empty the queue once to measure the baseline. */
	if (threshold_ns == LC_AUTO && !lc_knows_baseline(queue))
		return lc_max(slope_ns + slope_ns / 2, LC_AUTO_LEAST / 2);
	/* One more request may queue, or chance would keep the limit going on a single worker. */
	if (threshold_ns == LC_AUTO)
		threshold_ns = lc_auto_threshold(baseline_ns) + 2 * slope_ns;
	return lc_max(threshold_ns / 2,
	              baseline_ns + lc_max(baseline_ns / 4, LC_SPARE_HALVES * slope_ns / 2));
}

/*
 * Checks that refusing helps, each time it has removed enough requests to cut the latency by a
 * third. If throughput fell by a fifth and latency stayed, that latency is the baseline.
 */
LC_FUNCTION int lc_check_outcome(struct lc_queue *queue, const struct lc_regime *regime)
{
	__u64 target_ns = lc_target(queue, regime), forecast_ns, expected_fall_ns;
	struct lc_trial *trial;

	if (!queue || !regime)
		return 0;
	trial = &queue->trial;
	forecast_ns = lc_forecast(queue);
	expected_fall_ns =
		trial->slope_ns * lc_since(queue->concurrency, trial->concurrency) / LC_UNIT;
	queue->safe_concurrency = regime->is_limiting && forecast_ns <= target_ns
	                                  ? lc_max(queue->safe_concurrency, queue->concurrency)
	                                  : 0;
	if (LC_USES(outcome_check) && regime->is_limiting &&
	    forecast_ns > target_ns + target_ns / LC_TARGET_SLACK) {
		trial->latency_ns = lc_max(trial->latency_ns, forecast_ns);
		if (trial->concurrency >= queue->concurrency &&
		    LC_LARGE_SHARE * expected_fall_ns < trial->latency_ns)
			return 0;
		if (LC_LARGE_SHARE * (trial->latency_ns - forecast_ns) < expected_fall_ns &&
		    4 * regime->gap_ns > 5 * trial->gap_ns) {
			if (!queue->doubts_baseline)
				queue->futile_at_ns = queue->seen_at_ns;
			queue->baseline_ns = forecast_ns;
			queue->baseline_at_ns = queue->seen_at_ns;
			queue->doubts_baseline = 0;
		}
	}
	*trial = (struct lc_trial){forecast_ns, queue->concurrency,
	                           lc_saturated_slope(queue, regime->gap_ns), regime->gap_ns};
	return 0;
}

/* Learns from requests that met no queue. `predicted_ns` is for the concurrency that it met. */
LC_FUNCTION int lc_learn_baseline(struct lc_queue *queue, const struct lc_regime *regime,
                                  const struct lc_observation *seen, __u64 predicted_ns)
{
	int is_valid, was_alone, is_sought;

	if (!queue || !regime || !seen)
		return 0;
	/* Requests older than the watch are not counted, so an early one only seemed alone. */
	is_valid = seen->now_ns >= queue->watched_since_ns + 2 * seen->latency_ns;
	was_alone = !seen->concurrency && 2 * seen->unread_ns <= seen->latency_ns + LC_MS;
	/* The gate has emptied the queue in order to see such a request. */
	is_sought = regime->is_limiting && !lc_knows_baseline(queue) &&
	            (was_alone || 2 * lc_max(predicted_ns, seen->concurrency * regime->gap_ns) <=
	                                  seen->latency_ns);
	/* Requests that overlap may have met the same stall of the machine. */
	if (is_sought && seen->now_ns < queue->baseline_at_ns + seen->latency_ns)
		is_valid = 0;
	if (is_valid && (is_sought || was_alone || (queue->is_flat && !regime->is_limiting))) {
		/* One request can at most double the baseline. */
		__u64 latency_ns = lc_min(seen->latency_ns, 2 * queue->baseline_ns - 1);

		/* The threshold of `auto` would rise with it, so a second request must agree. */
		queue->doubts_baseline = is_sought && regime->setting_ns == LC_AUTO &&
		                         seen->latency_ns > 2 * queue->baseline_ns;
		queue->baseline_ns =
			is_sought || !queue->baseline_ns
				? latency_ns
				: lc_smooth(queue->baseline_ns, latency_ns, LC_BASELINE_N_ALPHA);
		queue->baseline_at_ns = seen->now_ns;
	}
	if (regime->is_limiting) {
		queue->baseline_ns = lc_min(queue->baseline_ns, lc_forecast(queue));
	} else {
		queue->baseline_at_ns = seen->now_ns;
		queue->doubts_baseline = 0;
	}
	/* A server that is kept full never shows that it has become faster. */
	if (LC_USES(baseline_lifetime) &&
	    seen->now_ns > queue->baseline_at_ns + LC_BASELINE_LIFETIME * lc_forecast(queue))
		queue->doubts_baseline = 1;
	return 0;
}

/* Whether the class of this request should be followed instead. `queues`: its latency rises. */
LC_FUNCTION int lc_replaces_class(const struct lc_queue *queue, const struct lc_regime *regime,
                                  const struct lc_observation *seen, int queues)
{
	__u64 long_poll_ns;

	if (!queue || !regime || !seen)
		return 0;
	/* A request this slow that does not queue is taken for a long poll. */
	long_poll_ns = regime->setting_ns && regime->setting_ns != LC_AUTO
	                       ? LC_CLASS_SPAN * regime->setting_ns
	                       : LC_SECOND;
	if (lc_since(queue->seen_at_ns + LC_SECOND / 2, seen->now_ns) >
	    lc_min(LC_CLASS_SLOPES * lc_saturated_slope(queue, regime->gap_ns),
	           LC_CLASS_POLLS * long_poll_ns))
		return 1;
	if (seen->latency_ns > lc_forecast(queue) && queues)
		return 1;
	if (queue->slope_ns || regime->is_limiting)
		return 0;
	if (seen->latency_ns > lc_forecast(queue))
		return seen->latency_ns < long_poll_ns;
	return lc_forecast(queue) > long_poll_ns ||
	       (queues && LC_FILE_FACTOR * seen->latency_ns > lc_forecast(queue));
}

/* The smoother's 1/alpha for this request: 1 starts afresh, and 0 means another class. */
LC_FUNCTION __u64 lc_n_alpha_for(const struct lc_queue *queue, const struct lc_observation *seen,
                                 __u64 slope_ns, __u64 predicted_ns)
{
	__u64 least_ns, expected_ns, jump;

	if (!queue || !seen)
		return 0;
	least_ns = queue->baseline_ns ? queue->baseline_ns : slope_ns;
	expected_ns = lc_max(predicted_ns, least_ns) + 1;
	if (LC_CLASS_SPAN * seen->latency_ns < least_ns ||
	    seen->latency_ns > LC_CLASS_SPAN * lc_max(expected_ns, lc_forecast(queue)))
		return 0;
	/* Many messages were parked or released at once, so the older concurrencies mean nothing.
	 */
	jump = lc_magnitude((__s64)(seen->concurrency - queue->concurrency / LC_UNIT));
	if (LC_USES(concurrency_jump) && jump > LC_JUMP &&
	    2 * jump * slope_ns > lc_max(lc_forecast(queue), seen->latency_ns))
		return 1;
	if (!LC_USES(slow_weigh_more))
		return LC_USUAL_N_ALPHA;
	/* The slower requests weigh more, since it is they that miss the threshold. */
	return lc_min(lc_max((LC_USUAL_N_ALPHA * expected_ns + seen->latency_ns / 2) /
	                             (seen->latency_ns + 1),
	                     LC_LEAST_N_ALPHA),
	              LC_MOST_N_ALPHA);
}

/* The fit's concurrency without parked messages: by Little's law, no more are being served. */
LC_INLINE __u64 lc_busy_concurrency(const struct lc_fit *fit, __u64 gap_ns)
{
	return lc_min(fit->concurrency, fit->latency_ns * LC_UNIT / (gap_ns + 1));
}

/* Whether queueing explains more than one part in `parts` of the fit's latency. */
LC_INLINE int lc_queueing_explains(const struct lc_fit *fit, __u64 gap_ns, __u64 parts)
{
	return parts * fit->slope_ns * lc_busy_concurrency(fit, gap_ns) / LC_UNIT > fit->latency_ns;
}

/*
 * Requests that lie unread for half their latency, or a third in a batch, are in a queue even if no
 * slope shows: the queue may be full and steady, and in a batch the last to come waits least.
 */
LC_INLINE int lc_queued_unread(__u64 unread_ns, __u64 latency_ns, __u64 concurrency)
{
	return LC_USES(unread_queue) && concurrency >= 2 * LC_UNIT &&
	       (concurrency >= LC_BATCH * LC_UNIT ? LC_LARGE_SHARE : 2) * unread_ns > latency_ns;
}

LC_FUNCTION int lc_take_line(struct lc_queue *queue, const struct lc_fit *fit, __u64 gap_ns)
{
	if (!queue || !fit)
		return 0;
	queue->slope_ns = lc_queueing_explains(fit, gap_ns, LC_SOME_SHARE) ? fit->slope_ns : 0;
	queue->line_ns = fit->latency_ns;
	queue->line_concurrency = fit->concurrency;
	/* A fixed number of held connections varies too little to show that there is no slope. */
	queue->is_flat = !lc_queueing_explains(fit, gap_ns, LC_LARGE_SHARE) &&
	                 2 * fit->points >= LC_LEAST_MEMORY &&
	                 LC_LEAST_SPREAD * fit->variance >= lc_busy_concurrency(fit, gap_ns);
	if (lc_queued_unread(queue->unread_ns, lc_forecast(queue), queue->concurrency)) {
		queue->slope_ns = lc_max(queue->slope_ns, lc_saturated_slope(queue, gap_ns));
		queue->line_ns = lc_forecast(queue);
		queue->line_concurrency = queue->concurrency;
		queue->is_flat = 0;
	}
	if (queue->is_flat)
		queue->flat_at_ns = queue->seen_at_ns;
	return 0;
}

/* The three are smoothed alike, so that together they stay a point on the curve. */
LC_FUNCTION int lc_update_forecast(struct lc_queue *queue, const struct lc_observation *seen,
                                   __u32 n_alpha)
{
	struct lc_smoother_config config = {
		.model = LC_MODEL_SES,
		.n_alpha = n_alpha,
		.reset_ns = ~0ULL, /* lc_replaces_class() decides when to start afresh */
	};

	if (!queue || !seen || !n_alpha)
		return 0;
	queue->seen_at_ns = seen->now_ns;
	queue->last_ns = seen->latency_ns;
	lc_smoother_step(&queue->latency, &config, (__s64)seen->latency_ns, seen->now_ns);
	queue->unread_ns = lc_smooth(queue->unread_ns, seen->unread_ns, n_alpha);
	queue->concurrency = lc_smooth(queue->concurrency, seen->concurrency * LC_UNIT, n_alpha);
	return 0;
}

/* Takes in an answered request, and the line that lc_curve_add() has fitted around it. */
LC_FUNCTION int lc_queue_observe(struct lc_queue *queue, const struct lc_regime *regime,
                                 const struct lc_observation *seen, const struct lc_fit *fit)
{
	__u64 slope_ns, predicted_ns, n_alpha;

	if (!queue || !regime || !seen || !fit)
		return 0;
	slope_ns = lc_saturated_slope(queue, regime->gap_ns);
	predicted_ns =
		lc_along(queue->concurrency, lc_forecast(queue), slope_ns, seen->concurrency);
	n_alpha = lc_n_alpha_for(queue, seen, slope_ns, predicted_ns);
	if (!n_alpha) {
		int queues = lc_queueing_explains(fit, regime->gap_ns, LC_SOME_SHARE) ||
		             lc_queued_unread(seen->unread_ns, seen->latency_ns,
		                              seen->concurrency * LC_UNIT);

		if (!lc_replaces_class(queue, regime, seen, queues))
			return 0;
		n_alpha = 1;
		if (seen->latency_ns < queue->baseline_ns ||
		    seen->latency_ns - seen->unread_ns > LC_OTHER_WORK * queue->baseline_ns)
			queue->baseline_ns = 0;
	}
	lc_update_forecast(queue, seen, LC_USES(smoothing) ? (__u32)n_alpha : 1);
	lc_take_line(queue, fit, regime->gap_ns);
	lc_learn_baseline(queue, regime, seen, predicted_ns);
	return lc_check_outcome(queue, regime);
}

#endif

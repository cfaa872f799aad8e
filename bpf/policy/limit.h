/*
 * The `limit` policy: an adaptive concurrency limit that acts only where refusing helps.
 * With n requests in flight and the threshold T, an arrival would wait
 *
 *	predicted = forecast + slope * (n - the concurrency at which the forecast was made)
 *	target    = max(T / 2, baseline + max(baseline / 4, 2.5 * slope))
 *
 *	state       an arrival is refused
 *	OPEN        never
 *	LIMITING    if predicted + booked > target
 *	HUNG        always
 *	DRAINING    always
 *	RECOVERING  as in LIMITING, or if n has reached a limit that grows with each answer
 *
 *	OPEN      -> LIMITING    predicted >= T, a third of it queueing, and not by chance;
 *	                         with `auto`, only if the queue will last
 *	LIMITING  -> OPEN        the queue has cleared, or refusing does not lower the latency
 *	any       -> HUNG        requests that are owed an answer get none, nor does a probe request
 *	HUNG      -> as before   any reply
 *	any       -> DRAINING    most requests end with the client giving up
 *	DRAINING  -> RECOVERING  a probe request gets through the queue
 *	DRAINING  -> OPEN        some were answered all along, and a minute has not helped
 *	RECOVERING -> LIMITING   after two seconds
 *
 * Clients of a lower rank (order.h) go first: a rank is limited only if it overloads the server
 * without those below it, and a visit may queue for three times the target.
 * In every state a probe request passes now and then, so that the model never starves.
 */
#ifndef LATCAST_POLICY_LIMIT_H
#define LATCAST_POLICY_LIMIT_H

#include "policy/limit/collapse.h"
#include "policy/limit/pacing.h"

#define LC_PROBE_NS     (500 * LC_MS) /* between probe requests, */
#define LC_PROBE_SLOPES 16 /* or longer, up to 2 T, lest they alone overload the server */

/* A visit cannot be slowed down, so its bound leaves room for the queue that started the limit. */
#define LC_VISIT_TARGETS 3
#define LC_STRAIN_STEP                                                                             \
	8                  /* a refused visit adds this to the strain, an admitted one takes 1 off \
	                    */
#define LC_HIGH_STRAIN 512 /* above this, the visits alone overload the server */

/* With all arrivals refused, the concurrency must fall by this part within so many latencies. */
#define LC_SHUT_FALL      8
#define LC_SHUT_LATENCIES 32

LC_INLINE int lc_limit_observe(struct lc_admission *admission, const struct lc_load *load,
                               const struct lc_observation *seen, __u64 setting_ns)
{
	if (!setting_ns || !LC_USES(collapse))
		return 1;
	if (seen->flags & LC_NOTE_GIVEN_UP)
		return lc_note_timeout(&admission->collapse, load, seen,
		                       lc_is_limited(&admission->demands[0], seen->now_ns));
	return lc_note_answer(&admission->collapse, load, seen);
}

/*
 * Ends a limit that does not help: latency has stayed though the concurrency fell, or the
 * concurrency has stayed though the few arrivals were all refused, since held connections make it.
 */
LC_FUNCTION int lc_end_useless_limit(struct lc_admission *admission, const struct lc_queue *queue,
                                     const struct lc_arrival *arrival, int is_refused)
{
	const struct lc_demand *all;

	if (!admission || !queue || !arrival)
		return 0;
	all = &admission->demands[0];
	if (!is_refused || !LC_USES(held_connections) || 2 * all->surge > LC_SURGE * LC_UNIT ||
	    LC_SHUT_FALL * arrival->concurrency <
	            (LC_SHUT_FALL - 1) * admission->shut_concurrency) {
		admission->shut_at_ns = arrival->now_ns;
		admission->shut_concurrency = arrival->concurrency;
	}
	if (!all->pressure)
		return 0;
	if (queue->futile_at_ns > all->limited_at_ns)
		admission->reason = LC_BECAUSE_FUTILE;
	else if (lc_since(admission->shut_at_ns, arrival->now_ns) >
	         LC_HOLD_DOWN_NS + LC_SHUT_LATENCIES * lc_forecast(queue))
		admission->reason = LC_BECAUSE_HELD;
	else
		return 0;
	admission->state = LC_STATE_OPEN;
	for (__u32 rank = 0; rank < LC_DEMANDS; rank++)
		admission->demands[rank] = (struct lc_demand){.seen_at_ns = arrival->now_ns};
	return 0;
}

/* A longer queue helps a visit only if refusing new clients makes the room for it. */
LC_INLINE int lc_favours_visit(const struct lc_admission *admission,
                               const struct lc_arrival *arrival)
{
	return arrival->rank == LC_RANK_IN_VISIT && admission->visit_strain < LC_HIGH_STRAIN &&
	       arrival->now_ns < admission->new_client_at_ns + LC_HOLD_DOWN_NS;
}

LC_INLINE void lc_note_rank(struct lc_admission *admission, const struct lc_arrival *arrival,
                            int is_refused)
{
	if (arrival->rank == LC_RANK_NEW)
		admission->new_client_at_ns = arrival->now_ns;
	else if (arrival->rank == LC_RANK_IN_VISIT && is_refused)
		admission->visit_strain =
			lc_min(admission->visit_strain + LC_STRAIN_STEP, 2 * LC_HIGH_STRAIN);
	else if (arrival->rank == LC_RANK_IN_VISIT)
		admission->visit_strain = lc_since(1, admission->visit_strain);
}

/* Whether the ranks above this arrival's are being limited, so that it gets no room at all. */
LC_INLINE int lc_must_make_way(const struct lc_admission *admission,
                               const struct lc_arrival *arrival, __u64 target_ns)
{
	const struct lc_demand *light = &admission->demands[LC_RANK_NEW];

	/* They may all have turned heavy since. Then no worker must idle for their sake. */
	if (arrival->rank == LC_RANK_HEAVY)
		return lc_is_limited(light, arrival->now_ns) &&
		       arrival->now_ns < light->seen_at_ns + target_ns / 2;
	return arrival->rank == LC_RANK_SHED_FIRST &&
	       lc_is_limited(&admission->demands[LC_RANK_HEAVY], arrival->now_ns);
}

LC_FUNCTION int lc_apply_limit(struct lc_admission *admission, const struct lc_queue *queue,
                               const struct lc_prediction *prediction,
                               const struct lc_arrival *arrival)
{
	int is_limited = 0, is_favoured, refuses;
	__u64 latency_ns;

	if (!admission || !prediction || !arrival)
		return 0;
	latency_ns = prediction->latency_ns +
	             lc_booked_ns(&admission->pacing, prediction, arrival->now_ns);
	is_favoured = lc_favours_visit(admission, arrival);
	/* Visits come in waves, and the trough between two must not end the limit. */
	for (__u32 rank = 0; rank < LC_DEMANDS && rank <= arrival->rank; rank++) {
		lc_count_arrival(&admission->demands[rank], queue, prediction, arrival,
		                 is_favoured || latency_ns > prediction->target_ns);
		is_limited = admission->demands[rank].pressure != 0;
	}
	refuses = (is_limited &&
	           latency_ns > prediction->target_ns * (is_favoured ? LC_VISIT_TARGETS : 1)) ||
	          lc_must_make_way(admission, arrival, prediction->target_ns);
	lc_note_rank(admission, arrival, refuses);
	lc_end_useless_limit(admission, queue, arrival, refuses);
	return refuses;
}

/* The transitions, but for the two of lc_end_useless_limit(). */
LC_FUNCTION int lc_update_state(struct lc_admission *admission, const struct lc_load *load,
                                const struct lc_arrival *arrival)
{
	if (!admission || !load || !arrival)
		return 0;
	if (admission->collapse.draining_since_ns) {
		admission->state = LC_STATE_DRAINING;
		admission->reason = LC_BECAUSE_COLLAPSED;
	} else if (LC_USES(hang) &&
	           lc_is_hung(&load->silence, arrival->replies,
	                      lc_patience(load, arrival->setting_ns), arrival->now_ns)) {
		admission->state = LC_STATE_HUNG;
		admission->reason = LC_BECAUSE_HUNG;
	} else if (lc_is_recovering(&admission->collapse, arrival->now_ns)) {
		admission->state = LC_STATE_RECOVERING;
		admission->reason = LC_BECAUSE_COLLAPSED;
	} else if (admission->demands[0].pressure) {
		admission->state = LC_STATE_LIMITING;
		admission->reason = admission->demands[0].reason;
	} else if (admission->state != LC_STATE_OPEN) {
		admission->reason =
			admission->state == LC_STATE_DRAINING &&
					arrival->now_ns < admission->collapse.banned_until_ns
				? LC_BECAUSE_FUTILE
				: LC_BECAUSE_CLEARED;
		admission->state = LC_STATE_OPEN;
	}
	return 0;
}

/* The demand that caused the collapse is probably still there, so the limit needs no new proof. */
LC_FUNCTION int lc_slow_start_refuses(struct lc_admission *admission,
                                      const struct lc_prediction *prediction,
                                      const struct lc_arrival *arrival)
{
	if (!admission || !prediction || !arrival || !LC_USES(slow_start))
		return 0;
	for (__u32 rank = 0; rank < LC_DEMANDS; rank++) {
		admission->demands[rank].reason = LC_BECAUSE_COLLAPSED;
		lc_press(&admission->demands[rank], prediction, LC_FULL_PRESSURE, arrival->now_ns);
	}
	return arrival->concurrency >= admission->collapse.allowed / LC_UNIT;
}

LC_INLINE int lc_probe_is_due(const struct lc_admission *admission,
                              const struct lc_prediction *prediction, __u64 now_ns)
{
	return lc_since(admission->admitted_at_ns, now_ns) >=
	       lc_max(LC_PROBE_NS,
	              lc_min(LC_PROBE_SLOPES * prediction->slope_ns, 2 * prediction->threshold_ns));
}

LC_INLINE void lc_count_admission(struct lc_admission *admission, __u32 own_rank)
{
	for (__u32 rank = 0; rank < LC_DEMANDS; rank++) {
		struct lc_demand *demand = &admission->demands[rank];

		demand->admitted++;
		/* Higher ranks are not to blame for a queue that a lower one has helped to make. */
		if (rank > own_rank)
			demand->standing = demand->admitted = 0;
	}
}

LC_INLINE int lc_limit_refuses(struct lc_admission *admission, const struct lc_load *load,
                               const struct lc_arrival *arrival)
{
	struct lc_regime regime = {.setting_ns = arrival->setting_ns, .gap_ns = load->pace.gap_ns};
	struct lc_prediction prediction = {
		.threshold_ns = lc_threshold_of(load, arrival->setting_ns),
		.target_ns = lc_target(&load->queue, &regime),
		.gap_ns = regime.gap_ns,
	};
	int refuses;

	lc_check_draining(&admission->collapse, load, arrival->now_ns);
	lc_predict(&admission->pacing, &load->queue, arrival, &prediction);
	refuses = lc_apply_limit(admission, &load->queue, &prediction, arrival);
	lc_update_state(admission, load, arrival);
	if (admission->state == LC_STATE_HUNG || admission->state == LC_STATE_DRAINING)
		refuses = 1;
	else if (admission->state == LC_STATE_RECOVERING)
		refuses |= lc_slow_start_refuses(admission, &prediction, arrival);
	if (refuses && !lc_probe_is_due(admission, &prediction, arrival->now_ns))
		return 1;
	lc_book(&admission->pacing, &prediction, arrival, admission->demands[0].pressure != 0);
	lc_count_admission(admission, arrival->rank);
	return 0;
}

#endif

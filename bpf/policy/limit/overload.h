/*
 * Tells an overload from a queue that random arrivals have made, which clears by itself. At 70% of
 * capacity, chance seldom shows one of these signs in a minute:
 *
 *	surge     LC_SURGE more connections have arrived than 125% of the capacity would take
 *	growth    the concurrency has grown by 9/4 of that, since uneven service times add to it
 *	standing  the queue has stood for LC_STANDING arrivals, with the forecast above the
 *threshold
 */
#ifndef LATCAST_POLICY_LIMIT_OVERLOAD_H
#define LATCAST_POLICY_LIMIT_OVERLOAD_H

#include "policy/limit/prediction.h"

#define LC_SURGE           13
#define LC_SURGE_NS        (12 * LC_MS) /* chance has more tries on a quick server: add this work, */
#define LC_SURGE_MOST      256          /* but no more connections than this */
#define LC_GROWTH_QUARTERS 9
#define LC_STANDING        128 /* counted beyond half the capacity */

#define LC_WARY_NS                                                                                 \
	(30 * LC_SECOND) /* after refusing in vain, only a surge counts for this long              \
	                  */

/* `auto` sits out a pause of half a second, and a burst that clears within one. */
#define LC_BURST_NS     (1250 * LC_MS)  /* the queue must need longer to clear, from its start */
#define LC_PAUSE_NS     (750 * LC_MS)   /* and be this old, */
#define LC_BACKLOG_PART 4               /* less this part of the backlog, as a flood cannot wait, */
#define LC_SETTLE_NS    (200 * LC_MS)   /* but old enough to have shown the server's full pace */
#define LC_LASTING_NS   (3 * LC_SECOND) /* a queue this old lasts, whether or not it grows */

/* The limit ends once fewer than one arrival in 13 finds a queue. */
#define LC_FULL_PRESSURE  64 /* each arrival that finds none takes one off, */
#define LC_QUEUE_PRESSURE 12 /* and each that finds one adds this */

LC_INLINE int lc_is_limited(const struct lc_demand *demand, __u64 now_ns)
{
	return demand->pressure && now_ns < demand->lapses_at_ns;
}

/* The largest surge that chance explains, in LC_UNITs. */
LC_INLINE __u64 lc_chance_surge(const struct lc_prediction *prediction)
{
	return LC_SURGE * LC_UNIT +
	       LC_SURGE_NS * LC_UNIT / lc_max(prediction->work_ns, LC_SURGE_NS / LC_SURGE_MOST);
}

LC_INLINE void lc_press(struct lc_demand *demand, const struct lc_prediction *prediction,
                        __u64 pressure, __u64 now_ns)
{
	if (!demand->pressure)
		demand->limited_at_ns = now_ns;
	demand->pressure = (__u32)lc_min(demand->pressure + pressure, LC_FULL_PRESSURE);
	demand->lapses_at_ns = now_ns + lc_max(LC_HOLD_DOWN_NS, prediction->threshold_ns);
}

/* Whether the queue is still growing, and too long to be worked off as a burst would be. */
LC_INLINE int lc_queue_will_last(const struct lc_demand *demand,
                                 const struct lc_prediction *prediction,
                                 const struct lc_arrival *arrival)
{
	__u64 age_ns = lc_since(demand->short_at_ns, arrival->now_ns);
	__u64 backlog_ns =
		lc_since(demand->base_concurrency, arrival->concurrency) * prediction->work_ns;

	/* The limit has only just lapsed, so this is still the same overload. */
	if (arrival->now_ns < demand->lapses_at_ns + LC_HOLD_DOWN_NS || age_ns >= LC_LASTING_NS)
		return 1;
	if (arrival->concurrency < demand->peak_concurrency)
		return 0;
	return age_ns >= LC_BURST_NS ||
	       (demand->surge >= lc_chance_surge(prediction) && age_ns >= LC_SETTLE_NS &&
	        age_ns + backlog_ns / LC_BACKLOG_PART >= LC_PAUSE_NS &&
	        age_ns + backlog_ns >= LC_BURST_NS);
}

/* Returns the sign that the demand shows, as an enum lc_reason, or 0. */
LC_FUNCTION int lc_sign_of_overload(const struct lc_demand *demand, const struct lc_queue *queue,
                                    const struct lc_prediction *prediction,
                                    const struct lc_arrival *arrival)
{
	__u64 chance, growth;

	if (!demand || !queue || !prediction || !arrival ||
	    !lc_exceeds_threshold(queue, prediction, arrival))
		return 0;
	chance = lc_chance_surge(prediction);
	if (LC_USES(surge) && demand->surge >= chance)
		return LC_BECAUSE_OF_SURGE;
	/* Refusing has been in vain at about this latency, or the slope is so new it may be noise.
	 */
	if (LC_USES(wariness) &&
	    ((queue->futile_at_ns && arrival->now_ns < queue->futile_at_ns + LC_WARY_NS &&
	      lc_forecast(queue) < LC_CLASS_SPAN * queue->baseline_ns) ||
	     arrival->now_ns < queue->flat_at_ns + lc_forecast(queue)))
		return 0;
	growth = chance * LC_GROWTH_QUARTERS / 4 / LC_UNIT;
	if (LC_USES(growth) && arrival->concurrency >= demand->base_concurrency + growth &&
	    demand->admitted >= growth)
		return LC_BECAUSE_QUEUE_GREW;
	if (LC_USES(standing) && demand->standing == LC_STANDING * LC_UNIT &&
	    arrival->forecast_ns > (__s64)prediction->threshold_ns)
		return LC_BECAUSE_QUEUE_STOOD;
	return 0;
}

/* Counts an arrival, and starts or ends the limit on this demand. */
LC_FUNCTION int lc_count_arrival(struct lc_demand *demand, const struct lc_queue *queue,
                                 const struct lc_prediction *prediction,
                                 const struct lc_arrival *arrival, int keeps_pressure)
{
	__u64 served;
	int has_queue;

	if (!demand || !prediction || !arrival)
		return 0;
	served = lc_min(lc_since(demand->seen_at_ns, arrival->now_ns), LC_MAX_LATENCY_NS) *
	         LC_UNIT / prediction->work_ns;
	has_queue = prediction->latency_ns > prediction->target_ns;
	demand->seen_at_ns = arrival->now_ns;
	demand->surge = lc_min(lc_since(served + served / 4, demand->surge) + LC_UNIT,
	                       lc_chance_surge(prediction) + LC_SURGE * LC_UNIT);
	demand->standing =
		lc_min(lc_since(served / 2, demand->standing) + LC_UNIT, LC_STANDING * LC_UNIT);
	if (!has_queue) {
		demand->short_at_ns = arrival->now_ns;
		demand->base_concurrency = (__u32)arrival->concurrency;
		demand->standing = demand->admitted = 0;
	}
	demand->peak_concurrency =
		lc_max(has_queue ? demand->peak_concurrency : 0, arrival->concurrency);
	if (!lc_is_limited(demand, arrival->now_ns)) {
		int waits = LC_USES(lasting) && arrival->setting_ns == LC_AUTO;

		/* While `auto` waits, it keeps the sign: a long batch of replies can blur the
		 * slope. */
		if (!waits || !has_queue || !demand->reason)
			demand->reason =
				(__u32)lc_sign_of_overload(demand, queue, prediction, arrival);
		demand->pressure = 0;
		if (demand->reason && (!waits || lc_queue_will_last(demand, prediction, arrival)))
			lc_press(demand, prediction, LC_FULL_PRESSURE, arrival->now_ns);
	} else if (has_queue) {
		lc_press(demand, prediction, LC_QUEUE_PRESSURE, arrival->now_ns);
	} else if (!keeps_pressure && demand->surge < LC_SURGE * LC_UNIT) {
		demand->pressure--;
	}
	return 0;
}

#endif

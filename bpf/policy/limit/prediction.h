/* What the model of the queue predicts for one arrival. */
#ifndef LATCAST_POLICY_LIMIT_PREDICTION_H
#define LATCAST_POLICY_LIMIT_PREDICTION_H

#include "policy/interface.h"
#include "policy/queue.h"

#define LC_FRESH_GAPS 16 /* a class that has missed this many replies is no longer what waits */
#define LC_REACH      3  /* a prediction goes this many times beyond what a reply has shown */

struct lc_prediction {
	__u64 threshold_ns, target_ns, gap_ns;
	__u64 slope_ns, work_ns; /* the server's time for a request, and for a connection */
	__u64 latency_ns;        /* that the arrival would meet */
	int is_fresh;            /* the requests that wait now are like those answered last */
};

/* Completes a prediction whose first three members are set. */
LC_FUNCTION int lc_predict(const struct lc_pacing *pacing, const struct lc_queue *queue,
                           const struct lc_arrival *arrival, struct lc_prediction *prediction)
{
	if (!pacing || !queue || !arrival || !prediction)
		return 0;
	prediction->slope_ns = lc_saturated_slope(queue, prediction->gap_ns);
	/* The recent gap tends to be long just when a queue has formed, so take the shorter. */
	prediction->work_ns = 1 + lc_min(prediction->gap_ns, pacing->gap_ns - 1) *
	                                  lc_max(pacing->requests, LC_UNIT) / LC_UNIT;
	prediction->is_fresh =
		arrival->unread ||
		arrival->now_ns <= queue->seen_at_ns + LC_FRESH_GAPS * prediction->gap_ns +
					   2 * lc_max(lc_forecast(queue), queue->last_ns);
	prediction->latency_ns = 0;
	if (prediction->is_fresh &&
	    arrival->concurrency >
	            (LC_USES(safe_concurrency) ? queue->safe_concurrency / LC_UNIT : 0))
		prediction->latency_ns = lc_along(queue->concurrency, lc_forecast(queue),
		                                  prediction->slope_ns, arrival->concurrency);
	return 0;
}

/* Whether the fitted line puts the arrival above the threshold, with a large share in a queue. */
LC_INLINE int lc_exceeds_threshold(const struct lc_queue *queue,
                                   const struct lc_prediction *prediction,
                                   const struct lc_arrival *arrival)
{
	__u64 latency_ns = lc_along(queue->line_concurrency, queue->line_ns, queue->slope_ns,
	                            arrival->concurrency);

	/* Messages that were read may need no answer, so their number alone is not believed. */
	if (LC_USES(reach))
		latency_ns =
			lc_min(latency_ns, LC_REACH * lc_max(lc_forecast(queue), queue->last_ns) +
		                                   arrival->unread * queue->slope_ns);
	return prediction->is_fresh && latency_ns >= prediction->threshold_ns &&
	       LC_LARGE_SHARE * queue->slope_ns * arrival->concurrency >= latency_ns &&
	       LC_LARGE_SHARE * lc_since(queue->baseline_ns, latency_ns) >= latency_ns;
}

#endif

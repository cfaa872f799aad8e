/*
 * The verdict on a new connection. It is refused only when latency rises with the load, would pass
 * the threshold, and does so for more demand than the server can take and not by chance.
 */
#ifndef LATCAST_POLICY_ADMISSION_H
#define LATCAST_POLICY_ADMISSION_H

#include "policy/queue.h"
#include "policy/silence.h"

#define LC_HOLD_DOWN_NS LC_SECOND        /* the limit outlasts its last refusal by this, or by T */
#define LC_WARY_NS      (30 * LC_SECOND) /* after refusing in vain, it takes a surge for this long */
#define LC_PROBE_GAPS   16               /* probes alone must not overload the server */
#define LC_REACH        3 /* a prediction goes this far beyond what a reply has shown */

/*
 * Signs of overload, in connections. At 70% load, chance seldom shows one in a minute. It has more
 * tries on a quick server, so there a surge must also bring some time's work.
 */
#define LC_SURGE    13 /* arrived beyond five quarters of the capacity */
#define LC_SURGE_NS (12 * LC_MS)
#define LC_STANDING 128 /* arrived beyond half the capacity, while the queue stood */

#define LC_PRESSURE     64  /* admissions in a row that end the limit */
#define LC_REFUSAL      12  /* admissions that one refusal makes up for */
#define LC_ADMISSIONS   128 /* a connection's work is smoothed over about this many */
#define LC_MAX_REQUESTS 12  /* on one; beyond that, the replies may well be to held connections */

enum lc_rank {
	LC_RANK_FIRST, /* --shed-first */
	LC_RANK_OTHER,
};

/* The service at the moment of a verdict. */
struct lc_moment {
	__u64 now_ns;
	__u64 load;   /* requests in flight */
	__u64 unread; /* of the sampled ones */
	__u64 replies;
	__s64 forecast_ns;
};

/* What follows from that. */
struct lc_prospect {
	__u64 threshold_ns, target_ns, gap_ns;
	__u64 slope_ns, work_ns; /* the server's time for a request, and for a connection */
	__u64 latency_ns;        /* that a newcomer would meet */
	__u64 chance;            /* the largest surge that is none, in LC_UNITs */
	int is_fresh;            /* requests that wait now are like those answered last */
};

LC_INLINE int lc_is_limiting(const struct lc_demand *demand, __u64 now_ns)
{
	return demand->pressure && now_ns < demand->until_ns;
}

LC_FUNCTION int lc_look_ahead(const struct lc_admission *admission, const struct lc_queue *queue,
                              const struct lc_moment *moment, struct lc_prospect *prospect)
{
	if (!admission || !queue || !moment || !prospect)
		return 0;
	prospect->slope_ns = lc_full_slope(queue, prospect->gap_ns);
	/* By chance, the gap is at its longest just when a queue has formed. */
	prospect->work_ns = lc_min(prospect->gap_ns, admission->gap_ns - 1) *
	                            lc_max(admission->requests, LC_UNIT) / LC_UNIT +
	                    1;
	prospect->chance = LC_SURGE * LC_UNIT +
	                   LC_SURGE_NS * LC_UNIT / lc_max(prospect->work_ns, LC_SURGE_NS / 256);
	prospect->is_fresh =
		moment->unread ||
		moment->now_ns <= queue->seen_ns + LC_PROBE_GAPS * prospect->gap_ns +
					  2 * lc_max(queue->latency_ns, queue->last_ns);
	prospect->latency_ns = 0;
	if (prospect->is_fresh && moment->load > queue->safe_load / LC_UNIT)
		prospect->latency_ns =
			lc_along(queue->load, queue->latency_ns, prospect->slope_ns, moment->load);
	return 0;
}

/* Whether the load curve puts a newcomer above the threshold, and for the load. */
LC_INLINE int lc_is_over(const struct lc_queue *queue, const struct lc_prospect *prospect,
                         const struct lc_moment *moment)
{
	/* Messages that were read may need no answer, so their number alone is not believed. */
	__u64 reach_ns = LC_REACH * lc_max(queue->latency_ns, queue->last_ns) +
	                 moment->unread * queue->slope_ns;
	__u64 latency_ns =
		lc_min(lc_along(queue->line_load, queue->line_ns, queue->slope_ns, moment->load),
	               reach_ns);

	return prospect->is_fresh && 3 * queue->slope_ns * moment->load >= latency_ns &&
	       latency_ns >= prospect->threshold_ns && 2 * latency_ns >= 3 * queue->baseline_ns;
}

/* Starts the limit if chance does not explain the queue. */
LC_FUNCTION int lc_start_limit(struct lc_demand *demand, const struct lc_queue *queue,
                               const struct lc_prospect *prospect, const struct lc_moment *moment)
{
	int has_grown, has_stood, is_wary;
	__u64 growth;

	if (!demand || !queue || !prospect || !moment)
		return 0;
	/* Uneven service times add to the queue's chance, but not to the arrivals'. */
	growth = prospect->chance * 9 / 4 / LC_UNIT;
	has_grown = moment->load >= demand->base_load + growth && demand->admitted >= growth;
	has_stood = demand->standing == LC_STANDING * LC_UNIT &&
	            moment->forecast_ns > (__s64)prospect->threshold_ns;
	/* Refusing has been in vain, or the slope is so new that it may be noise. */
	is_wary = (queue->futile_ns && moment->now_ns < queue->futile_ns + LC_WARY_NS &&
	           queue->latency_ns < LC_CLASS_SPAN * queue->baseline_ns) ||
	          moment->now_ns < queue->flat_ns + queue->latency_ns;
	if ((demand->surge < prospect->chance && (is_wary || !(has_grown || has_stood))) ||
	    !lc_is_over(queue, prospect, moment))
		return 0;
	demand->pressure = LC_PRESSURE;
	demand->limited_ns = moment->now_ns;
	demand->until_ns = moment->now_ns + lc_max(LC_HOLD_DOWN_NS, prospect->threshold_ns);
	return 0;
}

/* Counts an arrival. Returns whether the limit is in force for this demand. */
LC_FUNCTION int lc_weigh_arrival(struct lc_demand *demand, const struct lc_queue *queue,
                                 const struct lc_prospect *prospect, const struct lc_moment *moment,
                                 int is_full)
{
	__u64 served;
	int has_queue;

	if (!demand || !prospect || !moment)
		return 0;
	served = lc_min(lc_since(demand->seen_ns, moment->now_ns), LC_MAX_LATENCY_NS) * LC_UNIT /
	         prospect->work_ns;
	has_queue = prospect->latency_ns > prospect->target_ns;
	demand->seen_ns = moment->now_ns;
	demand->surge = lc_min(lc_since(served + served / 4, demand->surge) + LC_UNIT,
	                       prospect->chance + LC_SURGE * LC_UNIT);
	demand->standing =
		lc_min(lc_since(served / 2, demand->standing) + LC_UNIT, LC_STANDING * LC_UNIT);
	if (!has_queue) {
		demand->base_load = (__u32)moment->load;
		demand->standing = demand->admitted = 0;
	}
	if (!lc_is_limiting(demand, moment->now_ns)) {
		demand->pressure = 0;
		lc_start_limit(demand, queue, prospect, moment);
	} else if (has_queue) {
		demand->pressure = lc_min(demand->pressure + LC_REFUSAL, LC_PRESSURE);
		demand->until_ns = moment->now_ns + lc_max(LC_HOLD_DOWN_NS, prospect->threshold_ns);
	} else if (!is_full && demand->surge < LC_SURGE * LC_UNIT) {
		demand->pressure--;
	}
	return demand->pressure != 0;
}

/*
 * Ends a limit that does not help: latency has stayed though the load fell, or the load has stayed
 * though the few newcomers were all refused. That is the load of held connections.
 */
LC_FUNCTION int lc_check_episode(struct lc_admission *admission, const struct lc_queue *queue,
                                 const struct lc_moment *moment, int is_refused)
{
	if (!admission || !queue || !moment)
		return 0;
	if (!is_refused || 2 * admission->all.surge > LC_SURGE * LC_UNIT ||
	    8 * moment->load < 7 * admission->shut_load) {
		admission->shut_ns = moment->now_ns;
		admission->shut_load = moment->load;
	}
	if (admission->all.pressure &&
	    (queue->futile_ns > admission->all.limited_ns ||
	     moment->now_ns > admission->shut_ns + LC_HOLD_DOWN_NS + 32 * queue->latency_ns)) {
		admission->all = (struct lc_demand){.seen_ns = moment->now_ns};
		admission->others = admission->all;
	}
	return 0;
}

/*
 * A distant client's request comes a round trip after its SYN, and until then is not in flight. So
 * each connection also books three quarters of the time that the server will spend on it.
 */
LC_FUNCTION int lc_admit(struct lc_admission *admission, const struct lc_prospect *prospect,
                         const struct lc_moment *moment, enum lc_rank rank)
{
	__u64 n, replies, fall, rise;

	if (!admission || !prospect || !moment)
		return 0;
	n = lc_min(admission->admissions + 1, LC_ADMISSIONS);
	replies = lc_min(lc_since(admission->replies_seen, moment->replies), LC_MAX_LOAD);
	/* One connection has finished for each that came, unless the load has changed. */
	fall = lc_min(lc_since(moment->load, admission->load_seen), replies + LC_MAX_REQUESTS);
	rise = lc_min(lc_since(admission->load_seen, moment->load), LC_MAX_REQUESTS);
	admission->finished =
		lc_since(rise * LC_UNIT, admission->finished * (n - 1) + (1 + fall) * LC_UNIT) / n;
	admission->replies = (admission->replies * (n - 1) + replies * LC_UNIT) / n;
	admission->requests =
		lc_min(admission->replies * LC_UNIT / lc_max(admission->finished, LC_UNIT / 4),
	               LC_MAX_REQUESTS * LC_UNIT);
	admission->gap_ns = admission->gap_ns ? (admission->gap_ns * (n - 1) + prospect->gap_ns) / n
	                                      : prospect->gap_ns;
	admission->admissions = n;
	admission->load_seen = moment->load;
	admission->replies_seen = moment->replies;

	if (!admission->all.pressure || admission->booked_until_ns < moment->now_ns)
		admission->booked_until_ns = moment->now_ns;
	admission->booked_until_ns += prospect->work_ns - prospect->work_ns / 4;
	admission->last_admitted_ns = moment->now_ns;
	admission->all.admitted++;
	admission->others.admitted++;
	/* The others are not to blame for a queue that those shed first have helped to make. */
	if (rank == LC_RANK_FIRST)
		admission->others.standing = admission->others.admitted = 0;
	return 0;
}

/* Whether the server is overloaded, and has all the work that this client's rank may bring. */
LC_FUNCTION int lc_is_full(struct lc_admission *admission, const struct lc_queue *queue,
                           const struct lc_prospect *prospect, const struct lc_moment *moment,
                           enum lc_rank rank)
{
	int is_full, is_limited;

	if (!admission || !prospect || !moment)
		return 0;
	/* Bookings are a guess, so they count for less than a queue. */
	is_full = prospect->latency_ns + lc_since(moment->now_ns + 4 * prospect->slope_ns,
	                                          admission->booked_until_ns) >
	          prospect->target_ns;
	is_limited = lc_weigh_arrival(&admission->all, queue, prospect, moment, is_full);
	if (rank == LC_RANK_OTHER)
		is_limited = lc_weigh_arrival(&admission->others, queue, prospect, moment, is_full);
	else if (lc_is_limiting(&admission->others, moment->now_ns))
		is_limited = is_full = 1;
	lc_check_episode(admission, queue, moment, is_full && is_limited);
	return is_full && is_limited;
}

#endif

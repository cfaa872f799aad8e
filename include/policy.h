/*
 * Which new connections to shed. Pure, so that tests can run it in simulated time.
 * T is the threshold. docs/shedding.md explains the policy.
 */
#ifndef LATCAST_POLICY_H
#define LATCAST_POLICY_H

#include "arithmetic.h"
#include "smoother.h"

#define LC_HOLD_DOWN_NS 1000000000ULL /* the flag outlasts its last cause by this, or by T */
#define LC_PROBE_NS     500000000ULL  /* whatever else holds, one connection passes this often */
#define LC_PROBE_GAPS   16            /* but not so often that those alone overload the server */
#define LC_USUAL_NS     8000000000ULL /* what is usual is learned over this, or over 64 T */

#define LC_GAP_REPLIES 32  /* gap and mean are smoothed over about this many replies */
#define LC_MIN_WAITING 4   /* fewer waiting requests never count as a queue */
#define LC_PILE_UP     11  /* at 60% load, chance seldom adds this many to the usual queue */
#define LC_HUNG_GAPS   24  /* a shorter silence may be one batch of an event loop */
#define LC_STANDING    128 /* pressure at which a queue has stood too long for chance */
#define LC_ENGAGED     64  /* most pressure kept while refusing, so that it ends soon */

#define LC_ADMISSIONS   128 /* requests a connection are smoothed over about this many */
#define LC_MAX_REQUESTS 8   /* beyond that, the replies may well be to long-lived connections */
#define LC_ONE_REQUEST  4096ULL

/* Waiting requests are told apart by the epoch in which they came. */
#define LC_EPOCHS_PER_THRESHOLD 8
#define LC_EPOCHS               (4 * LC_EPOCHS_PER_THRESHOLD)
#define LC_DELAYED_EPOCHS       2

/* The requests that wait now. */
struct lc_census {
	__u32 recent;  /* younger than 4 T; older ones are parked and no sign of load */
	__u32 delayed; /* those of them that have waited for a whole epoch, T/8 */
	__u32 stalled; /* older than T, and not one reply has left since they came */
	__u32 unused;
};

/* Written by the tick's fold. */
struct lc_pace {
	__u64 gap_ns;  /* smoothed busy time from one reply to the next */
	__u64 mean_ns; /* latency, smoothed alike, whichever model makes the forecast */
	__u64 replies; /* behind those two, up to LC_GAP_REPLIES */
	__u64 replies_total;
	__u64 last_tick_ns;
	__u64 tick_end_ns;
	__u64 slow_until_ns; /* the forecast was above the threshold within the hold-down */
};

/* Written for each new connection. CPUs may race here: that moves a decision by one connection. */
struct lc_admission {
	__u64 last_admitted_ns;
	__u64 refusing_until_ns;
	__u64 booked_until_ns; /* see lc_book() */
	__u64 replies_seen;    /* replies_total when the last connection was let in */
	__u64 requests;        /* on a connection, smoothed, in units of LC_ONE_REQUEST */
	__u64 usual_ns;        /* the latency without overload */
	__u64 learned_ns;      /* when that was last revised */
	__u64 loaded_gap_ns;   /* the gap before the limit could starve the server */
	__u32 pressure;
	__u32 engaged; /* overload is established, and the limit is enforced */
};

static inline __u32 lc_epoch_at(__u64 now_ns, __u64 threshold_ns)
{
	return (__u32)(now_ns / (threshold_ns / LC_EPOCHS_PER_THRESHOLD));
}

/* Takes in the tick that began at `tick_ns`: `replies` (at least one) that waited `sum_ns`. */
static inline void lc_pace_update(struct lc_pace *pace, __u64 threshold_ns, __s64 forecast_ns,
                                  __u64 replies, __u64 sum_ns, __u64 tick_ns, __u64 tick_length_ns)
{
	/* The server was busy no longer than requests waited. A pause says little of its pace. */
	__u64 busy_ns = lc_min(lc_min(lc_since(pace->last_tick_ns, tick_ns), sum_ns),
	                       threshold_ns + tick_length_ns);
	__u64 latency_ns = lc_min(sum_ns / replies, 4 * threshold_ns);
	__u64 weight = lc_min(replies, LC_GAP_REPLIES / 4);
	__u64 total = lc_min(pace->replies + weight, LC_GAP_REPLIES);

	pace->gap_ns = (pace->gap_ns * (total - weight) + busy_ns / replies * weight) / total;
	pace->mean_ns = (pace->mean_ns * (total - weight) + latency_ns * weight) / total;
	pace->replies = total;
	pace->replies_total += replies;
	pace->last_tick_ns = tick_ns;
	pace->tick_end_ns = tick_ns + tick_length_ns;
	/* After one huge sample the forecast stays high for long. Quick replies do not renew it. */
	if (forecast_ns > (__s64)threshold_ns && latency_ns > threshold_ns)
		pace->slow_until_ns = tick_ns + lc_max(LC_HOLD_DOWN_NS, threshold_ns);
}

/*
 * Refusing shortens a queue, but not a server's own time. If that is close to T, a limit drawn
 * from T alone would lower the throughput, which widens the gap, which lowers the limit again.
 */
static inline void lc_learn_usual(struct lc_admission *admission, const struct lc_pace *pace,
                                  __u64 threshold_ns, __u64 now_ns)
{
	__u64 elapsed_ns = lc_since(admission->learned_ns, now_ns);
	__u64 n = lc_max(64, lc_max(64 * threshold_ns, LC_USUAL_NS) / (elapsed_ns + 1));
	__u64 usual_ns = admission->usual_ns;
	__u64 mean_ns = pace->mean_ns;
	int starved;

	if (!admission->engaged || mean_ns > threshold_ns + threshold_ns / 4)
		admission->loaded_gap_ns = pace->gap_ns;
	starved = mean_ns < threshold_ns && 2 * pace->gap_ns > 3 * admission->loaded_gap_ns;

	/* Smaller steps would be lost to rounding. */
	if (usual_ns && n > 1024)
		return;
	admission->learned_ns = now_ns;
	if (!usual_ns || starved)
		usual_ns = mean_ns;
	else if (mean_ns < usual_ns)
		usual_ns -= 8 * (usual_ns - mean_ns) / n;
	else if (!admission->engaged)
		usual_ns += (mean_ns - usual_ns) / n;
	else if (mean_ns > threshold_ns)
		usual_ns -= 8 * usual_ns / n; /* the limit that it gave is too lax */
	admission->usual_ns = usual_ns;
}

/*
 * Tells overload from chance. An arrival that finds no queue takes one off the pressure. One that
 * finds a queue adds two, or six once engaged, so the limit stays while it refuses one in seven.
 */
static inline void lc_weigh_arrival(struct lc_admission *admission, int queue, int slow,
                                    int piled_up)
{
	__u32 pressure = admission->pressure;

	if (!queue) {
		admission->pressure = pressure ? pressure - 1 : 0;
		if (pressure <= 1)
			admission->engaged = 0;
	} else if (admission->engaged) {
		admission->pressure = (__u32)lc_min(pressure + 6, LC_ENGAGED);
	} else if (piled_up || (slow && pressure >= LC_STANDING)) {
		admission->pressure = LC_ENGAGED;
		admission->engaged = 1;
	} else {
		admission->pressure = (__u32)lc_min(pressure + 2, LC_STANDING);
	}
}

/*
 * A distant client's request comes a round trip after its SYN, and until then no census counts
 * it. So each connection also books three quarters of the time that the server will spend on it.
 */
static inline void lc_book(struct lc_admission *admission, const struct lc_pace *pace, __u64 now_ns)
{
	__u64 replies = lc_since(admission->replies_seen, pace->replies_total);
	__u64 requests = admission->requests - admission->requests / LC_ADMISSIONS +
	                 replies * (LC_ONE_REQUEST / LC_ADMISSIONS);
	__u64 work_ns;

	requests = lc_min(lc_max(requests, LC_ONE_REQUEST), LC_MAX_REQUESTS * LC_ONE_REQUEST);
	work_ns = pace->gap_ns * requests / LC_ONE_REQUEST;
	admission->requests = requests;
	admission->replies_seen = pace->replies_total;
	if (admission->engaged)
		now_ns = lc_max(admission->booked_until_ns, now_ns);
	admission->booked_until_ns = now_ns + work_ns - work_ns / 4;
}

/* Whether the server is overloaded, and has all the work that it should be given. */
static inline int lc_is_full(struct lc_admission *admission, const struct lc_pace *pace,
                             const struct lc_census *census, __u64 threshold_ns, __u64 now_ns)
{
	__u64 gap_ns = pace->gap_ns;
	/* Little's law: the newcomer waits for one gap per request ahead of it. */
	__u64 wait_ns = census->recent * gap_ns;
	/* An event loop answers in batches: what it did during the silence is no longer ahead. */
	__u64 silence_ns = lc_since(pace->tick_end_ns, now_ns);
	__u64 booked_ns = lc_since(now_ns, admission->booked_until_ns);
	__u64 normal_ns = admission->usual_ns + admission->usual_ns / 2;
	__u64 allowed_ns = lc_min(lc_max(threshold_ns - threshold_ns / 3, normal_ns),
	                          threshold_ns + threshold_ns / 4);
	int queue = census->recent >= LC_MIN_WAITING && wait_ns >= allowed_ns;
	int piled_up = census->delayed >= LC_MIN_WAITING && wait_ns >= threshold_ns &&
	               wait_ns >= normal_ns + LC_PILE_UP * gap_ns + silence_ns;

	/* Bookings are a guess, so they count for less than a queue. */
	if (admission->engaged && !queue &&
	    wait_ns + booked_ns >= allowed_ns + LC_MIN_WAITING * gap_ns) {
		admission->pressure = (__u32)lc_min(admission->pressure + 1, LC_ENGAGED);
		return 1;
	}
	lc_weigh_arrival(admission, queue, now_ns < pace->slow_until_ns, piled_up);
	return queue && admission->engaged;
}

/* A server that sends no replies gives no samples either. */
static inline int lc_is_hung(const struct lc_pace *pace, const struct lc_census *census,
                             __u64 now_ns)
{
	return census->stalled >= LC_MIN_WAITING &&
	       lc_since(pace->tick_end_ns, now_ns) >= LC_HUNG_GAPS * pace->gap_ns;
}

static inline int lc_limit_flag(const struct lc_admission *admission, const struct lc_pace *pace,
                                __u64 now_ns)
{
	return now_ns < pace->slow_until_ns || now_ns < admission->refusing_until_ns;
}

/* The `limit` policy's verdict on one new connection. */
static inline int lc_limit_refuses(struct lc_admission *admission, const struct lc_pace *pace,
                                   const struct lc_census *census, __u64 threshold_ns, __u64 now_ns)
{
	__u64 probe_ns = lc_max(LC_PROBE_NS, LC_PROBE_GAPS * pace->gap_ns);

	if (!lc_limit_flag(admission, pace, now_ns))
		admission->engaged = 0;
	lc_learn_usual(admission, pace, threshold_ns, now_ns);
	if ((lc_is_full(admission, pace, census, threshold_ns, now_ns) ||
	     lc_is_hung(pace, census, now_ns)) &&
	    lc_since(admission->last_admitted_ns, now_ns) < probe_ns) {
		admission->refusing_until_ns = now_ns + lc_max(LC_HOLD_DOWN_NS, threshold_ns);
		return 1;
	}
	admission->last_admitted_ns = now_ns;
	lc_book(admission, pace, now_ns);
	return 0;
}

/* The `flag` policy refuses every connection while this holds. */
static inline int lc_plain_flag(const struct lc_smoother *smoother,
                                const struct lc_smoother_config *config, __u64 threshold_ns,
                                __u64 now_ns)
{
	return !lc_smoother_idle(smoother, config, now_ns) &&
	       smoother->forecast > (__s64)threshold_ns;
}

#endif

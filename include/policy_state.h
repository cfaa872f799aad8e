/* What the shedding policy keeps for a service, and the little of its rules that the loader reads.
 */
#ifndef LATCAST_POLICY_STATE_H
#define LATCAST_POLICY_STATE_H

#include "arithmetic.h"
#include "functions.h"
#include "smoother.h"

#define LC_MS     1000000ULL
#define LC_SECOND 1000000000ULL
#define LC_UNIT   1024ULL /* one request or connection, where fractions of one count */

#define LC_AUTO       (~0ULL)     /* as a threshold, */
#define LC_AUTO_TIMES 6           /* it is this many times the server's own time, */
#define LC_AUTO_LEAST (5 * LC_MS) /* and no less than a scheduler's time slice */

#define LC_PROBE_NS (500 * LC_MS) /* whatever else holds, one connection passes this often */

#define LC_OCTAVES 32 /* a power of two, and more than are used, for the verifier's sake */

#define LC_INBOX     128
#define LC_LOAD_BINS 24

/* Weighted means and (co)variances. The load's mean is in LC_UNITs, its deviations in 256ths. */
struct lc_moments {
	__s64 weight; /* in LC_UNITs */
	__s64 load, latency;
	__s64 load_load, load_latency, latency_latency;
};

struct lc_curve {
	struct lc_octave {
		struct lc_moments moments;
		__u64 seen_ns;
	} octaves[LC_OCTAVES];
};

struct lc_point {
	__u32 load;     /* the others in flight when it came */
	__u32 was_owed; /* see silence.h */
	__u64 latency_ns;
	__u64 unread_ns; /* the part of that before the server read it */
	__u64 now_ns;
};

/* Written by the tick's fold. */
struct lc_pace {
	__u64 gap_ns;  /* smoothed busy time from one reply to the next */
	__u64 replies; /* behind that, up to LC_GAP_REPLIES */
	__u64 replies_total;
	__u64 last_tick_ns;
};

/* Loads are in LC_UNITs. */
struct lc_queue {
	__u64 watched_since_ns;
	__u64 seen_ns, last_ns;            /* the class's last reply, and its latency */
	__u64 latency_ns, unread_ns, load; /* means over its last few replies */
	__u64 safe_load; /* the highest since that latency was last above the target */

	__u64 line_ns, line_load; /* a point on the curve */
	__u64 slope_ns;           /* there; 0 if latency is not seen to rise with the load */
	__u64 flat_ns;            /* when the next was last true */
	__u32 is_flat;            /* the load varies, and latency does not follow it */

	__u32 doubts_own;
	__u64 baseline_ns; /* the latency that refusing cannot remove; 0 if unknown */
	__u64 own_seen_ns;

	struct lc_trial { /* see lc_check_outcome() */
		__u64 latency_ns, load, slope_ns, gap_ns;
	} trial;
	__u64 futile_ns; /* when refusing last failed to lower the latency */
};

/* "Owed" are the first request of a connection, and those that a decoder has recognised. */
struct lc_silence {
	__u64 replies;       /* the service's total when this silence began */
	__u64 since_ns;      /* the first owed request after the last reply */
	__u64 latest_ns;     /* the last such request */
	__u64 witness_ns;    /* one that came when there was already cause for suspicion */
	__u32 owed;          /* since the last reply */
	__u32 any_read;      /* since then */
	__u32 asked, prompt; /* before then: owed requests, and those answered in time */
};

/* The demand of all clients, or of those that are not shed first. */
struct lc_demand {
	__u64 seen_ns;
	__u64 surge, standing;      /* in LC_UNITs */
	__u64 limited_ns, until_ns; /* when the limit began, and when it lapses */
	__u32 base_load, admitted;  /* when the queue was last short, and since */
	__u64 pressure;
};

/* Written for each new connection. CPUs may race here: that moves a decision by one connection. */
struct lc_admission {
	struct lc_demand all, others;
	__u64 last_admitted_ns;
	__u64 refusing_until_ns;
	__u64 booked_until_ns;    /* see lc_admit() */
	__u64 shut_ns, shut_load; /* see lc_check_episode() */

	/* From one admission to the next, smoothed; the first two in LC_UNITs. */
	__u64 replies, finished, gap_ns;
	__u64 admissions;              /* behind those, up to LC_ADMISSIONS */
	__u64 requests;                /* on a connection, in LC_UNITs */
	__u64 replies_seen, load_seen; /* at the last admission */
};

/* Written for sampled requests and by the tick's fold. */
struct lc_load {
	struct lc_pace pace;
	struct lc_queue queue;
	struct lc_silence silence;
	struct lc_curve curve;
	__u64 unread; /* sampled requests that the server has yet to read */

	/* The last census of the CPUs' counters. */
	__u64 census_ns, in_flight, replies;

	/* A reply leaves its point here, for whoever next holds the service's lock. */
	__u64 posted, taken;
	struct lc_point inbox[LC_INBOX];

	/* Running totals of the points, by their load, for the outlook and the dashboard. */
	struct lc_load_bin {
		__u64 requests, load, latency_ns;
	} bins[LC_LOAD_BINS];
};

/*
 * The slope of a saturated server, by Little's law. The gap is too short if other classes are
 * answered too, and latency over load if messages are parked, so the longer is the better.
 */
LC_INLINE __u64 lc_full_slope(const struct lc_queue *queue, __u64 gap_ns)
{
	return lc_max(lc_min(gap_ns, queue->latency_ns),
	              queue->latency_ns * LC_UNIT / (queue->load + LC_UNIT));
}

LC_INLINE __u64 lc_auto_threshold(__u64 baseline_ns, __u64 slope_ns)
{
	return lc_max(LC_AUTO_TIMES * lc_max(baseline_ns, slope_ns), LC_AUTO_LEAST);
}

LC_FUNCTION __u64 lc_own_threshold(const struct lc_queue *queue, __u64 gap_ns)
{
	return queue ? lc_auto_threshold(queue->baseline_ns, lc_full_slope(queue, gap_ns)) : 0;
}

LC_INLINE __u64 lc_threshold_of(const struct lc_load *load, __u64 threshold_ns)
{
	return threshold_ns == LC_AUTO ? lc_own_threshold(&load->queue, load->pace.gap_ns)
	                               : threshold_ns;
}

LC_INLINE int lc_limit_flag(const struct lc_admission *admission, __u64 now_ns)
{
	return now_ns < admission->refusing_until_ns;
}

/* The `flag` policy refuses every connection while this holds. */
LC_INLINE int lc_plain_flag(const struct lc_smoother *smoother,
                            const struct lc_smoother_config *config, __u64 threshold_ns,
                            __u64 now_ns)
{
	return !lc_smoother_idle(smoother, config, now_ns) &&
	       smoother->forecast > (__s64)threshold_ns;
}

/* How long a request may wait before silence is suspect, and again before it is proof. */
LC_INLINE __u64 lc_patience(__u64 threshold_ns)
{
	return lc_max(threshold_ns, LC_PROBE_NS / 2);
}

LC_INLINE int lc_is_hung(const struct lc_silence *silence, __u64 replies, __u64 threshold_ns,
                         __u64 now_ns)
{
	__u64 patience_ns = lc_patience(threshold_ns);

	return replies == silence->replies && silence->witness_ns &&
	       now_ns >= silence->witness_ns + patience_ns &&
	       lc_since(silence->latest_ns, now_ns) <= 4 * patience_ns + LC_SECOND;
}

#endif

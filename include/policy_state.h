/*
 * What the shedding policies keep for a service, and the few of their rules that the loader reads.
 * The other rules are in bpf/policy/. Concurrency is the number of requests in flight.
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
#define LC_AUTO_TIMES 6           /* it is this many times the baseline latency, */
#define LC_AUTO_LEAST (5 * LC_MS) /* and no less than a scheduler's time slice */

#define LC_LEAST_PATIENCE_NS (250 * LC_MS) /* a healthy machine can stall for less than this */
#define LC_AUTO_PATIENCE_NS  (500 * LC_MS) /* `auto` also sits out a garbage collection */
#define LC_HANG_MEMORY       4 /* times the patience: a hang with no new request is forgotten */

#define LC_OCTAVES      32  /* a power of two, and more than are used, for the verifier's sake */
#define LC_INBOX        128 /* twice the longest burst of samples */
#define LC_LOAD_BINS    24
#define LC_POLICY_WORDS 16

/* bpf/policy/limit.h draws the transitions. The other policies do not use them. */
enum lc_state {
	LC_STATE_OPEN,
	LC_STATE_LIMITING,
	LC_STATE_HUNG,
	LC_STATE_DRAINING,
	LC_STATE_RECOVERING,
};

/* Why the state last changed. */
enum lc_reason {
	LC_BECAUSE_OF_LATENCY, /* the policy gives no closer reason */
	LC_BECAUSE_OF_SURGE,
	LC_BECAUSE_QUEUE_GREW,
	LC_BECAUSE_QUEUE_STOOD,
	LC_BECAUSE_HUNG,
	LC_BECAUSE_COLLAPSED,
	LC_BECAUSE_CLEARED,
	LC_BECAUSE_FUTILE,
	LC_BECAUSE_HELD,
	LC_REASONS,
};

/* Clients of a lower rank are refused first. */
enum lc_rank {
	LC_RANK_SHED_FIRST,
	LC_RANK_HEAVY,
	LC_RANK_NEW,
	LC_RANK_IN_VISIT,
};
#define LC_DEMANDS (LC_RANK_NEW + 1) /* visits count with the new clients that begin them */

/* What became of one sampled request. */
struct lc_observation {
	__u32 concurrency; /* the others in flight when it came */
	__u32 flags;       /* LC_NOTE_* of bpf/policy/sampling.h */
	__u64 latency_ns;
	__u64 unread_ns; /* the part of that before the server read it */
	__u64 now_ns;
};

/* Weighted means and (co)variances of x, the concurrency, and y, the latency. */
struct lc_moments {
	__s64 weight; /* in LC_UNITs */
	__s64 x, y;   /* x in LC_UNITs */
	__s64 xx, xy, yy;
};

/* See bpf/policy/curve.h. */
struct lc_curve {
	struct lc_octave {
		struct lc_moments moments;
		__u64 seen_at_ns;
	} octaves[LC_OCTAVES];
};

/* The server's throughput while it is busy. */
struct lc_pace {
	__u64 gap_ns;  /* smoothed busy time from one reply to the next */
	__u64 replies; /* behind that, up to LC_GAP_REPLIES */
	__u64 replies_total;
	__u64 last_tick_at_ns;
};

/* The class of requests that queues: see bpf/policy/queue.h. Concurrencies are in LC_UNITs. */
struct lc_queue {
	__u64 watched_since_ns;
	__u64 seen_at_ns, last_ns;    /* the class's last reply, and its latency */
	__u64 concurrency, unread_ns; /* smoothed in step with the forecast */
	__u64 safe_concurrency;       /* the highest since the forecast was last above the target */

	__u64 line_ns, line_concurrency; /* a point on the fitted line */
	__u64 slope_ns;                  /* 0 if latency is not seen to rise with concurrency */
	__u64 flat_at_ns;                /* when the next was last true */
	__u32 is_flat;                   /* concurrency varies, and latency does not follow it */

	__u32 doubts_baseline;
	__u64 baseline_ns; /* the latency that refusing cannot remove; 0 if unknown */
	__u64 baseline_at_ns;

	struct lc_trial { /* see lc_check_outcome() */
		__u64 latency_ns, concurrency, slope_ns, gap_ns;
	} trial;
	__u64 futile_at_ns; /* when refusing last failed to lower the latency */

	struct lc_smoother latency;
};

/* Requests that are owed an answer since the last reply: see bpf/policy/hang.h. */
struct lc_silence {
	__u64 replies;       /* the service's total when this silence began */
	__u64 first_at_ns;   /* the first owed request after the last reply */
	__u64 latest_at_ns;  /* the last such request */
	__u64 probe_at_ns;   /* one that came when a hang was already suspected */
	__u32 owed;          /* since the last reply */
	__u32 any_read;      /* since then */
	__u32 asked, prompt; /* before then: owed requests, and those answered in time */
};

/* Of all the service's requests so far. */
struct lc_totals {
	__u64 replies, latency_ns, errors;
	__u64 given_up_ns; /* the waits of those that got no reply */
};

/* What is measured of a service, whatever the policy. Written for sampled requests and ticks. */
struct lc_load {
	struct lc_pace pace;
	struct lc_silence silence;
	__u64 unread; /* sampled requests that the server has yet to read */

	/* The last census of the CPUs' counters. */
	__u64 census_at_ns, in_flight, replies;

	/* Taken when a request is given up. */
	__u64 abandoned; /* those in flight whose client has left */
	struct lc_totals totals;

	/* A request leaves its observation in the inbox, for whoever next holds the lock. */
	__u64 posted, taken;

	struct lc_queue queue;
	struct lc_curve curve;
	struct lc_observation inbox[LC_INBOX];

	/* Running totals of the replies, by concurrency, for the outlook and the dashboard. */
	struct lc_load_bin {
		__u64 requests, concurrency, latency_ns;
	} bins[LC_LOAD_BINS];
};

/* The arrivals of one rank and all above it: see bpf/policy/limit/overload.h. */
struct lc_demand {
	__u64 seen_at_ns;
	__u64 surge, standing; /* in LC_UNITs */
	__u64 limited_at_ns, lapses_at_ns;
	__u64 short_at_ns;                /* when the queue was last short, */
	__u32 base_concurrency, admitted; /* the concurrency then, and admissions since */
	__u64 peak_concurrency;           /* since then too */
	__u32 pressure;                   /* the limit holds until this runs out */
	__u32 reason;                     /* enum lc_reason: why it began */
};

/* A connection's work, from one admission to the next: see bpf/policy/limit/pacing.h. */
struct lc_pacing {
	__u64 booked_until_ns;
	__u64 replies, finished, gap_ns;      /* smoothed; the first two in LC_UNITs */
	__u64 admissions;                     /* behind those, up to LC_PACING_MEMORY */
	__u64 requests;                       /* on a connection, in LC_UNITs */
	__u64 replies_seen, concurrency_seen; /* at the last admission */
};

/* See bpf/policy/limit/collapse.h. */
struct lc_collapse {
	__u64 score;
	struct lc_totals totals;                  /* at the last timeout */
	__u64 timeout_at_ns, timeout_ns;          /* the last client that gave up, and its wait */
	__u64 counted_since_ns, waited_before_ns; /* see lc_timeouts_prevail() */
	__u64 answered_at_ns;
	__u64 draining_since_ns; /* 0 unless it is */
	__u64 is_mixed;          /* since then there were answers between the timeouts */
	__u64 drained_at_ns, banned_until_ns;
	__u64 blind_until_ns; /* requests that began before this teach nothing */
	__u64 allowed;        /* the concurrency limit while recovering, in LC_UNITs */
};

/* Written for each new connection. CPUs may race here: that moves a decision by one connection. */
struct lc_admission {
	__u32 state;  /* enum lc_state */
	__u32 reason; /* enum lc_reason */
	__u64 arrived_at_ns, admitted_at_ns;
	__u64 shedding_until_ns; /* the flag: it is set while this lies ahead */

	/* The first refusal since the flag was last clear, for the operator's messages. */
	struct lc_onset {
		__u64 reason, concurrency, threshold_ns;
	} onset;

	/* The `limit` policy's. */
	struct lc_demand demands[LC_DEMANDS];
	struct lc_pacing pacing;
	struct lc_collapse collapse;
	__u64 new_client_at_ns;             /* the last arrival of LC_RANK_NEW */
	__u64 visit_strain;                 /* see lc_favours_visit() */
	__u64 shut_at_ns, shut_concurrency; /* see lc_end_useless_limit() */

	__u64 words[LC_POLICY_WORDS]; /* any other policy's: see LC_POLICY_STATE() */
};

/* The forecast for the class of requests that queues. */
LC_INLINE __u64 lc_forecast(const struct lc_queue *queue)
{
	return (__u64)queue->latency.forecast;
}

/*
 * The latency that one more request in flight adds on a saturated server, by Little's law. The gap
 * is too short if other classes are answered too, and latency over concurrency is too short if
 * messages are parked, so the longer of the two is the better.
 */
LC_INLINE __u64 lc_saturated_slope(const struct lc_queue *queue, __u64 gap_ns)
{
	return lc_max(lc_min(gap_ns, lc_forecast(queue)),
	              lc_forecast(queue) * LC_UNIT / (queue->concurrency + LC_UNIT));
}

LC_INLINE __u64 lc_auto_threshold(__u64 baseline_ns)
{
	return lc_max(LC_AUTO_TIMES * baseline_ns, LC_AUTO_LEAST);
}

LC_FUNCTION __u64 lc_learned_threshold(const struct lc_queue *queue, __u64 gap_ns)
{
	if (!queue)
		return 0;
	return lc_auto_threshold(lc_max(queue->baseline_ns, lc_saturated_slope(queue, gap_ns)));
}

/* Turns the operator's setting, which may be LC_AUTO, into a time. */
LC_INLINE __u64 lc_threshold_of(const struct lc_load *load, __u64 setting_ns)
{
	return setting_ns == LC_AUTO ? lc_learned_threshold(&load->queue, load->pace.gap_ns)
	                             : setting_ns;
}

LC_INLINE int lc_is_shedding(const struct lc_admission *admission, __u64 now_ns)
{
	return now_ns < admission->shedding_until_ns;
}

/* The `flag` policy refuses every connection while this holds. */
LC_INLINE int lc_plain_flag(const struct lc_smoother *smoother,
                            const struct lc_smoother_config *config, __u64 threshold_ns,
                            __u64 now_ns)
{
	return !lc_smoother_idle(smoother, config, now_ns) &&
	       smoother->forecast > (__s64)threshold_ns;
}

/* How long a request may wait before a hang is suspected, and again before it is proven. */
LC_INLINE __u64 lc_patience(const struct lc_load *load, __u64 setting_ns)
{
	return lc_max(lc_threshold_of(load, setting_ns),
	              setting_ns == LC_AUTO ? LC_AUTO_PATIENCE_NS : LC_LEAST_PATIENCE_NS);
}

LC_INLINE int lc_silence_is_stale(const struct lc_silence *silence, __u64 patience_ns, __u64 now_ns)
{
	return lc_since(silence->latest_at_ns, now_ns) > LC_HANG_MEMORY * patience_ns + LC_SECOND;
}

LC_INLINE int lc_is_hung(const struct lc_silence *silence, __u64 replies, __u64 patience_ns,
                         __u64 now_ns)
{
	return replies == silence->replies && silence->probe_at_ns &&
	       now_ns >= silence->probe_at_ns + patience_ns &&
	       !lc_silence_is_stale(silence, patience_ns, now_ns);
}

#endif

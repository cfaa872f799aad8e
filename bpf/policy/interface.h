/*
 * What a policy is given, and what it must provide. A policy called NAME is the file NAME.h here,
 * with a line in LC_POLICIES of include/settings.h, an #include in policy.h, and two functions:
 *
 *	int lc_NAME_observe(admission, load, seen, setting_ns);
 *	int lc_NAME_refuses(admission, load, arrival);
 *
 * The first is told when a sampled request is answered or given up. It returns 1, or 0 to keep an
 * answer from the shared model of the queue. The second decides on each arrival. See flag.h.
 * Policies are pure: the kernel and the simulation in tests/unit/ run the same code.
 */
#ifndef LATCAST_POLICY_INTERFACE_H
#define LATCAST_POLICY_INTERFACE_H

#include "policy/rules.h"
#include "policy/sampling.h"

#define LC_UNUSED __attribute__((unused))

#define LC_HOLD_DOWN_NS LC_SECOND /* the flag outlasts the last refusal by this */

/* A new connection, or with --shed-requests a new request, and the service at that moment. */
struct lc_arrival {
	__u64 now_ns;
	__u64 concurrency;
	__u64 unread;      /* sampled requests that the server has yet to read */
	__u64 replies;     /* so far */
	__s64 forecast_ns; /* the service's, as its row shows it; 0 if there is none */
	__u64 setting_ns;  /* the threshold as set: lc_threshold_of() resolves `auto` */
	__u32 rank;        /* enum lc_rank */
};

/* A policy's own state for one service. It is all zeros at first. */
#define LC_POLICY_STATE(type, admission)                                                           \
	({                                                                                         \
		_Static_assert(sizeof(type) <= sizeof((admission)->words), "too much state");      \
		(type *)(admission)->words;                                                        \
	})

/* Of a number below 2^62. Rounded down, but at least 1. */
LC_FUNCTION __u64 lc_square_root(__u64 x)
{
	__u64 root = 0;

	for (int bit = 30; bit >= 0; bit--) {
		__u64 next = root | 1ULL << bit, too_large = (x - next * next) >> 63;

		barrier_var(too_large); /* a branch here would give the verifier 2^31 paths */
		root = next ^ too_large << bit;
	}
	return lc_max(root, 1);
}

#endif

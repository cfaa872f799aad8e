/*
 * The gradient controller of Envoy's adaptive concurrency filter
 * (https://www.envoyproxy.io/docs/envoy/latest/configuration/http/http_filters/adaptive_concurrency_filter).
 * It refuses while the concurrency is at a limit, which it updates once a window:
 *
 *	gradient = (minRTT + buffer) / sampleRTT, kept between 1/2 and 2
 *	limit    = gradient * limit + sqrt(gradient * limit)
 *
 * To measure minRTT it holds the concurrency at the least limit, also on a healthy server. Unlike
 * Envoy it takes means and not percentiles, and has no jitter. The threshold only switches it on.
 */
#ifndef LATCAST_POLICY_GRADIENT_H
#define LATCAST_POLICY_GRADIENT_H

#include "policy/interface.h"

/* Envoy's defaults. It has none for the two times. */
#define LC_GRADIENT_LEAST       3
#define LC_GRADIENT_MOST        1000
#define LC_GRADIENT_BUFFER_PART 4
#define LC_GRADIENT_REQUESTS    50 /* that measure minRTT */
#define LC_GRADIENT_STUCK       5 /* windows at the least limit, after which it is measured again */
#define LC_GRADIENT_WINDOW_NS   (100 * LC_MS)
#define LC_GRADIENT_REFRESH_NS  (60 * LC_SECOND)

struct lc_gradient {
	__u64 limit, stuck_windows;
	__u64 min_rtt_ns;  /* 0 while it is being measured */
	__u64 epoch_at_ns; /* when that last began */
	__u64 window_at_ns, samples, sum_ns;
};

LC_INLINE void lc_gradient_update(struct lc_gradient *state, __u64 sample_rtt_ns)
{
	__u64 ideal_ns = state->min_rtt_ns + state->min_rtt_ns / LC_GRADIENT_BUFFER_PART;
	__u64 gradient =
		lc_min(lc_max(ideal_ns * LC_UNIT / sample_rtt_ns, LC_UNIT / 2), 2 * LC_UNIT);
	__u64 limit = lc_max(state->limit, LC_GRADIENT_LEAST) * gradient;

	limit = (limit + lc_square_root(limit * LC_UNIT)) / LC_UNIT;
	state->limit = lc_min(limit, LC_GRADIENT_MOST);
	state->stuck_windows = limit <= LC_GRADIENT_LEAST ? state->stuck_windows + 1 : 0;
}

LC_INLINE int lc_gradient_observe(struct lc_admission *admission,
                                  const struct lc_load *load LC_UNUSED,
                                  const struct lc_observation *seen, __u64 setting_ns LC_UNUSED)
{
	struct lc_gradient *state = LC_POLICY_STATE(struct lc_gradient, admission);

	if (seen->flags & LC_NOTE_GIVEN_UP || seen->now_ns < state->epoch_at_ns + seen->latency_ns)
		return 1;
	state->samples++;
	state->sum_ns += seen->latency_ns + 1;
	if (state->min_rtt_ns ? seen->now_ns < state->window_at_ns + LC_GRADIENT_WINDOW_NS
	                      : state->samples < LC_GRADIENT_REQUESTS)
		return 1;
	if (state->min_rtt_ns)
		lc_gradient_update(state, state->sum_ns / state->samples);
	else
		state->min_rtt_ns = state->sum_ns / state->samples;
	state->window_at_ns = seen->now_ns;
	state->samples = state->sum_ns = 0;
	if (!state->epoch_at_ns)
		state->epoch_at_ns = seen->now_ns;
	if (state->stuck_windows >= LC_GRADIENT_STUCK ||
	    seen->now_ns > state->epoch_at_ns + LC_GRADIENT_REFRESH_NS) {
		state->epoch_at_ns = seen->now_ns;
		state->min_rtt_ns = state->stuck_windows = 0;
	}
	return 1;
}

LC_INLINE int lc_gradient_refuses(struct lc_admission *admission,
                                  const struct lc_load *load LC_UNUSED,
                                  const struct lc_arrival *arrival)
{
	const struct lc_gradient *state = LC_POLICY_STATE(struct lc_gradient, admission);

	return arrival->concurrency >=
	       lc_max(state->min_rtt_ns ? state->limit : 0, LC_GRADIENT_LEAST);
}

#endif

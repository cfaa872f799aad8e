/* A gate's state, as the loader and `latcast gate` read and set it. */
#ifndef LATCAST_GATE_STATE_H
#define LATCAST_GATE_STATE_H

#include "service.h"

static inline void lc_set_override(struct lc_service *service, enum lc_override override)
{
	__sync_fetch_and_add(&service->override_moves, 1);
	(void)__sync_lock_test_and_set(&service->override, override);
}

/* 0 if there is none, or `auto` has seen no reply yet. */
static inline __u64 lc_threshold_in_force(const struct lc_service *source)
{
	if (source->threshold_ns == LC_AUTO && !source->load.queue.seen_at_ns)
		return 0;
	return lc_threshold_of(&source->load, source->threshold_ns);
}

static inline enum lc_gate_state lc_gate_state(const struct lc_service *service,
                                               const struct lc_service *source, __u64 now_ns)
{
	const struct lc_settings *config = &service->settings;
	int flag;

	if (service->override == LC_OVERRIDE_CLOSE)
		return LC_GATE_CLOSED;
	if (service->override == LC_OVERRIDE_OPEN || !source->threshold_ns)
		return LC_GATE_OPEN;
	if (config->policy == LC_POLICY_FLAG)
		flag = lc_plain_flag(&source->smoother, &config->smoother,
		                     lc_threshold_of(&source->load, source->threshold_ns), now_ns);
	else
		flag = lc_is_shedding(&source->admission, now_ns);
	return flag ? LC_GATE_SHEDDING : LC_GATE_OPEN;
}

#endif

/* The rule of Brady's paper: refuse everybody while the forecast is above the threshold. */
#ifndef LATCAST_POLICY_FLAG_H
#define LATCAST_POLICY_FLAG_H

#include "policy/interface.h"

LC_INLINE int lc_flag_observe(struct lc_admission *admission LC_UNUSED,
                              const struct lc_load *load LC_UNUSED,
                              const struct lc_observation *seen LC_UNUSED,
                              __u64 setting_ns LC_UNUSED)
{
	return 1;
}

LC_INLINE int lc_flag_refuses(struct lc_admission *admission LC_UNUSED, const struct lc_load *load,
                              const struct lc_arrival *arrival)
{
	return arrival->forecast_ns > (__s64)lc_threshold_of(load, arrival->setting_ns);
}

#endif

/* The rule of Brady's paper: refuse everybody while the forecast is above the threshold. */
#ifndef LATCAST_POLICY_FLAG_H
#define LATCAST_POLICY_FLAG_H

#include "policy/interface.h"

LC_INLINE int lc_flag_observe(struct lc_admission *admission __attribute__((unused)),
                              const struct lc_observation *seen __attribute__((unused)))
{
	return 0;
}

LC_INLINE int lc_flag_refuses(struct lc_admission *admission __attribute__((unused)),
                              const struct lc_load *load, const struct lc_arrival *arrival)
{
	return arrival->forecast_ns > (__s64)lc_threshold_of(load, arrival->setting_ns);
}

#endif

/* The small arithmetic of the policy. */
#ifndef LATCAST_POLICY_NUMBERS_H
#define LATCAST_POLICY_NUMBERS_H

#include "policy_state.h"

/* Moves a mean toward `sample` by `part` in 256. */
LC_INLINE __u64 lc_toward(__u64 mean, __u64 sample, __u64 part)
{
	return (mean * (256 - part) + sample * part) / 256;
}

#endif

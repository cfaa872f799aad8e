/* The small arithmetic of the policy. */
#ifndef LATCAST_POLICY_NUMBERS_H
#define LATCAST_POLICY_NUMBERS_H

#include "arithmetic.h"
#include "functions.h"
#include "smoother.h"

#define LC_MS     1000000ULL
#define LC_SECOND 1000000000ULL
#define LC_UNIT   1024ULL /* one request or connection, where fractions of one count */

/* Moves a mean toward `sample` by `part` in 256. */
LC_INLINE __u64 lc_toward(__u64 mean, __u64 sample, __u64 part)
{
	return (mean * (256 - part) + sample * part) / 256;
}

#endif

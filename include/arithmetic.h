/* Small sums that both sides need. */
#ifndef LATCAST_ARITHMETIC_H
#define LATCAST_ARITHMETIC_H

#include <linux/types.h>

#define LC_GOLDEN_RATIO 0x9e3779b97f4a7c15ULL /* a product's top bits make a good hash */

static inline __u64 lc_min(__u64 a, __u64 b)
{
	return a < b ? a : b;
}

static inline __u64 lc_max(__u64 a, __u64 b)
{
	return a > b ? a : b;
}

/* Of a time or a count. Another CPU may have noted one later than our own `now`. */
static inline __u64 lc_since(__u64 then, __u64 now)
{
	return now > then ? now - then : 0;
}

static inline __u64 lc_mix(__u64 hash, __u64 word)
{
	hash = (hash ^ word) * LC_GOLDEN_RATIO;
	return hash ^ hash >> 32;
}

#endif

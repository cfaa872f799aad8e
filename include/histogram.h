/*
 * The latency histogram's buckets: 16 to each doubling, so a bucket's middle is within 3.2% of
 * every value in it. They run from 512 ns to 36 minutes; the first and last take what lies beyond.
 */
#ifndef LATCAST_HISTOGRAM_H
#define LATCAST_HISTOGRAM_H

#include <linux/types.h>

#define LC_BUCKETS 512

#define LC_QUEUE_SHIFT      7 /* Queue times count units of 128 ns, so 32 bits reach nine minutes. */
#define LC_BUCKET_STEP_BITS 4
#define LC_BUCKET_STEPS     (1U << LC_BUCKET_STEP_BITS)
#define LC_BUCKET_MIN_BITS  9

#define LC_NIBBLE_LOGS 0x3333333322221100ULL /* nibble N is the logarithm of N to base 2 */

static inline __u32 lc_bucket_of(__u64 latency_ns)
{
	__u64 steps = latency_ns >> (LC_BUCKET_MIN_BITS - LC_BUCKET_STEP_BITS);
	__u64 top = steps >> LC_BUCKET_STEP_BITS, doublings = 0;

	if (steps < LC_BUCKET_STEPS)
		return 0;
	if (steps >> (LC_BUCKETS / LC_BUCKET_STEPS + LC_BUCKET_STEP_BITS))
		return LC_BUCKETS - 1;
	for (__u64 shift = 16; shift >= 4; shift /= 2) {
		if (top >> shift) {
			top >>= shift;
			doublings += shift;
		}
	}
	doublings += LC_NIBBLE_LOGS >> 4 * top & 3;
	return (__u32)(doublings * LC_BUCKET_STEPS + (steps >> doublings) - LC_BUCKET_STEPS);
}

/* The least latency of a bucket. LC_BUCKETS gives the end of the last one. */
static inline __u64 lc_bucket_start_ns(__u32 bucket)
{
	return (__u64)(LC_BUCKET_STEPS + bucket % LC_BUCKET_STEPS)
	       << (bucket / LC_BUCKET_STEPS + LC_BUCKET_MIN_BITS - LC_BUCKET_STEP_BITS);
}

#endif

/*
 * A count and a sum of times that many CPUs add to, at little more than one atomic addition each.
 * The sum shares its word with the count's low bits, so a reader needs no lock to get a sum
 * together with its own count.
 */
#ifndef LATCAST_TALLY_H
#define LATCAST_TALLY_H

#include <linux/types.h>

#define LC_TALLY_COUNT_BITS 10
#define LC_TALLY_COUNTS     (1ULL << LC_TALLY_COUNT_BITS)
#define LC_TALLY_STEP       32
#define LC_TALLY_SUM_MASK   (~0ULL >> LC_TALLY_COUNT_BITS) /* a sum wraps after 208 days */

struct lc_tally {
	__u64 packed; /* sum * LC_TALLY_COUNTS + count */
	__u64 coarse; /* the count, in whole steps; it lags while a writer is between the two */
};

static inline __attribute__((always_inline)) void lc_tally_add(struct lc_tally *tally,
                                                               __u64 time_ns)
{
	__u64 before = __sync_fetch_and_add(&tally->packed, time_ns * LC_TALLY_COUNTS + 1);

	if (before % LC_TALLY_STEP == LC_TALLY_STEP - 1)
		(void)__sync_fetch_and_add(&tally->coarse, LC_TALLY_STEP);
}

/* Raises a maximum. A swap fails only if another writer has raised it, or the loader has taken it.
 */
static inline __attribute__((always_inline)) void lc_raise(__u64 *maximum, __u64 value)
{
	__u64 seen = *(volatile __u64 *)maximum;

	for (int tries = 0; tries < 3 && seen < value; tries++) {
		__u64 found = __sync_val_compare_and_swap(maximum, seen, value);

		if (found == seen)
			break;
		seen = found;
	}
}

#ifndef __bpf__
struct lc_tally_reading {
	__u64 count;
	__u64 sum_ns; /* only the bits of LC_TALLY_SUM_MASK */
};

static inline struct lc_tally_reading lc_tally_read(const struct lc_tally *tally)
{
	__u64 coarse, packed, count;

	do {
		coarse = __atomic_load_n(&tally->coarse, __ATOMIC_ACQUIRE);
		packed = __atomic_load_n(&tally->packed, __ATOMIC_ACQUIRE);
	} while (__atomic_load_n(&tally->coarse, __ATOMIC_ACQUIRE) - coarse > LC_TALLY_COUNTS / 4);
	count = coarse + (packed - coarse) % LC_TALLY_COUNTS;
	return (struct lc_tally_reading){count, (packed - count) / LC_TALLY_COUNTS};
}
#endif

#endif

/* From the kernel's running totals to one interval's figures. */
#ifndef LATCAST_KERNEL_INTERVAL_H
#define LATCAST_KERNEL_INTERVAL_H

#include "row/row.h"

/* Summed over CPUs. */
struct reply_totals {
	uint64_t replies;
	uint64_t latency_ns;
	uint64_t by_protocol[LC_PROTOCOL_COUNT]; /* but for LC_OTHER */
	struct partial_time queue, pipelined;
	uint64_t max_ns;              /* since the previous reading */
	uint32_t buckets[LC_BUCKETS]; /* they wrap */
};

/* Fills in the row's counts and latencies, from the totals that it holds to `totals`. */
void interval_advance(struct service_row *row, const struct reply_totals *totals,
                      uint64_t elapsed_ns);

/* The same for a time that only some requests have. */
void interval_advance_time(struct partial_time *interval, struct partial_time *total,
                           struct partial_time now);

/*
 * The mean age of the requests whose lc_start_term() add up to `start_sum`; 0 if there are none.
 * Their number need only be within 2,000 of `about`.
 */
double interval_mean_age_ns(uint64_t start_sum, uint64_t about, uint64_t now_ns);

#endif

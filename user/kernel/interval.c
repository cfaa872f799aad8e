#include "kernel/interval.h"

#include <math.h>

#include "service.h"
#include "util/units.h"

static double middle_ns(uint32_t bucket)
{
	return (double)(lc_bucket_start_ns(bucket) + lc_bucket_start_ns(bucket + 1)) / 2;
}

/* By nearest rank. */
static double percentile_ns(const struct service_row *row, const uint32_t *counts, unsigned percent)
{
	uint64_t rank = (row->requests * percent + 99) / 100;
	uint64_t below = counts[0];
	uint32_t bucket = 0;

	while (below < rank)
		below += counts[++bucket];
	return rank == row->requests ? row->max_ns : fmin(middle_ns(bucket), row->max_ns);
}

void interval_advance_time(struct partial_time *interval, struct partial_time *total,
                           struct partial_time now)
{
	*interval = (struct partial_time){0};
	if (now.samples == total->samples)
		return;
	*interval = (struct partial_time){now.samples - total->samples, now.sum_ns - total->sum_ns};
	*total = now;
}

double interval_mean_age_ns(uint64_t start_sum, uint64_t about, uint64_t now_ns)
{
	uint64_t least = about - LC_START_COUNT / 2;
	uint64_t count = least + (start_sum - least) % LC_START_COUNT;
	/* Each term lacks the low bits of its start, which are half their range on average. */
	int64_t ages_ns = (int64_t)(count * (now_ns - LC_START_COUNT / 2) - (start_sum - count));

	return (int64_t)count > 0 ? fmax((double)ages_ns / (double)count, 1) : 0;
}

/* Names the protocol of most of the interval's requests. Without any, the last name stays. */
static void advance_protocols(struct service_row *row, const struct reply_totals *totals)
{
	uint64_t counts[LC_PROTOCOL_COUNT] = {[LC_OTHER] = row->requests};
	enum lc_protocol most = LC_OTHER;

	for (int i = LC_OTHER + 1; i < LC_PROTOCOL_COUNT; i++) {
		counts[i] = totals->by_protocol[i] - row->protocols_total[i];
		counts[LC_OTHER] -= counts[i];
		row->protocols_total[i] += counts[i];
	}
	for (int i = LC_OTHER + 1; i < LC_PROTOCOL_COUNT; i++)
		if (counts[i] >= counts[most])
			most = i;
	row->protocol = lc_protocol_name(most);
	row->turns = counts[LC_OTHER] + counts[LC_TLS];
	row->turns_total += row->turns;
}

void interval_advance(struct service_row *row, const struct reply_totals *totals,
                      uint64_t elapsed_ns)
{
	uint64_t sum_ns = totals->latency_ns - row->latency_total_ns;
	uint32_t counts[LC_BUCKETS];
	uint64_t counted = 0;
	uint32_t top = 0;

	row->requests = totals->replies - row->requests_total;
	row->requests_total = totals->replies;
	row->latency_total_ns = totals->latency_ns;
	row->rate = elapsed_ns ? (double)row->requests * NS_PER_S / (double)elapsed_ns : 0;
	row->mean_ns = row->p50_ns = row->p90_ns = row->p99_ns = row->max_ns = NAN;
	row->turns = 0;
	row->queue = row->pipelined = (struct partial_time){0};
	if (!row->requests)
		return;
	advance_protocols(row, totals);
	interval_advance_time(&row->queue, &row->queue_total, totals->queue);
	interval_advance_time(&row->pipelined, &row->pipelined_total, totals->pipelined);

	for (uint32_t i = 0; i < LC_BUCKETS; i++) {
		counts[i] = totals->buckets[i] - (uint32_t)row->buckets_total[i];
		row->buckets_total[i] += counts[i];
		counted += counts[i];
		if (counts[i])
			top = i;
	}
	row->mean_ns = (double)sum_ns / (double)row->requests;
	if (counted != row->requests) {
		/* A bucket took 2^32 replies between two readings, and we cannot tell which. */
		row->buckets_total[lc_bucket_of((uint64_t)row->mean_ns)] += row->requests - counted;
		return;
	}
	/* The maximum is read an instant after the rest, so it can be a neighbouring interval's. */
	row->max_ns = lc_bucket_of(totals->max_ns) == top ? (double)totals->max_ns : middle_ns(top);
	row->max_ns = row->requests == 1 ? row->mean_ns : fmax(row->max_ns, row->mean_ns);
	row->p50_ns = percentile_ns(row, counts, 50);
	row->p90_ns = percentile_ns(row, counts, 90);
	row->p99_ns = percentile_ns(row, counts, 99);
}

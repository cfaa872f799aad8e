/* The histogram, and the figures of an interval that come from it. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include <cmocka.h>

#include "kernel/interval.h"
#include "service.h"
#include "util/units.h"

#define MOST_SAMPLES 500

static void add_reply(struct reply_totals *totals, uint64_t latency_ns)
{
	totals->replies++;
	totals->latency_ns += latency_ns;
	totals->buckets[lc_bucket_of(latency_ns)]++;
	if (latency_ns > totals->max_ns)
		totals->max_ns = latency_ns;
}

static bool is_near(double figure_ns, uint64_t true_ns)
{
	return fabs(figure_ns / (double)true_ns - 1) < 0.04;
}

static int ascending(const void *a, const void *b)
{
	return (*(const uint64_t *)a > *(const uint64_t *)b) -
	       (*(const uint64_t *)a < *(const uint64_t *)b);
}

static void each_bucket_holds_its_range(void **state)
{
	(void)state;
	for (uint32_t bucket = 0; bucket < LC_BUCKETS; bucket++) {
		assert_int_equal(lc_bucket_of(lc_bucket_start_ns(bucket)), bucket);
		assert_int_equal(lc_bucket_of(lc_bucket_start_ns(bucket + 1) - 1), bucket);
	}
	assert_int_equal(lc_bucket_of(0), 0);
	assert_int_equal(lc_bucket_of(UINT64_MAX), LC_BUCKETS - 1);
}

static void percentiles_of_random_intervals_are_within_four_percent(void **state)
{
	unsigned short seed[3] = {1, 2, 3};
	struct reply_totals totals = {0};
	struct service_row row = {0};
	uint64_t samples[MOST_SAMPLES];

	(void)state;
	for (int interval = 0; interval < 300; interval++) {
		size_t count = 1 + (size_t)nrand48(seed) % MOST_SAMPLES;
		double spread = 20 * erand48(seed), sum_ns = 0;

		totals.max_ns = 0;
		for (size_t i = 0; i < count; i++) {
			samples[i] = (uint64_t)(1000 * exp(spread * erand48(seed)));
			sum_ns += (double)samples[i];
			add_reply(&totals, samples[i]);
		}
		qsort(samples, count, sizeof(*samples), ascending);
		interval_advance(&row, &totals, 2 * NS_PER_S);

		assert_int_equal(row.requests, count);
		assert_true(row.rate == count / 2.0 && row.mean_ns == sum_ns / count);
		assert_true(row.max_ns == samples[count - 1]);
		assert_true(is_near(row.p50_ns, samples[(count * 50 - 1) / 100]));
		assert_true(is_near(row.p90_ns, samples[(count * 90 - 1) / 100]));
		assert_true(is_near(row.p99_ns, samples[(count * 99 - 1) / 100]));
		assert_true(row.p50_ns <= row.p90_ns && row.p90_ns <= row.p99_ns);
	}
}

static void an_empty_interval_has_no_latency(void **state)
{
	struct reply_totals totals = {0};
	struct service_row row = {0};

	(void)state;
	add_reply(&totals, NS_PER_MS);
	interval_advance(&row, &totals, NS_PER_S);
	interval_advance(&row, &totals, NS_PER_S);
	assert_true(row.requests == 0 && row.rate == 0 && row.requests_total == 1);
	assert_true(isnan(row.mean_ns) && isnan(row.p50_ns) && isnan(row.max_ns));
}

static void a_neighbours_maximum_is_not_taken(void **state)
{
	struct reply_totals totals = {.max_ns = NS_PER_S};
	struct service_row row = {0};

	(void)state;
	add_reply(&totals, NS_PER_MS);
	add_reply(&totals, 2 * NS_PER_MS);
	interval_advance(&row, &totals, NS_PER_S);
	assert_true(is_near(row.max_ns, 2 * NS_PER_MS));
}

static void a_bucket_may_wrap(void **state)
{
	uint32_t bucket = lc_bucket_of(NS_PER_MS);
	struct reply_totals totals = {UINT32_MAX, .latency_ns = UINT32_MAX * NS_PER_MS};
	struct service_row row = {0};

	(void)state;
	totals.buckets[bucket] = UINT32_MAX;
	interval_advance(&row, &totals, NS_PER_S);
	for (int i = 0; i < 3; i++)
		add_reply(&totals, NS_PER_MS);
	interval_advance(&row, &totals, NS_PER_S);
	assert_int_equal(row.buckets_total[bucket], UINT32_MAX + 3ULL);
	assert_true(row.requests == 3 && is_near(row.p50_ns, NS_PER_MS));

	/* A whole turn between two readings cannot be seen, so no percentile is given. */
	totals.replies += 1ULL << 32;
	totals.latency_ns += NS_PER_MS << 32;
	interval_advance(&row, &totals, NS_PER_S);
	assert_true(row.mean_ns == NS_PER_MS && isnan(row.p50_ns));
	assert_int_equal(row.buckets_total[bucket], row.requests_total);
}

static void the_mean_age_survives_a_wrapped_sum_and_a_rough_count(void **state)
{
	const uint64_t now_ns = NS_PER_S * 86400 * 1000, count = 100000;
	uint64_t start_sum = 0;

	(void)state;
	assert_true(interval_mean_age_ns(0, 3, now_ns) == 0);
	assert_true(interval_mean_age_ns(-lc_start_term(now_ns), 1, now_ns) == 0);
	for (uint64_t i = 0; i < count; i++)
		start_sum += lc_start_term(now_ns - i * NS_PER_MS);
	for (uint64_t about = count - 2000; about <= count + 2000; about += 2000)
		assert_true(fabs(interval_mean_age_ns(start_sum, about, now_ns) - 49999.5e6) <
		            3000);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_bucket_holds_its_range),
		cmocka_unit_test(percentiles_of_random_intervals_are_within_four_percent),
		cmocka_unit_test(an_empty_interval_has_no_latency),
		cmocka_unit_test(a_neighbours_maximum_is_not_taken),
		cmocka_unit_test(a_bucket_may_wrap),
		cmocka_unit_test(the_mean_age_survives_a_wrapped_sum_and_a_rough_count),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

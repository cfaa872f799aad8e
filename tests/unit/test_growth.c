/* Saturation dates and verdicts on histories whose truth is known, over many seeds. */
#include "plan/math/growth.h"
#include "seeded.h"

#define DAYS  60
#define ROWS  (DAYS * 24)
#define SEEDS 40

typedef double load_function(double day, uint64_t *seed);

static struct growth analyse(load_function *load, uint64_t seed, double limit)
{
	static double days[ROWS], values[ROWS];
	const struct history history = {days, values, ROWS, 1, DAYS / 3.0, DAYS, limit, NAN};
	struct growth growth;

	for (int i = 0; i < ROWS; i++) {
		days[i] = i / 24.0;
		values[i] = load(days[i], &seed);
	}
	assert_int_equal(growth_analyse(&history, NULL, &growth), 0);
	return growth;
}

struct tally {
	int dates, limits, verdicts[VERDICT_CONGESTED + 1];
};

static struct tally tally_of(load_function *load)
{
	struct tally tally = {0};

	for (uint64_t seed = 0; seed < SEEDS; seed++) {
		struct growth growth = analyse(load, seed, 5000);

		tally.dates += !isnan(growth.median_day);
		tally.limits += !isnan(growth.limit_day);
		tally.verdicts[growth.verdict]++;
	}
	return tally;
}

static double meets_on_day_100(double day, uint64_t *seed)
{
	return 1000 - (100 - day) * (2 + 6 * random_share(seed));
}

static double stationary(double day, uint64_t *seed)
{
	(void)day;
	return 500 * exp(0.2 * random_normal(seed));
}

/* A daily cycle whose size drifts from day to day, so that rows are far from independent. */
static double cyclic(double day, uint64_t *seed)
{
	static double drift;

	if (day == floor(day))
		drift = (day ? 0.6 * drift : 0) + 0.1 * random_normal(seed);
	return 500 + 200 * (1 + drift) * sin(2 * M_PI * day) + 20 * random_normal(seed);
}

static double diverging(double day, uint64_t *seed)
{
	return (500 + 5 * day) * (1 + 0.15 * random_normal(seed));
}

static double shrinking(double day, uint64_t *seed)
{
	return diverging(DAYS - day, seed) - 200;
}

static double under_a_ceiling(double day, uint64_t *seed)
{
	return fmin(600 + 6 * day + 100 * random_normal(seed), 900);
}

/* The lower half keeps its shape, while the upper half is pressed down a little more each day. */
static double squeezed(double day, uint64_t *seed)
{
	double deviation = random_normal(seed);

	return 600 + 4 * day + 100 * deviation * (deviation > 0 ? 1 - day / 75 : 1);
}

TEST(quantiles_built_to_meet_on_day_100_do)
{
	double mean_day = 0;

	for (uint64_t seed = 0; seed < SEEDS; seed++) {
		struct growth growth = analyse(meets_on_day_100, seed, NAN);

		assert_near(growth.median_day, 100, 12);
		assert_true(growth.earliest_day < growth.median_day &&
		            growth.median_day < growth.latest_day);
		mean_day += growth.median_day / SEEDS;
	}
	assert_near(mean_day, 100, 1.5);
}

TEST(stationary_data_gives_no_date)
{
	load_function *const loads[] = {stationary, cyclic};

	for (size_t i = 0; i < ARRAY_SIZE(loads); i++) {
		struct tally tally = tally_of(loads[i]);

		assert_in_range(tally.dates, 0, 1);
		assert_in_range(tally.limits, 0, 1);
		assert_in_range(tally.verdicts[VERDICT_UNCONSTRAINED], SEEDS - 2, SEEDS);
	}
}

TEST(diverging_or_shrinking_data_gives_no_date)
{
	struct tally tally = tally_of(diverging);

	assert_int_equal(tally.dates, 0);
	assert_int_equal(tally.limits, SEEDS);
	assert_in_range(tally.verdicts[VERDICT_UNCONSTRAINED], SEEDS - 2, SEEDS);
	assert_int_equal(tally_of(shrinking).dates, 0);
}

TEST(a_ceiling_is_noticed)
{
	struct tally tally = tally_of(under_a_ceiling);

	assert_int_equal(tally.dates, SEEDS);
	assert_in_range(tally.verdicts[VERDICT_UNCONSTRAINED], 0, 2);
	assert_in_range(tally_of(squeezed).verdicts[VERDICT_UNCONSTRAINED], 0, 4);
}

TEST(the_inferred_quartile_and_fence_are_those_of_the_demand)
{
	struct growth growth = analyse(squeezed, 1, 1200);

	/* Of the demand: Q3 is 67 above the median, and the fence 270. */
	assert_near(line_at(growth.inferred_q3, DAYS), 840 + 67, 25);
	assert_near(line_at(growth.inferred_fence, DAYS), 840 + 270, 70);
	assert_near(line_at(growth.inferred_fence, growth.limit_day), 1200, 1e-6);
}

TEST(the_default_bucket_suits_the_history)
{
	assert_near(growth_default_bucket_days(215, 10320, 1 / 48.0), 1, 0);
	assert_near(growth_default_bucket_days(3, 864, 1 / 288.0), 0.25, 0);
	assert_near(growth_default_bucket_days(364, 365, 1), 14, 0);
	assert_near(growth_default_bucket_days(19, 20, 1), 5, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(quantiles_built_to_meet_on_day_100_do),
		cmocka_unit_test(stationary_data_gives_no_date),
		cmocka_unit_test(diverging_or_shrinking_data_gives_no_date),
		cmocka_unit_test(a_ceiling_is_noticed),
		cmocka_unit_test(the_inferred_quartile_and_fence_are_those_of_the_demand),
		cmocka_unit_test(the_default_bucket_suits_the_history),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

/* The verdict of `capacity`, on loads that do and do not meet a ceiling, over many seeds. */
#include "plan/math/finding.h"
#include "seeded.h"
#include "util/order.h"

#define PER_DAY  48
#define MAX_DAYS 28
#define SEEDS    14

typedef double load_function(double day, uint64_t *seed);

static double days[MAX_DAYS * PER_DAY], values[MAX_DAYS * PER_DAY];
static size_t rows;

/* Each seed starts on another day of the week. */
static void make_load(load_function *load, uint64_t seed, size_t day_count)
{
	double first_day = (double)(seed % 7);

	rows = day_count * PER_DAY;
	for (size_t i = 0; i < rows; i++) {
		days[i] = (double)i / PER_DAY;
		values[i] = load(first_day + days[i], &seed);
	}
}

/* Grows by half, into a ceiling that clips a quarter of the last week. Returns the ceiling. */
static double clip(double jitter, uint64_t seed)
{
	double week[7 * PER_DAY], ceiling;

	for (size_t i = 0; i < rows; i++)
		week[i % ARRAY_SIZE(week)] = values[i] *= 1 + 0.5 * (double)i / (double)rows;
	ceiling = quantile(week, ARRAY_SIZE(week), 0.75);
	for (size_t i = 0; i < rows; i++)
		values[i] = fmin(values[i], ceiling * (1 + jitter * random_normal(&seed)));
	return ceiling;
}

static struct finding judge_against(double limit)
{
	double span_days = days[rows - 1];
	double bucket_days = growth_default_bucket_days(span_days, rows, days[1]);
	const struct history history = {days,          values,    rows,  fmax(1, bucket_days),
	                                span_days / 3, span_days, limit, NAN};
	struct finding finding;
	struct growth growth;

	assert_int_equal(growth_analyse(&history, NULL, &growth), 0);
	assert_true(finding_make(&history, &growth, &finding));
	return finding;
}

static struct finding judge(void)
{
	return judge_against(NAN);
}

static double office(double day, uint64_t *seed)
{
	double swing = fmod(day, 7) < 5 ? 400 : 80;

	return (500 + swing * (1 - cos(2 * M_PI * day))) * (1 + 0.05 * random_normal(seed));
}

static double bursty(double day, uint64_t *seed)
{
	return round(40 * exp(0.3 * sin(2 * M_PI * day) + 0.8 * random_normal(seed)));
}

static double bounded_noise(double day, uint64_t *seed)
{
	(void)day;
	return 500 + 100 * random_share(seed);
}

static double on_and_off(double day, uint64_t *seed)
{
	return (fmod(day, 1) < 0.3 ? 80 : 20) + random_normal(seed);
}

static double steady_with_outages(double day, uint64_t *seed)
{
	return fmod(day, 3) < 0.4 ? 70 * random_share(seed) : 92 + random_normal(seed);
}

/* An idle host's CPU, which moves in the ticks of its clock. */
static double idle(double day, uint64_t *seed)
{
	(void)day;
	return (random_share(seed) < 0.75 ? 0.066 : 0.132) +
	       0.002 * (double)(random_bits(seed) % 2);
}

static double stepping_up(double day, uint64_t *seed)
{
	return (day < 17.3 ? 6 : 15) + 0.4 * random_normal(seed);
}

static double stepping_down(double day, uint64_t *seed)
{
	return office(day, seed) * (day < 17.3 ? 1 : 0.1);
}

TEST(ceilings_are_found_at_their_level)
{
	load_function *const loads[] = {office, bursty, bounded_noise};

	for (size_t i = 0; i < 2 * ARRAY_SIZE(loads); i++) {
		for (uint64_t seed = 0; seed < SEEDS; seed++) {
			struct finding finding;
			double ceiling;

			make_load(loads[i / 2], seed, seed % 2 ? 14 : MAX_DAYS);
			ceiling = clip(i % 2 ? 0.003 : 0, seed);
			finding = judge();
			assert_near(finding.ceiling.level, ceiling, 0.01 * ceiling);
			assert_int_equal(finding.verdict, VERDICT_CONGESTED);
		}
	}
}

TEST(untouched_loads_raise_no_alarm)
{
	load_function *const loads[] = {
		office, bursty,      bounded_noise, on_and_off, steady_with_outages,
		idle,   stepping_up, stepping_down};

	for (size_t i = 0; i < ARRAY_SIZE(loads); i++) {
		for (uint64_t seed = 0; seed < SEEDS; seed++) {
			make_load(loads[i], seed, seed < 7 ? 7 : 21);
			if (judge().verdict > VERDICT_UNCONSTRAINED)
				fail_msg("load %zu, seed %d: basis %d", i, (int)seed,
				         judge().basis);
		}
	}
}

TEST(a_step_is_a_shift_and_a_weekend_is_not)
{
	for (uint64_t seed = 0; seed < 7; seed++) {
		make_load(stepping_up, seed, 21);
		assert_near(days[judge().shift.row], 17.3 - (double)seed, 0.03);
		make_load(office, seed, 14 + seed);
		assert_int_equal(judge().shift.row, 0);
	}
}

TEST(the_end_of_a_surge_is_a_fall_from_the_surge)
{
	for (uint64_t seed = 0; seed < SEEDS; seed++) {
		double end_day = 12 + 0.1 * (double)seed;
		struct shift shift;
		uint64_t noise = seed;

		make_load(idle, seed, 14);
		for (size_t i = 0; i < rows; i++) {
			values[i] = days[i] < 3.5                       ? 14
			            : days[i] >= 9 && days[i] < end_day ? 28
			                                                : 17;
			values[i] += 0.5 * random_normal(&noise);
		}
		shift = judge().shift;
		assert_near(days[shift.row], end_day, 0.03);
		assert_near(shift.before, 28, 0.3);
		assert_near(shift.after, 17, 0.3);
	}
}

/* Six rows a day, whose level wanders. It grows by `growth`, and doubles for three early weeks. */
static void make_surge(double growth, uint64_t seed)
{
	double wander = 0;

	rows = ARRAY_SIZE(days);
	for (size_t i = 0; i < rows; i++) {
		days[i] = (double)i / 6;
		if (i % 6 == 0)
			wander = 0.7 * wander + 0.03 * random_normal(&seed);
		values[i] = 60 * (1 + growth * (double)i / (double)rows) * (1 + wander) *
		            (1 + 0.4 * sin(2 * M_PI * days[i])) *
		            (1 + 0.05 * random_normal(&seed)) *
		            (days[i] >= 45 && days[i] < 66 ? 2 : 1);
	}
}

TEST(an_early_surge_neither_hides_growth_nor_feigns_it)
{
	for (uint64_t seed = 0; seed < SEEDS; seed++) {
		struct finding finding;

		make_surge(0.4, seed);
		finding = judge_against(400);
		assert_true(finding.limit_day > days[rows - 1]);
		assert_int_equal(finding.verdict, VERDICT_UNCONSTRAINED);
		make_surge(0, seed);
		assert_true(isnan(judge_against(400).limit_day));
	}
}

TEST(years_of_daily_rows_show_a_ceiling_despite_a_quiet_last_week)
{
	for (uint64_t seed = 0; seed < SEEDS; seed++) {
		double months[150], ceiling;
		uint64_t noise = seed;

		rows = ARRAY_SIZE(days);
		for (size_t i = 0; i < rows; i++) {
			days[i] = (double)i;
			values[i] = (1000 + days[i]) * ((i + seed) % 7 < 5 ? 1 : 0.5) *
			            (1 + 0.03 * random_normal(&noise));
			months[i % ARRAY_SIZE(months)] = values[i];
		}
		/* The weekdays of a load with no ceiling form a flat top too. */
		assert_true(isnan(judge().ceiling.level));
		ceiling = quantile(months, ARRAY_SIZE(months), 0.6);
		for (size_t i = 0; i < rows; i++)
			values[i] = fmin(values[i], ceiling) * (i + 7 < rows ? 1 : 0.8);
		assert_near(judge().ceiling.level, ceiling, 0.001 * ceiling);
		assert_int_equal(judge().verdict, VERDICT_CONSTRAINED);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(ceilings_are_found_at_their_level),
		cmocka_unit_test(untouched_loads_raise_no_alarm),
		cmocka_unit_test(a_step_is_a_shift_and_a_weekend_is_not),
		cmocka_unit_test(the_end_of_a_surge_is_a_fall_from_the_surge),
		cmocka_unit_test(an_early_surge_neither_hides_growth_nor_feigns_it),
		cmocka_unit_test(years_of_daily_rows_show_a_ceiling_despite_a_quiet_last_week),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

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

static struct finding judge(void)
{
	double span_days = days[rows - 1];
	const struct history history = {days, values, rows, 1, span_days / 3, span_days, NAN, NAN};
	struct finding finding;
	struct growth growth;

	assert_int_equal(growth_analyse(&history, NULL, &growth), 0);
	assert_true(finding_make(&history, &growth, &finding));
	return finding;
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

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(ceilings_are_found_at_their_level),
		cmocka_unit_test(untouched_loads_raise_no_alarm),
		cmocka_unit_test(a_step_is_a_shift_and_a_weekend_is_not),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

/* The adaptive scheme, on loads whose best provision is known. */
#include <string.h>

#include "plan/math/adaptive.h"
#include "seeded.h"

#define ROWS    (24 * 7 * 10)
#define HOUR_MS 3600e3
/* What normal noise costs a row at a penalty of 10, in deviations, with the best margin. */
#define LEAST_COST 1.8

static double values[ROWS], times_ms[ROWS], amounts[ROWS + 1], cycle_rows;

/* Busy by day and on weekdays, with noise of 10. Row `gap` comes five hours late. */
static void make_load(uint64_t seed, int gap)
{
	for (int i = 0; i < ROWS; i++) {
		int hour = i + (i >= gap ? 5 : 0);
		bool busy = hour % 24 >= 9 && hour % 24 < 17 && hour / 24 % 7 < 5;

		times_ms[i] = hour * HOUR_MS;
		values[i] = (busy ? 900 : 300) + 10 * random_normal(&seed);
	}
}

static void provision(const double *times, size_t rows, double penalty)
{
	assert_true(adaptive_provision(&(struct demand){values, times, rows, 96}, penalty, amounts,
	                               &cycle_rows));
}

static double second_half_cost(void)
{
	double sum = 0;

	for (int i = ROWS / 2; i < ROWS; i++)
		sum += fmax(amounts[i] - values[i], 10 * (values[i] - amounts[i]));
	return 2 * sum / ROWS;
}

TEST(the_weekly_cycle_is_found_with_or_without_times)
{
	for (uint64_t seed = 0; seed < 4; seed++) {
		make_load(seed, ROWS);
		provision(seed % 2 ? times_ms : NULL, ROWS, 10);
		assert_near(cycle_rows, 168, 0);
		assert_true(second_half_cost() < 1.4 * LEAST_COST * 10);
	}
}

TEST(a_gap_does_not_shift_the_cycle)
{
	make_load(1, 168 * 7 + 24 * 5);
	provision(times_ms, ROWS, 10);
	assert_true(second_half_cost() < 1.4 * LEAST_COST * 10);
}

TEST(later_rows_change_no_earlier_amount)
{
	static double whole[ROWS + 1];

	make_load(2, ROWS);
	values[1000] = 1e6;
	provision(times_ms, ROWS, 10);
	memcpy(whole, amounts, sizeof(whole));
	for (size_t rows = 100; rows <= 1000; rows += 300) {
		provision(times_ms, rows, 10);
		assert_memory_equal(amounts + 96, whole + 96, (rows - 95) * sizeof(*whole));
	}
}

TEST(the_penalty_sets_how_often_it_falls_short)
{
	static const double penalties[] = {1, 4, 19};

	make_load(3, ROWS);
	for (size_t p = 0; p < ARRAY_SIZE(penalties); p++) {
		double short_share = 0, expected = 1 / (1 + penalties[p]);

		provision(times_ms, ROWS, penalties[p]);
		for (int i = ROWS / 2; i < ROWS; i++)
			short_share += 2.0 * (amounts[i] < values[i]) / ROWS;
		assert_near(short_share, expected, 0.4 * expected);
	}
}

TEST(a_spike_is_soon_forgotten_and_is_not_expected_again)
{
	for (uint64_t seed = 0; seed < 6; seed++) {
		int spike = 150 + 97 * (int)seed;
		uint64_t noise = seed;

		for (int i = 0; i < ROWS; i++) {
			times_ms[i] = i * HOUR_MS;
			values[i] = i == spike ? 20000 : 100 + 3 * random_normal(&noise);
		}
		provision(times_ms, ROWS, 10);
		for (int i = spike + 5; i <= ROWS; i++)
			assert_near(amounts[i], 105, 20);
	}
}

TEST(wild_values_give_finite_amounts)
{
	uint64_t seed = 4;

	for (int i = 0; i < ROWS; i++)
		values[i] = i < 200 || i % 300 < 100 ? 0 : pow(10, 315 * random_share(&seed) - 300);
	provision(NULL, ROWS, 1e15);
	for (int i = 1; i <= ROWS; i++)
		assert_true(amounts[i] >= 0 && amounts[i] <= 2e15);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_weekly_cycle_is_found_with_or_without_times),
		cmocka_unit_test(a_gap_does_not_shift_the_cycle),
		cmocka_unit_test(later_rows_change_no_earlier_amount),
		cmocka_unit_test(the_penalty_sets_how_often_it_falls_short),
		cmocka_unit_test(a_spike_is_soon_forgotten_and_is_not_expected_again),
		cmocka_unit_test(wild_values_give_finite_amounts),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

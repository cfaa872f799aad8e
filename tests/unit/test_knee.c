/* The knee, on recordings of servers whose capacity is known. */
#include "plan/math/knee.h"
#include "seeded.h"

#define ROWS     60
#define SEEDS    100
#define CAPACITY 1000

struct recording {
	double rates[ROWS], latency_us[ROWS];
};

/* Demand rises to `peak`. Above the capacity a backlog builds up, and the rate stays there. */
static struct recording ramp(double peak, double noise, uint64_t seed)
{
	struct recording rows;

	for (int i = 0; i < ROWS; i++) {
		double demand = peak * (i + 1) / ROWS, rate = fmin(demand, 0.99 * CAPACITY);

		rows.latency_us[i] = (500 + 400000 / (CAPACITY - rate) + 2000 * (demand - rate)) *
		                     exp(noise * random_normal(&seed));
		rows.rates[i] = rate * exp(noise / 5 * random_normal(&seed));
	}
	return rows;
}

static struct knee find(struct recording *rows)
{
	struct knee knee;

	assert_true(knee_find(rows->rates, rows->latency_us, ROWS, 1e6, &knee));
	return knee;
}

TEST(an_exact_curve_is_recovered)
{
	struct recording rows = ramp(950, 0, 0);
	struct knee knee = find(&rows);

	assert_int_equal(knee.finding, KNEE_FOUND);
	assert_near(knee.capacity, CAPACITY, 1);
	assert_near(knee.floor_us, 500, 5);
	assert_near(knee.bend, 400000, 4000);
	assert_near(knee.shed_above_us, 8500, 100);
	assert_near(knee.peak_workload, 950 * 8500e-6, 1e-9);
}

TEST(noise_overload_and_a_stall_leave_the_capacity_in_place)
{
	int missed = 0;

	for (uint64_t seed = 0; seed < SEEDS; seed++) {
		bool overloads = seed % 2;
		struct recording rows = ramp(overloads ? 1500 : 950, 0.2, seed);
		struct knee knee;

		rows.latency_us[10] = 300000;
		rows.latency_us[20] = NAN;
		knee = find(&rows);
		/* Short of overload the evidence may be too thin, but a figure must be right. */
		if (overloads || knee.finding == KNEE_FOUND)
			assert_near(knee.capacity, CAPACITY, 0.1 * CAPACITY);
		else
			missed++;
	}
	assert_in_range(missed, 0, SEEDS / 10);
}

TEST(replies_in_batches_do_not_pass_for_a_higher_rate)
{
	struct recording rows = ramp(1500, 0, 0);
	struct knee knee;

	for (int i = 42; i < ROWS; i++) {
		rows.rates[i] = i % 3 == 2 ? 3 * CAPACITY : 0;
		rows.latency_us[i] = i % 3 == 2 ? 4.5e6 : NAN;
	}
	knee = find(&rows);
	assert_near(knee.capacity, CAPACITY, 0.02 * CAPACITY);
	assert_near(knee.peak_rate, CAPACITY, 0.02 * CAPACITY);
}

TEST(light_load_shows_no_knee)
{
	for (uint64_t seed = 0; seed < SEEDS; seed++) {
		struct recording rows = ramp(500, 0.2, seed);

		assert_int_equal(find(&rows).finding, KNEE_NOT_NEAR);
	}
}

TEST(latency_that_has_nothing_to_do_with_the_rate_shows_no_knee)
{
	int found = 0;

	for (uint64_t seed = 0; seed < 10 * SEEDS; seed++) {
		double rate_noise = 0.1 * (double)(seed % 5),
		       latency_noise = 0.25 * (double)(1 + seed % 4);
		struct recording rows;
		uint64_t random = seed;

		for (int i = 0; i < ROWS; i++) {
			rows.rates[i] = 100 * exp(rate_noise * random_normal(&random));
			rows.latency_us[i] = 800 * exp(latency_noise * random_normal(&random));
		}
		found += find(&rows).finding == KNEE_FOUND;
	}
	assert_in_range(found, 0, 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(an_exact_curve_is_recovered),
		cmocka_unit_test(noise_overload_and_a_stall_leave_the_capacity_in_place),
		cmocka_unit_test(replies_in_batches_do_not_pass_for_a_higher_rate),
		cmocka_unit_test(light_load_shows_no_knee),
		cmocka_unit_test(latency_that_has_nothing_to_do_with_the_rate_shows_no_knee),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

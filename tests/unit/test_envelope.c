/* The ARIMA model, the hop and the three schemes. */
#include "plan/math/arima.h"
#include "plan/math/envelope.h"
#include "seeded.h"

#define LONG 20000

static double values[LONG], innovations[LONG], forecasts[LONG + 1];

static void simulate(const struct arima *model, uint64_t seed)
{
	double step = 0, earlier_step = 0;

	values[0] = 1000;
	for (int t = 1; t < LONG; t++) {
		double next;

		innovations[t] = model->sigma * random_normal(&seed);
		next = model->phi1 * step + model->phi2 * earlier_step + innovations[t] -
		       model->theta * innovations[t - 1];
		earlier_step = step;
		step = next;
		values[t] = values[t - 1] + step;
	}
}

TEST(the_fit_recovers_the_model)
{
	static const struct arima models[] = {
		{1.4, -0.6, 0.5, 20}, {-0.5, 0.3, -0.9, 1e-3}, {0.3, 0.2, 0.95, 1e6}};

	for (size_t i = 0; i < ARRAY_SIZE(models); i++) {
		struct arima fitted;

		simulate(&models[i], i);
		fitted = arima_fit(values, LONG);
		assert_near(fitted.phi1, models[i].phi1, 0.04);
		assert_near(fitted.phi2, models[i].phi2, 0.04);
		assert_near(fitted.theta, models[i].theta, 0.04);
		assert_near(fitted.sigma / models[i].sigma, 1, 0.02);
	}
}

TEST(the_true_model_misses_by_the_innovations)
{
	const struct arima model = {1.4, -0.6, 0.5, 20};

	simulate(&model, 7);
	arima_forecast(&model, values, 200, forecasts);
	for (int t = 50; t <= 200; t++)
		assert_near(values[t] - forecasts[t], innovations[t], 1e-6);
}

/* Noise about a level is theta = 1. The plain recursion would forecast the first value for ever. */
TEST(with_theta_1_the_forecast_is_the_mean_so_far)
{
	arima_forecast(&(struct arima){.theta = 1}, (double[]){100, 10, 40, 10}, 4, forecasts);
	assert_near(forecasts[2], 55, 1e-9);
	assert_near(forecasts[3], 50, 1e-9);
	assert_near(forecasts[4], 40, 1e-9);
}

TEST(the_normal_deviates_are_those_of_the_tables)
{
	assert_near(normal_deviate(0), 0, 0);
	assert_near(normal_deviate(0.5), 0.67449, 1e-5);
	assert_near(normal_deviate(0.95), 1.95996, 1e-5);
}

TEST(the_hop_obeys_each_rule)
{
	const struct envelope_rules rules = {.max = 100, .spread = 5, .up = 2, .down = 8};
	static const struct {
		double exact, hop, observed;
	} steps[] = {
		{0, 0, 0},    {50, 0, 50}, {50, 0, 54}, /* training */
		{50, 50, 52},                           /* e = 2 is not above `up`: stays */
		{50, 55, 50},                           /* e = 3: upper */
		{50, 55, 40},                           /* e = -1.5: stays */
		{50, 50, 40},                           /* e = -10: from upper only to exact */
		{50, 45, 90},                           /* e = -12.5: lower */
		{50, 50, 50}, /* e = 17.5, but from lower always to exact */
		{95, 95, 60}, /* e = 22.5, but the upper curve is not below the maximum */
		{4, 4, 4},    /* e = -17.5, but the lower curve is negative */
		{5, 0, 0},    /* e = -17.5: lower */
	};
	const size_t count = ARRAY_SIZE(steps);
	double exact[ARRAY_SIZE(steps)], hop[ARRAY_SIZE(steps)];

	for (size_t t = 0; t < count; t++) {
		exact[t] = steps[t].exact;
		values[t] = steps[t].observed;
	}
	envelope_hop(&rules, values, exact, 3, count - 1, hop);
	for (size_t t = 3; t < count; t++)
		assert_near(hop[t], steps[t].hop, 0);
}

TEST(the_schemes_rise_at_once_and_fall_in_their_own_way)
{
	const struct envelope_rules rules = {.max = 95, .quantum = 10, .hold = 3};
	static const double hop[] = {41, 30, 20, 10, -5, 20, 10, 500, 10, 10, 10};
	static const double expected[SCHEME_ADAPTIVE][ARRAY_SIZE(hop)] = {
		[SCHEME_IBP] = {50, 30, 20, 10, 10, 20, 10, 95, 10, 10, 10},
		[SCHEME_SBP] = {50, 50, 50, 10, 10, 20, 20, 95, 95, 95, 10},
		[SCHEME_SBPL] = {50, 50, 50, 30, 30, 30, 20, 95, 95, 95, 10},
	};

	for (enum scheme scheme = 0; scheme < SCHEME_ADAPTIVE; scheme++) {
		envelope_provision(&rules, scheme, hop, ARRAY_SIZE(hop), forecasts);
		for (size_t t = 0; t < ARRAY_SIZE(hop); t++)
			assert_near(forecasts[t], expected[scheme][t], 0);
	}
}

TEST(the_measures_of_a_small_case)
{
	struct scheme_measures measures =
		measure_scheme(&(struct envelope_rules){.penalty = 10}, (double[]){5, 15, 20, 10},
	                       (double[]){10, 10, 20, 20}, 4);

	assert_near(measures.utilisation, (0.5 + 1 + 1 + 0.5) / 4, 0);
	assert_near(measures.loss, 0.5 / 4, 0);
	assert_near(measures.changes, 0.25, 0);
	assert_near(measures.under, 0.25, 0);
	assert_near(measures.cost, 15 + 10 * 5, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_fit_recovers_the_model),
		cmocka_unit_test(the_true_model_misses_by_the_innovations),
		cmocka_unit_test(with_theta_1_the_forecast_is_the_mean_so_far),
		cmocka_unit_test(the_normal_deviates_are_those_of_the_tables),
		cmocka_unit_test(the_hop_obeys_each_rule),
		cmocka_unit_test(the_schemes_rise_at_once_and_fall_in_their_own_way),
		cmocka_unit_test(the_measures_of_a_small_case),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

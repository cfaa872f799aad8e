/* Order statistics, the simplex search and the fitted lines, each against a slow, plain way. */
#include <stdlib.h>
#include <string.h>

#include "plan/math/minimise.h"
#include "plan/math/regression.h"
#include "seeded.h"
#include "util/order.h"

#define POINTS 40

static int ascending(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) -
	       (*(const double *)a < *(const double *)b);
}

TEST(selection_equals_sorting)
{
	static double values[6000], sorted[6000];
	uint64_t seed = 1;

	for (int round = 0; round < 200; round++) {
		size_t count = 1 + random_bits(&seed) % (round % 2 ? ARRAY_SIZE(values) : 9);
		size_t rank = round % 5 ? random_bits(&seed) % count : count - 1;
		uint64_t kinds = round % 3 ? 1000000 : 3;

		for (size_t i = 0; i < count; i++)
			sorted[i] = values[i] = (double)(random_bits(&seed) % kinds) - 1;
		qsort(sorted, count, sizeof(*sorted), ascending);
		assert_near(select_nth(values, count, rank), sorted[rank], 0);
	}
	assert_near(quantile((double[]){40, 10, 30, 20}, 4, 0.25), 17.5, 0);
}

static double valley(const double at[PARAMETERS], const void *context)
{
	(void)context;
	return 100 * pow(at[1] - at[0] * at[0], 2) + pow(1 - at[0], 2) + pow(at[2] - 3, 2);
}

TEST(the_simplex_follows_rosenbrocks_valley)
{
	struct trial found = minimise(valley, NULL, (struct trial){.at = {-1.2, 1, 0}}, 0.5);

	assert_near(found.at[0], 1, 1e-3);
	assert_near(found.at[1], 1, 1e-3);
	assert_near(found.at[2], 3, 1e-3);
}

static double pinball(struct straight_line line, const double *x, const double *y, double share)
{
	double loss = 0;

	for (int i = 0; i < POINTS; i++) {
		double above = y[i] - line_at(line, x[i]);

		loss += above * (above < 0 ? share - 1 : share);
	}
	return loss;
}

/* Some best line passes through two of the points. */
static double least_pinball(const double *x, const double *y, double share)
{
	double least = INFINITY;

	for (int i = 0; i < POINTS; i++) {
		for (int j = 0; j < i && x[j] < x[i]; j++) {
			double slope = (y[i] - y[j]) / (x[i] - x[j]);
			struct straight_line line = {y[i] - slope * x[i], slope};

			least = fmin(least, pinball(line, x, y, share));
		}
	}
	return least;
}

TEST(a_quantile_line_has_the_least_pinball_loss)
{
	static const double shares[] = {0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95};
	double x[POINTS], y[POINTS], scratch[POINTS];
	uint64_t seed = 2;

	for (int round = 0; round < 420; round++) {
		double share = shares[round % 7], slope = round % 5 ? random_normal(&seed) : 0;

		for (int i = 0; i < POINTS; i++) {
			/* Repeated times, heavy tails and many equal values. */
			x[i] = i ? x[i - 1] + (double)(random_bits(&seed) % 3) : 0;
			y[i] = slope * x[i] + exp(2 * random_normal(&seed));
			if (round % 2)
				y[i] = rint(y[i] / 4);
		}
		assert_near(pinball(fit_quantile(x, y, POINTS, share, scratch), x, y, share),
		            least_pinball(x, y, share), 1e-6);
	}
}

TEST(one_huge_value_does_not_move_the_median_line)
{
	double x[POINTS], y[POINTS], scratch[POINTS];

	for (int i = 0; i < POINTS; i++) {
		x[i] = i;
		y[i] = i == 30 ? 1e15 : 5 + 0.01 * i;
	}
	assert_near(fit_quantile(x, y, POINTS, 0.5, scratch).slope, 0.01, 1e-9);
}

TEST(thresholds_match_a_table_of_students_t)
{
	assert_near(trend_threshold(&(struct trend){.count = 6}, 3.09), 7.173, 0.14);
	assert_near(trend_threshold(&(struct trend){.count = 12}, 3.09), 4.144, 0.08);
	assert_near(trend_threshold(&(struct trend){.count = 32}, 2.33), 2.457, 0.04);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(selection_equals_sorting),
		cmocka_unit_test(the_simplex_follows_rosenbrocks_valley),
		cmocka_unit_test(a_quantile_line_has_the_least_pinball_loss),
		cmocka_unit_test(one_huge_value_does_not_move_the_median_line),
		cmocka_unit_test(thresholds_match_a_table_of_students_t),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

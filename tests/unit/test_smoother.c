/*
 * include/smoother.h against the formulas of docs/reference/smoothers.md, and the scores built on
 * it.
 */
#include "plan/math/score.h"
#include "seeded.h"

#define STEPS 300

/* The formulas once more, in 128 bits and with the whole history at hand. */
struct plain {
	__int128 seen[STEPS], s1, s2, forecast;
	int count, since_jump;
};

static __int128 magnitude(__int128 x)
{
	return x < 0 ? -x : x;
}

static __int128 mean_of_last(const struct plain *plain, int count)
{
	__int128 sum = 0;

	for (int i = plain->count - count; i < plain->count; i++)
		sum += plain->seen[i];
	return count ? sum / count : 0;
}

static __int128 plain_brown(struct plain *plain, int n, __int128 x)
{
	if (plain->count <= n)
		return plain->s2 = plain->s1 = (x + (plain->count - 1) * plain->s1) / plain->count;
	plain->s1 = (x + (n - 1) * plain->s1) / n;
	plain->s2 = (plain->s1 + (n - 1) * plain->s2) / n;
	return 2 * plain->s1 - plain->s2 + (n == 1 ? 0 : (plain->s1 - plain->s2) / (n - 1));
}

static __int128 plain_step(struct plain *plain, const struct lc_smoother_config *config, __int128 x)
{
	__int128 f = plain->forecast, error = magnitude(x - f);
	int n = (int)config->n_alpha, window = (int)config->window;
	bool jump = config->jump_is_share ? error * LC_PPM >= magnitude(f) * config->jump
	                                  : error >= config->jump;
	bool afresh = !plain->count || (jump && model_has_jump(config->model));

	plain->seen[plain->count++] = x;
	plain->since_jump = afresh ? 1 : plain->since_jump + 1;
	switch (config->model) {
	case LC_MODEL_BROWN:
		return plain_brown(plain, n, x);
	case LC_MODEL_MA:
		return mean_of_last(plain, plain->count < window ? plain->count : window);
	case LC_MODEL_SAMA:
		return mean_of_last(plain, plain->since_jump);
	case LC_MODEL_LAST:
		return x;
	default:
		return afresh ? x : (x + (n - 1) * f) / n;
	}
}

static struct lc_smoother_config random_config(uint64_t *seed, int round, uint64_t size)
{
	struct lc_smoother_config config = {.model = round % LC_MODEL_COUNT, .reset_ns = 1000};

	config.n_alpha = round % 5 ? 1 + random_bits(seed) % 40 : 1;
	config.window = round % 7 ? 1 + random_bits(seed) % LC_MAX_WINDOW : LC_MAX_WINDOW;
	config.jump_is_share = random_bits(seed) % 2;
	config.jump = random_bits(seed) % (config.jump_is_share ? 3 * LC_PPM : size);
	return config;
}

TEST(every_model_follows_its_formula)
{
	uint64_t seed = 1;

	for (int round = 0; round < 3000; round++) {
		uint64_t size = 4ULL << random_bits(&seed) % 50, now_ns = 0;
		struct lc_smoother_config config = random_config(&seed, round, size);
		struct lc_smoother smoother = {0};
		struct plain plain = {0};

		for (int i = 0; i < STEPS; i++) {
			int64_t x = (int64_t)(random_bits(&seed) % size) - (int64_t)(size / 4);
			bool idle = random_bits(&seed) % 200 == 0;

			now_ns += config.reset_ns + idle;
			if (idle)
				plain = (struct plain){0};
			plain.forecast = plain_step(&plain, &config, x);
			lc_smoother_step(&smoother, &config, x, now_ns);
			assert_int_equal(smoother.forecast, (int64_t)plain.forecast);
		}
	}
}

TEST(extremes_are_clamped_and_keep_their_sign)
{
	static const __u32 n_alphas[] = {1, 2, 10, LC_MAX_N_ALPHA};

	for (__u32 model = 0; model < LC_MODEL_COUNT; model++) {
		for (size_t n = 0; n < ARRAY_SIZE(n_alphas); n++) {
			struct lc_smoother_config config = {model, n_alphas[n],     LC_MAX_WINDOW,
			                                    1,     LC_MAX_JUMP_PPM, 1};
			int64_t limit = lc_smoother_limit(&config);
			struct lc_smoother smoother = {0};

			/* An hour in nanoseconds is never clamped. */
			assert_true(limit > 3600 * (int64_t)NS_PER_S);
			for (int i = 0; i < 1000; i++) {
				lc_smoother_step(&smoother, &config, INT64_MAX, 0);
				assert_int_equal(smoother.forecast, limit);
			}
			lc_smoother_step(&smoother, &config, INT64_MIN, 0);
			assert_true(smoother.forecast < limit);
		}
	}
}

TEST(brown_follows_a_ramp_without_lag)
{
	const struct lc_smoother_config config = {.model = LC_MODEL_BROWN, .n_alpha = 10};
	struct lc_smoother smoother = {0};

	for (int i = 0; i < 300; i++)
		lc_smoother_step(&smoother, &config, i * 1000000LL, 0);
	assert_near((double)smoother.forecast, 300e6, 20);
	assert_near((double)smoother.trend, 1e6, 2);
}

TEST(a_clock_that_steps_back_is_no_idle_gap)
{
	const struct lc_smoother_config config = {
		.model = LC_MODEL_SES, .n_alpha = 2, .reset_ns = 10};
	struct lc_smoother smoother = {0};

	lc_smoother_step(&smoother, &config, 100, 1000);
	lc_smoother_step(&smoother, &config, 200, 999);
	assert_int_equal(smoother.forecast, 150);
}

TEST(a_score_is_against_the_next_observation)
{
	const struct lc_smoother_config last = {.model = LC_MODEL_LAST, .n_alpha = 1, .window = 1};
	int64_t values[] = {1000, 4000, 4000, 0};
	const struct scaled_values input = {values, ARRAY_SIZE(values), 1000};
	struct score score = {0};

	/* The errors are 3, 0 and 4, and 3 is not smaller than 3. */
	score_add(&score, &last, &input, 3000);
	assert_int_equal(score.errors, 3);
	assert_int_equal(score.within, 1);
	assert_near(score.absolute_sum, 7, 0);
	assert_near(score.square_sum, 25, 0);
	assert_near(score_pick_tolerance(&input, 1), 4, 0);
}

static void lower_bounds_raise_the_forecast_and_never_lower_it(void **state)
{
	(void)state;
	for (enum lc_model model = 0; model < LC_MODEL_COUNT; model++) {
		const struct lc_smoother_config config = {model, 10, 10, .jump = 100};
		struct lc_smoother smoother = {0};

		lc_smoother_step(&smoother, &config, 500, 0);
		assert_int_equal(lc_censored(&smoother, model, 1), 0);
		assert_int_equal(lc_censored(&smoother, model, 400), 500);
		for (int i = 0; i < 1000; i++) {
			int64_t observation = (int64_t)lc_censored(&smoother, model, 2000 - i % 7);

			assert_in_range(observation, 1994, 2000);
			lc_smoother_step(&smoother, &config, observation, 0);
		}
		assert_in_range(smoother.forecast, 1980, 2020);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_model_follows_its_formula),
		cmocka_unit_test(extremes_are_clamped_and_keep_their_sign),
		cmocka_unit_test(brown_follows_a_ramp_without_lag),
		cmocka_unit_test(a_clock_that_steps_back_is_no_idle_gap),
		cmocka_unit_test(a_score_is_against_the_next_observation),
		cmocka_unit_test(lower_bounds_raise_the_forecast_and_never_lower_it),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

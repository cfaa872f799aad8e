#include "plan/math/score.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#include "util/order.h"
#include "util/units.h"

static const __u32 lengths[] = {2, 3, 4, 5, 7, 10, 15, 20, 30, 50, 100};
static const __u64 jump_percents[] = {5, 10, 20, 30, 50, 60, 75, 100, 200};
static const double jump_tolerances[] = {1, 2, 4, 8, 16};

#define JUMPS (ARRAY_SIZE(jump_percents) + ARRAY_SIZE(jump_tolerances))
_Static_assert(JUMPS *ARRAY_SIZE(lengths) <= MAX_CANDIDATES, "the grid must fit");

bool model_has_n_alpha(enum lc_model model)
{
	return model == LC_MODEL_BROWN || model == LC_MODEL_SES || model == LC_MODEL_SAES;
}

bool model_has_jump(enum lc_model model)
{
	return model == LC_MODEL_SAES || model == LC_MODEL_SAMA;
}

double jump_percent(const struct lc_smoother_config *config)
{
	return (double)config->jump * 100 / LC_PPM;
}

void score_add(struct score *score, const struct lc_smoother_config *config,
               const struct scaled_values *input, uint64_t tolerance)
{
	/*
	 * This copy cannot alias the state, so the compiler can hoist the clamp's division out of
	 * the loop.
	 */
	const struct lc_smoother_config own = *config;
	struct lc_smoother smoother = {0};
	double absolute_sum = 0, square_sum = 0;

	assert(own.n_alpha && own.window);
	for (size_t i = 1; i < input->count; i++) {
		uint64_t error;

		lc_smoother_step(&smoother, &own, input->values[i - 1], 0);
		error = lc_magnitude(input->values[i] - smoother.forecast);
		score->errors++;
		score->within += error < tolerance;
		absolute_sum += (double)error;
		square_sum += (double)error * (double)error;
	}
	score->absolute_sum += absolute_sum / input->scale;
	score->square_sum += square_sum / input->scale / input->scale;
}

void score_forecasts(const struct lc_smoother_config *config, const struct scaled_values *input,
                     double *forecasts)
{
	struct lc_smoother smoother = {0};

	assert(config->n_alpha && config->window);
	for (size_t i = 0; i < input->count; i++) {
		lc_smoother_step(&smoother, config, input->values[i], 0);
		forecasts[i] = (double)smoother.forecast / input->scale;
	}
}

bool score_is_better(const struct score *a, const struct score *b)
{
	return a->within != b->within ? a->within > b->within : a->absolute_sum < b->absolute_sum;
}

size_t score_candidates(enum lc_model model, double tolerance,
                        struct setting candidates[MAX_CANDIDATES])
{
	bool has_length = model_has_n_alpha(model) || model == LC_MODEL_MA;
	size_t count = 0;

	/*
	 * Relative jumps come first, and so win ties, because they hold in any unit and at any
	 * level.
	 */
	for (size_t jump = 0; jump < (model_has_jump(model) ? JUMPS : 1); jump++) {
		for (size_t i = 0; i < (has_length ? ARRAY_SIZE(lengths) : 1); i++) {
			struct setting *next = &candidates[count++];

			*next = (struct setting){.config = {.model = model,
			                                    .n_alpha = lengths[i],
			                                    .window = lengths[i]}};
			next->config.jump_is_share = jump < ARRAY_SIZE(jump_percents);
			if (next->config.jump_is_share)
				next->config.jump = jump_percents[jump] * LC_PPM / 100;
			else
				next->jump_amount =
					tolerance *
					jump_tolerances[jump - ARRAY_SIZE(jump_percents)];
		}
	}
	return count;
}

double score_pick_tolerance(const struct scaled_values *inputs, size_t input_count)
{
	size_t rows = 1, count = 0;
	double *steps, median;

	for (size_t i = 0; i < input_count; i++)
		rows += inputs[i].count;
	steps = malloc(rows * sizeof(*steps));
	if (!steps)
		return NAN;
	for (const struct scaled_values *in = inputs; in < inputs + input_count; in++)
		for (size_t i = 1; i < in->count; i++)
			if (in->values[i] != in->values[i - 1])
				steps[count++] = fabs((double)(in->values[i] - in->values[i - 1])) /
				                 in->scale;
	median = count ? select_nth(steps, count, count / 2) : 0;
	free(steps);
	return round_to_digits(median, 2);
}

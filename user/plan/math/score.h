/* Scores a smoother's forecasts against the observations that follow them. */
#ifndef LATCAST_PLAN_MATH_SCORE_H
#define LATCAST_PLAN_MATH_SCORE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "smoother.h"

/* A smoother's settings, independent of any file. `jump_amount` is scaled for each file. */
struct setting {
	struct lc_smoother_config config;
	double jump_amount; /* unless config.jump_is_share */
};

struct score {
	uint64_t errors, within;
	double absolute_sum, square_sum; /* in the file's unit */
};

struct scaled_values {
	int64_t *values;
	size_t count;
	int scale; /* `values` are the file's times this */
};

/* Adds to `score`. An error counts as within when it is below `tolerance`, which is scaled. */
void score_add(struct score *score, const struct lc_smoother_config *config,
               const struct scaled_values *input, uint64_t tolerance);
/* The forecast after each observation, in the file's unit. */
void score_forecasts(const struct lc_smoother_config *config, const struct scaled_values *input,
                     double *forecasts);
/*
 * Whether one score beats another: more errors within the tolerance, or as many and a smaller mean
 * error.
 */
bool score_is_better(const struct score *a, const struct score *b);

#define MAX_CANDIDATES 160

/* The settings of `model` that are worth trying; returns how many. */
size_t score_candidates(enum lc_model model, double tolerance,
                        struct setting candidates[MAX_CANDIDATES]);

/*
 * Returns the median step between unequal neighbours, to two digits. It is 0 if there are none, and
 * NAN when out of memory.
 */
double score_pick_tolerance(const struct scaled_values *inputs, size_t input_count);

bool model_has_n_alpha(enum lc_model model);
bool model_has_jump(enum lc_model model);
/* Returns a relative jump as a percentage. */
double jump_percent(const struct lc_smoother_config *config);

#endif

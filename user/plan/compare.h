/* What `compare` computes. */
#ifndef LATCAST_PLAN_COMPARE_H
#define LATCAST_PLAN_COMPARE_H

#include "plan/math/score.h"
#include "plan/series/series.h"

/* Ends with NULL. */
extern const char *const unit_names[];

struct result {
	struct setting setting;
	struct score score;
	char flags[128];
};

struct compare {
	char **paths;
	int path_count;
	struct setting given;
	bool settings_given;
	unsigned int models_given; /* a bit for each enum lc_model */
	double tolerance;
	bool tolerance_given, is_constant;
	const char *unit; /* NULL when unknown */

	struct series first; /* the first file, kept for the chart */
	struct scaled_values *inputs;
	struct result results[LC_MODEL_COUNT];
	int result_count;
};

static inline bool has_absolute_jump(const struct setting *setting)
{
	return model_has_jump(setting->config.model) && !setting->config.jump_is_share;
}

/* Reads `paths` and ranks the models. Logs an error and returns false on failure. */
bool compare_run(struct compare *compare, const struct series_request *request);
void compare_free(struct compare *compare);

#endif

#include "plan/compare.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "plan/input.h"
#include "plan/series/fixed.h"
#include "plan/series/lines.h"
#include "plan/series/progress.h"
#include "util/values.h"

#define MIN_ROWS_TO_SEARCH 10

const char *const unit_names[] = {"ns", "us", "ms", "s", NULL};

/* Takes the unit from the cells, or from a column name such as "mean_us" or "Latency (ms)". */
static const char *unit_of(const struct series *series)
{
	const char *column = series->column;
	size_t length = strlen(column);

	while (length && strchr(")]", column[length - 1]))
		length--;
	for (const char *const *name = unit_names; *name; name++) {
		size_t size = strlen(*name);

		if (series->unit ? !strcmp(series->unit, *name)
		                 : (length > size && strchr("_ ([", column[length - size - 1]) &&
		                    !strncasecmp(column + length - size, *name, size)) ||
		                           (**name == 's' && strstr(column, "_seconds")))
			return *name;
	}
	return NULL;
}

static bool scale_input(const struct compare *compare, const struct series *series,
                        struct scaled_values *input)
{
	const char *unit = unit_of(series), *first_unit = unit_of(&compare->first);

	if (unit && first_unit && unit != first_unit)
		return FAIL_AT(series->name, 0, "its values are in %s, and those of %s in %s", unit,
		               compare->first.name, first_unit);
	if (!(compare->models_given ? has_rows(series, 2, "to score a forecast")
	                            : has_rows(series, MIN_ROWS_TO_SEARCH, "to rank the models")) ||
	    !fixed_scale(series, &input->scale))
		return false;
	warn_of_counter(series);
	input->values = calloc(series->rows, sizeof(*input->values));
	if (!input->values)
		return FAIL_AT(series->name, 0, "out of memory");
	for (; input->count < series->rows; input->count++)
		input->values[input->count] =
			fixed_from(series->values[input->count], input->scale);
	return true;
}

static bool read_inputs(struct compare *compare, const struct series_request *request)
{
	double usual_step;

	compare->inputs = calloc((size_t)compare->path_count, sizeof(*compare->inputs));
	if (!compare->inputs)
		return FAIL_AT(compare->paths[0], 0, "out of memory");
	for (int i = 0; i < compare->path_count; i++) {
		struct series later = {0}, *series = i ? &later : &compare->first;
		bool ok = series_read(compare->paths[i], request, series) &&
		          scale_input(compare, series, &compare->inputs[i]);

		if (!compare->unit)
			compare->unit = unit_of(series);
		series_free(&later);
		if (!ok)
			return false;
	}
	usual_step = score_pick_tolerance(compare->inputs, (size_t)compare->path_count);
	if (isnan(usual_step))
		return FAIL_AT(compare->paths[0], 0, "out of memory");
	compare->is_constant = usual_step == 0;
	if (!compare->tolerance_given)
		compare->tolerance = compare->is_constant ? 1 : usual_step;
	return true;
}

static struct score score_setting(const struct compare *compare, const struct setting *setting)
{
	struct score score = {0};

	for (int i = 0; i < compare->path_count; i++) {
		const struct scaled_values *input = &compare->inputs[i];
		struct lc_smoother_config config = setting_at_scale(setting, input->scale);

		score_add(&score, &config, input, fixed_bound(compare->tolerance, input->scale));
	}
	return score;
}

static void write_flags(const struct compare *compare, struct result *result)
{
	const struct lc_smoother_config *config = &result->setting.config;
	char length[32] = "", jump[64] = "";

	if (model_has_n_alpha(config->model))
		snprintf(length, sizeof(length), " -n %u", config->n_alpha);
	else if (config->model == LC_MODEL_MA)
		snprintf(length, sizeof(length), " --window %u", config->window);
	if (has_absolute_jump(&result->setting)) {
		/* Avoids exponents, which the duration parser does not accept. */
		double amount = result->setting.jump_amount;
		int scale = amount == floor(amount) ? 1 : 1000;

		if (scale > 1 && compare->inputs[0].scale > scale)
			scale = compare->inputs[0].scale;
		snprintf(jump, sizeof(jump), " --jump %s%s",
		         fixed_format(fixed_bound(amount, scale), scale).text,
		         compare->unit ? compare->unit : "us");
	} else if (model_has_jump(config->model)) {
		snprintf(jump, sizeof(jump), " --jump %.15g%%", jump_percent(config));
	}
	snprintf(result->flags, sizeof(result->flags), "--model %s%s%s", model_names[config->model],
	         length, jump);
}

static void rank_model(struct compare *compare, enum lc_model model)
{
	struct setting candidates[MAX_CANDIDATES] = {compare->given};
	struct result best = {0};
	size_t count = 1;
	int place;

	candidates[0].config.model = model;
	if (!compare->models_given)
		count = score_candidates(model, compare->tolerance, candidates);
	for (size_t i = 0; i < count; i++) {
		struct score score;

		/* A larger jump would overflow when scaled, and no error could reach it anyway. */
		if (candidates[i].jump_amount > MAX_VALUE)
			continue;
		progress_show("%s: setting %zu of %zu", model_names[model], i + 1, count);
		score = score_setting(compare, &candidates[i]);
		if (!i || score_is_better(&score, &best.score))
			best = (struct result){.setting = candidates[i], .score = score};
	}
	progress_clear();
	write_flags(compare, &best);
	for (place = compare->result_count++;
	     place && score_is_better(&best.score, &compare->results[place - 1].score); place--)
		compare->results[place] = compare->results[place - 1];
	compare->results[place] = best;
}

bool compare_run(struct compare *compare, const struct series_request *request)
{
	if (!read_inputs(compare, request))
		return false;
	for (int model = 0; model < LC_MODEL_COUNT; model++)
		if (!compare->models_given || compare->models_given & 1U << model)
			rank_model(compare, model);
	return true;
}

void compare_free(struct compare *compare)
{
	for (int i = 0; compare->inputs && i < compare->path_count; i++)
		free(compare->inputs[i].values);
	free(compare->inputs);
	series_free(&compare->first);
}

/* The report of `compare`: text, table, JSON, CSV and chart. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "plan/input.h"
#include "plan/report/compare.h"
#include "plan/report/record.h"
#include "plan/series/lines.h"
#include "util/units.h"
#include "util/values.h"

static double mean_error(const struct score *score)
{
	return score->absolute_sum / (double)score->errors;
}

static double root_mean_square(const struct score *score)
{
	return sqrt(score->square_sum / (double)score->errors);
}

static double percent_within(const struct score *score)
{
	return 100.0 * (double)score->within / (double)score->errors;
}

static void describe_result(struct record_writer *writer, const struct compare *compare,
                            const struct result *result)
{
	const struct lc_smoother_config *config = &result->setting.config;
	bool has_share = model_has_jump(config->model) && config->jump_is_share;

	record_text(writer, "model", model_names[config->model]);
	record_number(writer, "n_alpha",
	              model_has_n_alpha(config->model) ? (double)config->n_alpha : NAN);
	record_number(writer, "window",
	              config->model == LC_MODEL_MA ? (double)config->window : NAN);
	record_number(writer, "jump",
	              has_absolute_jump(&result->setting) ? result->setting.jump_amount : NAN);
	record_number(writer, "jump_percent", has_share ? jump_percent(config) : NAN);
	record_number(writer, "tolerance", compare->tolerance);
	record_number(writer, "errors", (double)result->score.errors);
	record_number(writer, "within", (double)result->score.within);
	record_number(writer, "mae", mean_error(&result->score));
	record_number(writer, "rmse", root_mean_square(&result->score));
	record_text(writer, "flags", result->flags);
}

static void print_records(const struct compare *compare, bool csv)
{
	struct record_writer writer = {.csv = csv};

	for (int i = 0; i < compare->result_count; i++) {
		do
			describe_result(&writer, compare, &compare->results[i]);
		while (record_again(&writer));
	}
}

static void print_answer(const struct compare *compare)
{
	const struct result *best = &compare->results[0];

	if (compare->is_constant) {
		say("The values never change, so every model forecasts them exactly and there is "
		    "nothing to choose.");
		return;
	}
	say("%s%s %" PRIu64 " of %" PRIu64 " forecasts (%.1f%%) within %.15g%s of the next "
	    "observation. To use it:",
	    model_names[best->setting.config.model],
	    compare->result_count > 1 ? " does best, with" : " has", best->score.within,
	    best->score.errors, percent_within(&best->score), compare->tolerance,
	    compare->unit ? compare->unit : "");
	printf("\n    latcast watch %s\n", best->flags);
	if (!compare->tolerance_given) {
		putchar('\n');
		say("The tolerance of %.15g is the median step between observations; --within sets "
		    "another.",
		    compare->tolerance);
	}
	if (compare->first.is_recording && compare->first.step_ms > 0) {
		struct short_text step = format_duration(compare->first.step_ms * NS_PER_MS);

		putchar('\n');
		say("These observations are %s apart, and those of watch one --tick. For the same "
		    "forecasts, give it --tick %s and a --reset above that; to tune for a shorter "
		    "tick, record at that --interval.",
		    step.text, step.text);
	}
}

static void print_table(const struct compare *compare)
{
	printf("\n%-6s %9s %9s %7s %11s %11s  %s\n", "MODEL", "ERRORS", "WITHIN", "SHARE", "MAE",
	       "RMSE", "SETTINGS");
	for (int i = 0; i < compare->result_count; i++) {
		const struct result *result = &compare->results[i];
		const char *name = model_names[result->setting.config.model];
		const char *settings = result->flags + strlen("--model ") + strlen(name);

		printf("%-6s %9" PRIu64 " %9" PRIu64 " %6.1f%% %11s %11s %s\n", name,
		       result->score.errors, result->score.within, percent_within(&result->score),
		       format_amount(mean_error(&result->score)).text,
		       format_amount(root_mean_square(&result->score)).text,
		       *settings ? settings : " -");
	}
	putchar('\n');
}

static void warn(const struct compare *compare)
{
	bool assumes_unit = false;

	for (int i = 0; i < compare->result_count; i++)
		assumes_unit |= !compare->unit && has_absolute_jump(&compare->results[i].setting);
	if (assumes_unit)
		log_message(
			"the flags take the values for microseconds; --unit names another unit");
	warn_of_clamping(&compare->first, compare->inputs[0].scale,
	                 &compare->results[0].setting.config);
}

bool compare_report(const struct compare *compare, const struct report *report)
{
	const struct series *series = &compare->first;
	const struct scaled_values *input = &compare->inputs[0];
	struct lc_smoother_config config =
		setting_at_scale(&compare->results[0].setting, input->scale);
	double *forecasts = calloc(series->rows, sizeof(*forecasts));
	struct chart chart = chart_over(series, series->column);
	bool ok;

	warn(compare);
	if (!forecasts)
		return FAIL_AT(series->name, 0, "out of memory");
	score_forecasts(&config, input, forecasts);
	chart_add(&chart, trace_over(series, compare->path_count > 1 ? "first file" : "observed",
	                             TRACE_DOTS, series->values, 0, series->rows));
	/* Each forecast is drawn at the observation that it was for. */
	chart_add(&chart, trace_over(series, compare->results[0].flags, TRACE_LINE, forecasts, 1,
	                             series->rows - 1));
	ok = save_chart(report, &chart);
	if (ok && report->format == REPORT_TABLE) {
		print_answer(compare);
		print_table(compare);
		chart_write_text(stdout, &chart);
	} else if (ok) {
		print_records(compare, report->format == REPORT_CSV);
	}
	free(forecasts);
	return ok;
}

/* The table, records, chart and -w file of `replay`. */
#include "plan/report/replay.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "plan/report/outfile.h"
#include "plan/report/record.h"
#include "plan/series/fixed.h"
#include "plan/series/lines.h"
#include "util/units.h"
#include "util/values.h"

/* The columns of the paper's -w file. Its table has those before COLUMN_N. */
enum {
	COLUMN_COUNT,
	COLUMN_OBSERVE,
	COLUMN_FORECAST,
	COLUMN_DIFF,
	COLUMN_DIFFSUM,
	COLUMN_N,
	COLUMN_STX1,
	COLUMN_STX2,
	COLUMNS,
};

static const char *const column_names[COLUMNS] = {"count",   "observe", "forecast", "diff",
                                                  "diffsum", "n",       "stx1",     "stx2"};

/* Rows must be asked for in order. Columns that the model lacks are empty. */
static void format_row(const struct replay *replay, size_t row, __int128 *diffsum, int columns,
                       struct fixed_text *cells)
{
	const struct step *step = &replay->steps[row];
	int64_t observed = fixed_from(replay->series.values[row], replay->scale);
	__int128 diff = (__int128)observed - step->forecast;
	const __int128 values[COLUMNS] = {
		count_of(&replay->series, row),
		observed,
		step->forecast,
		diff,
		*diffsum += diff,
		step->n,
		step->s1,
		step->s2,
	};

	for (int i = 0; i < columns; i++) {
		cells[i] = fixed_format(values[i],
		                        i == COLUMN_COUNT || i == COLUMN_N ? 1 : replay->scale);
		if (i >= COLUMN_STX1 && replay->setting.config.model != LC_MODEL_BROWN)
			cells[i].text[0] = '\0';
	}
}

static void write_rows(FILE *out, const struct replay *replay, bool as_table)
{
	int columns = as_table ? COLUMN_N : COLUMNS;
	struct fixed_text cells[COLUMNS];
	__int128 diffsum = 0;

	for (size_t row = 0; row < replay->series.rows && !ferror(out); row++) {
		char line[sizeof(cells) + COLUMNS], *end = line;

		format_row(replay, row, &diffsum, columns, cells);
		for (int i = 0; i < columns; i++) {
			/*
			 * Columns are ten wide, as in the paper, and wider numbers still get a
			 * space between them.
			 */
			size_t length = strlen(cells[i].text);
			size_t blanks = length < 10 ? 10 - length : 1;

			if (as_table)
				end = mempcpy(end, "          ", blanks);
			else if (i)
				*end++ = ',';
			end = mempcpy(end, cells[i].text, length);
		}
		*end++ = '\n';
		fwrite(line, 1, (size_t)(end - line), out);
	}
}

static double reset_s(const struct replay *replay)
{
	return (double)replay->setting.config.reset_ns / NS_PER_S;
}

static void write_paper_csv(FILE *out, const void *context)
{
	const struct replay *replay = context;

	fprintf(out, "Time Series Smoothing Algorithm\nn_alpha = ,%u,,reset_t = ,%.15g",
	        replay->setting.config.n_alpha, reset_s(replay));
	if (replay->reset_count)
		fprintf(out, ",,reset_c = ,%" PRIu64, replay->reset_count);
	for (int i = 0; i < COLUMNS; i++)
		fprintf(out, "%c%s", i ? ',' : '\n', column_names[i]);
	fputc('\n', out);
	write_rows(out, replay, false);
}

static void print_table(const struct replay *replay)
{
	const struct lc_smoother_config *config = &replay->setting.config;

	printf("\n---------Time Series Smoothing Algorithm----------\n"
	       "n_alpha = %u  reset_time = %.15g",
	       config->n_alpha, reset_s(replay));
	if (replay->reset_count)
		printf("  reset_count = %" PRIu64, replay->reset_count);
	if (config->model != LC_MODEL_BROWN)
		printf("  model = %s", model_names[config->model]);
	if (config->model == LC_MODEL_MA)
		printf("  window = %u", config->window);
	if (model_has_jump(config->model))
		printf("  jump = %.15g%s",
		       config->jump_is_share ? jump_percent(config) : replay->setting.jump_amount,
		       config->jump_is_share ? "%" : "");
	puts("\n_____count___observe__forecast______diff___diffsum");
	write_rows(stdout, replay, true);
}

static void print_records(const struct replay *replay, bool csv)
{
	struct record_writer writer = {.csv = csv};
	struct fixed_text cells[COLUMNS];
	__int128 diffsum = 0;

	for (size_t row = 0; row < replay->series.rows && !ferror(stdout); row++) {
		const struct step *step = &replay->steps[row];

		format_row(replay, row, &diffsum, COLUMNS, cells);
		do {
			for (int i = 0; i < COLUMNS; i++)
				record_digits(&writer, column_names[i],
				              *cells[i].text ? cells[i].text : NULL);
			record_digits(
				&writer, "level",
				fixed_format(step->forecast - step->trend, replay->scale).text);
			record_digits(&writer, "trend",
			              fixed_format(step->trend, replay->scale).text);
			if (replay->series.times_ms)
				record_time(&writer, "time", replay->series.times_ms[row]);
		} while (record_again(&writer));
	}
}

static bool save_svg(const struct replay *replay, const struct report *report)
{
	const struct series *series = &replay->series;
	double *forecasts = malloc(series->rows * sizeof(*forecasts));
	struct chart chart = chart_over(series, series->column);
	bool ok;

	if (!forecasts)
		return FAIL_AT(series->name, 0, "out of memory");
	for (size_t row = 0; row < series->rows; row++)
		forecasts[row] = (double)replay->steps[row].forecast / replay->scale;
	chart_add(&chart,
	          trace_over(series, "observed", TRACE_DOTS, series->values, 0, series->rows));
	chart_add(&chart, trace_over(series, model_names[replay->setting.config.model], TRACE_LINE,
	                             forecasts, 0, series->rows));
	ok = save_chart(report, &chart);
	free(forecasts);
	return ok;
}

bool replay_report(const struct replay *replay, const struct report *report)
{
	/*
	 * Write the files first, so that they are complete even if standard output is a closed
	 * pipe.
	 */
	if ((report->svg_path && !save_svg(replay, report)) ||
	    (replay->csv_path && !outfile_write(replay->csv_path, write_paper_csv, replay)))
		return false;
	if (report->format == REPORT_TABLE)
		print_table(replay);
	else
		print_records(replay, report->format == REPORT_CSV);
	return true;
}

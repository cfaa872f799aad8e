/* The report of `provision`: text, tables, JSON, CSV and chart. */
#include <math.h>

#include "plan/report/provision.h"
#include "plan/report/record.h"
#include "util/units.h"

static double time_of(const struct series *series, size_t row)
{
	return series->times_ms ? series->times_ms[row] : NAN;
}

static void print_step_records(const struct provision *provision, bool csv)
{
	struct record_writer writer = {.csv = csv};
	const struct series *series = &provision->series;

	for (size_t row = provision->train; row < series->rows && !ferror(stdout); row++) {
		do {
			record_time(&writer, "time", time_of(series, row));
			record_number(&writer, "observed", series->values[row]);
			record_number(&writer, "exact", provision->exact[row]);
			record_number(&writer, "hop", provision->hop[row]);
			record_number(&writer, "provisioned", provision->provisioned[row]);
		} while (record_again(&writer));
	}
}

static void print_step_table(const struct provision *provision)
{
	static const char layout[] = "%-24s %12s %12s %12s %12s\n";
	const struct series *series = &provision->series;

	printf(layout, series->times_ms ? "TIME" : "ROW", "OBSERVED", "EXACT", "HOP",
	       "PROVISIONED");
	for (size_t row = provision->train; row < series->rows && !ferror(stdout); row++) {
		struct short_text when;

		if (series->times_ms)
			when = format_time(llround(series->times_ms[row]), series->step_ms < 1000);
		else
			snprintf(when.text, sizeof(when.text), "%zu", row + 1);
		printf(layout, when.text, format_amount(series->values[row]).text,
		       format_amount(provision->exact[row]).text,
		       format_amount(provision->hop[row]).text,
		       format_amount(provision->provisioned[row]).text);
	}
}

static void describe_scheme(struct record_writer *writer, const struct provision *provision,
                            enum scheme scheme)
{
	const struct scheme_measures *measures = &provision->measures[scheme];

	record_text(writer, "scheme", scheme_names[scheme]);
	record_number(writer, "utilisation", measures->utilisation);
	record_number(writer, "loss", measures->loss);
	record_number(writer, "changes", measures->changes);
	record_number(writer, "under", measures->under);
	record_number(writer, "cost", measures->cost);
	record_number(writer, "next", provision->next[scheme]);
}

static void describe_forecast(struct record_writer *writer, const struct provision *provision)
{
	record_open(writer, "arima", true);
	record_number(writer, "phi1", provision->arima.phi1);
	record_number(writer, "phi2", provision->arima.phi2);
	record_number(writer, "theta", provision->arima.theta);
	record_number(writer, "sigma", provision->arima.sigma);
	record_close(writer);
	record_number(writer, "max", provision->rules.max);
	record_number(writer, "samples", (double)(provision->series.rows - provision->train));
	record_number(writer, "exact_rmse", provision->exact_measures.rmse);
	record_number(writer, "hop_rmse", provision->hop_measures.rmse);
	record_number(writer, "exact_under", provision->exact_measures.under);
	record_number(writer, "hop_under", provision->hop_measures.under);
	record_text(writer, "chosen", scheme_names[provision->scheme]);
	record_number(writer, "cycle_samples",
	              provision->cycle_rows > 0 ? round(provision->cycle_rows) : NAN);
}

static void print_json(const struct provision *provision)
{
	struct record_writer writer = {0};

	describe_forecast(&writer, provision);
	record_open_list(&writer, "schemes");
	for (enum scheme scheme = 0; scheme < SCHEMES; scheme++) {
		record_open(&writer, NULL, true);
		describe_scheme(&writer, provision, scheme);
		record_close(&writer);
	}
	record_close_list(&writer);
	record_again(&writer);
}

static void print_csv(const struct provision *provision)
{
	struct record_writer writer = {.csv = true};

	for (enum scheme scheme = 0; scheme < SCHEMES; scheme++) {
		do {
			describe_scheme(&writer, provision, scheme);
			describe_forecast(&writer, provision);
		} while (record_again(&writer));
	}
}

static void print_answer(const struct provision *provision)
{
	const struct scheme_measures *measures = &provision->measures[provision->scheme];

	say("Provision %s for the next sample, by scheme %s%s. Over the %zu samples after "
	    "training, it would have used %.1f%% of what it provisioned, fallen short in %.1f%% of "
	    "them and changed its amount in %.1f%%.",
	    format_amount(provision->next[provision->scheme]).text, scheme_names[provision->scheme],
	    provision->scheme_given ? "" : ", which costs least here",
	    provision->series.rows - (size_t)provision->train, 100 * measures->utilisation,
	    100 * measures->under, 100 * measures->changes);
	if (provision->scheme == SCHEME_ADAPTIVE && provision->cycle_rows > 0)
		say("Its forecast follows a cycle of %.0f samples.", provision->cycle_rows);
}

static void print_tables(const struct provision *provision)
{
	const struct arima *arima = &provision->arima;

	printf("\n%-8s %12s %9s %9s %9s %12s %12s\n", "SCHEME", "UTILISATION", "LOSS", "CHANGES",
	       "UNDER", "COST", "NEXT");
	for (enum scheme scheme = 0; scheme < SCHEMES; scheme++) {
		const struct scheme_measures *measures = &provision->measures[scheme];

		printf("%-8s %11.1f%% %8.2f%% %8.1f%% %8.1f%% %12s %12s\n", scheme_names[scheme],
		       100 * measures->utilisation, 100 * measures->loss, 100 * measures->changes,
		       100 * measures->under, format_amount(measures->cost).text,
		       format_amount(provision->next[scheme]).text);
	}
	printf("\n%-8s %12s %9s\n", "FORECAST", "RMSE", "UNDER");
	for (int hop = 0; hop <= 1; hop++) {
		const struct forecast_measures *measures =
			hop ? &provision->hop_measures : &provision->exact_measures;

		printf("%-8s %12s %8.1f%%\n", hop ? "hop" : "exact",
		       format_amount(measures->rmse).text, 100 * measures->under);
	}
	printf("\nARIMA(2,1,1): phi %.3f, %.3f; theta %.3f; sigma %s.\nThe first three give at "
	       "most %s, in quanta of "
	       "%s.\n\n",
	       arima->phi1, arima->phi2, arima->theta, format_amount(arima->sigma).text,
	       format_amount(provision->rules.max).text,
	       format_amount(provision->rules.quantum).text);
}

/* Charts only the last `most` samples. With many more, the envelope would hide the data. */
static struct chart make_chart(const struct provision *provision, size_t most, char *title,
                               size_t title_size)
{
	const struct series *series = &provision->series;
	size_t count = series->rows - provision->train, first;
	struct chart chart = chart_over(series, title);

	if (count > most)
		count = most;
	first = series->rows - count;
	snprintf(title, title_size, "%s, the last %zu samples", series->column, count);
	chart_add(&chart,
	          trace_over(series, "observed", TRACE_DOTS, series->values + first, first, count));
	chart_add(&chart, trace_over(series, "provisioned", TRACE_LINE,
	                             provision->provisioned + first, first, count));
	return chart;
}

bool provision_report(const struct provision *provision, const struct report *report)
{
	enum report_format format = report->format;
	char title[128];
	struct chart chart = make_chart(provision, 400, title, sizeof(title));

	if (!save_chart(report, &chart))
		return false;
	if (provision->steps && format == REPORT_TABLE) {
		print_step_table(provision);
	} else if (provision->steps) {
		print_step_records(provision, format == REPORT_CSV);
	} else if (format == REPORT_JSON) {
		print_json(provision);
	} else if (format == REPORT_CSV) {
		print_csv(provision);
	} else {
		print_answer(provision);
		print_tables(provision);
		chart = make_chart(provision, 72, title, sizeof(title));
		chart_write_text(stdout, &chart);
	}
	return true;
}

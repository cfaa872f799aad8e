/* The charts of `capacity`, and the order of its report. */
#include "plan/report/capacity.h"
#include "plan/series/lines.h"

#define CURVE_POINTS 200

/* The points that the charts' traces refer to. */
struct charts {
	struct chart growth, knee;
	double ends_ms[2], ends[MAX_TRACES][2];
	double curve_rates[CURVE_POINTS], curve_us[CURVE_POINTS];
	double shed_rates[2], shed_us[2];
};

static void add_line(struct charts *charts, const char *name, enum trace_style style,
                     struct straight_line line, double days)
{
	double *ends = charts->ends[charts->growth.trace_count];

	if (isnan(line.at_zero))
		return;
	ends[0] = line.at_zero;
	ends[1] = line_at(line, days);
	chart_add(&charts->growth, (struct trace){name, style, 2, charts->ends_ms, ends, 0});
}

static void draw_growth(const struct capacity *capacity, struct charts *charts)
{
	const struct series *series = &capacity->series;
	const struct growth *growth = &capacity->growth;
	double today = capacity_last_day(capacity);
	/* Lines mean nothing once they have crossed. */
	double days = fmax(today, fmin(today + capacity->history.horizon_days, growth->latest_day));

	charts->growth = chart_over(series, series->column);
	charts->ends_ms[0] = series->times_ms[0];
	charts->ends_ms[1] = series->times_ms[0] + days * MS_PER_DAY;
	chart_add(&charts->growth,
	          trace_over(series, "observed", TRACE_DOTS, series->values, 0, series->rows));
	add_line(charts, "p25", TRACE_LINE, growth->lines[LINE_Q1], days);
	add_line(charts, "p50", TRACE_LINE, growth->lines[LINE_Q2], days);
	add_line(charts, "p75", TRACE_LINE, growth->lines[LINE_Q3], days);
	add_line(charts, "inferred p75", TRACE_DASHES, growth->inferred_q3, days);
	add_line(charts, "inferred fence", TRACE_DASHES, growth->inferred_fence, days);
	add_line(charts, "ceiling", TRACE_DASHES,
	         (struct straight_line){capacity->finding.ceiling.level, 0}, days);
	add_line(charts, "limit", TRACE_DASHES, (struct straight_line){capacity->history.limit, 0},
	         days);
}

static void draw_knee(const struct capacity *capacity, struct charts *charts)
{
	const struct series *series = &capacity->series;
	const struct knee *knee = &capacity->knee;

	charts->knee = (struct chart){.title = "Latency in microseconds, against the rate",
	                              .x_label = "requests a second",
	                              .log_y = true};
	chart_add(&charts->knee, (struct trace){"observed", TRACE_DOTS, series->rows,
	                                        capacity->knee_rates, series->latency_us, 0});
	if (!capacity_has_knee(capacity))
		return;
	for (int i = 0; i < CURVE_POINTS; i++) {
		charts->curve_rates[i] = knee->capacity * i / CURVE_POINTS;
		charts->curve_us[i] = knee_latency_us(knee, charts->curve_rates[i]);
	}
	charts->shed_rates[1] = knee->capacity;
	charts->shed_us[0] = charts->shed_us[1] = knee->shed_above_us;
	chart_add(&charts->knee, (struct trace){"fit", TRACE_LINE, CURVE_POINTS,
	                                        charts->curve_rates, charts->curve_us, 0});
	chart_add(&charts->knee, (struct trace){"--shed-above", TRACE_DASHES, 2, charts->shed_rates,
	                                        charts->shed_us, 0});
}

bool capacity_report(const struct capacity *capacity, const struct report *report)
{
	bool saves_knee = capacity->svg_chart == CHART_KNEE ||
	                  (capacity->svg_chart == CHART_AUTO && capacity_has_knee(capacity));
	struct charts charts = {0};

	draw_growth(capacity, &charts);
	if (capacity->series.latency_us)
		draw_knee(capacity, &charts);
	else if (saves_knee)
		return FAIL_AT(
			capacity->series.name, 0,
			"--chart knee needs the columns 'rate' and 'mean_us' of a recording");
	if (!save_chart(report, saves_knee ? &charts.knee : &charts.growth))
		return false;
	if (report->format != REPORT_TABLE) {
		capacity_print_records(capacity, report->format);
		return true;
	}
	capacity_print_text(capacity);
	chart_write_text(stdout, &charts.growth);
	if (capacity_has_knee(capacity)) {
		putchar('\n');
		chart_write_text(stdout, &charts.knee);
	}
	return true;
}

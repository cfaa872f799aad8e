#include <math.h>
#include <stdio.h>
#include <sys/param.h>

#include "output/dashboard/draw.h"
#include "output/dashboard/plot.h"
#include "util/order.h"
#include "util/units.h"

#define MIN_POINTS_SHOWN    55 /* and fewer than twice as many, which the history has */
#define MIN_CELLS_PER_LABEL 10
#define MAX_LINEAR_RANGE    40 /* of the highest over the median; beyond it the rest would be flat */

struct chart {
	struct plot plot;
	const struct history *history;
	unsigned int zoom;
	int cells_per_point, points;
	bool has_outage, has_shedding, has_closed; /* among those points */
};

static struct history_point point_at(const struct chart *chart, int age)
{
	return history_at(chart->history, chart->zoom, age);
}

/* The last cell is the next interval's. */
static double x_of(const struct chart *chart, double age)
{
	return chart->plot.area.width - 1.25 - age * chart->cells_per_point;
}

/* A threshold far above the traffic is left off the top, or the traffic would be a flat line. */
static void choose_scale(struct chart *chart)
{
	double threshold_ns = point_at(chart, 0).threshold_ns;
	double means_ns[HISTORY_POINTS], high_ns = NS_PER_US, low_ns = INFINITY;
	size_t count = 0;

	for (int age = 0; age < chart->points; age++) {
		struct history_point point = point_at(chart, age);

		high_ns = fmax(high_ns, fmax(point.observed_ns, point.outlook_ns));
		high_ns = fmax(high_ns, point.forecast_ns);
		chart->has_outage |= point.has_outage;
		chart->has_shedding |= point.gate == LC_GATE_SHEDDING;
		chart->has_closed |= point.gate == LC_GATE_CLOSED;
		low_ns = fmin(low_ns, point.observed_ns);
		if (isfinite(point.observed_ns))
			means_ns[count++] = point.observed_ns;
	}
	if (count && high_ns > MAX_LINEAR_RANGE * quantile(means_ns, count, 0.5))
		plot_scale_logarithmic(&chart->plot, low_ns, fmax(high_ns, threshold_ns));
	else if (threshold_ns < 2.0 * chart->plot.area.height * high_ns)
		plot_scale_linear(&chart->plot, fmax(high_ns, threshold_ns));
	else
		plot_scale_linear(&chart->plot, high_ns);
}

/* "-500ms", "-45s", "-1m30s", "-2h". */
static struct short_text age_text(long ms)
{
	long seconds = ms / 1000, minutes = seconds / 60;
	struct short_text age;

	if (ms < 1000)
		snprintf(age.text, sizeof(age.text), "-%dms", (int)ms);
	else if (!minutes)
		snprintf(age.text, sizeof(age.text), "-%gs", (double)ms / 1000);
	else if (minutes < 60)
		snprintf(age.text, sizeof(age.text), "-%dm%.0d%s", (int)minutes,
		         (int)(seconds % 60), seconds % 60 ? "s" : "");
	else
		snprintf(age.text, sizeof(age.text), "-%dh%.0d%s", (int)(minutes / 60),
		         (int)(minutes % 60), minutes % 60 ? "m" : "");
	return age;
}

static void draw_ages(const struct chart *chart, double point_ms)
{
	static const long steps_ms[] = {100,     500,     1000,     2000,    5000,   10000,
	                                15000,   30000,   60000,    120000,  300000, 600000,
	                                1800000, 3600000, 10800000, 21600000};
	double least_ms = MAX(MIN_CELLS_PER_LABEL, chart->plot.area.width / 8) * point_ms /
	                  chart->cells_per_point;
	long step_ms = steps_ms[0];

	for (size_t i = 1; (double)step_ms < least_ms; i++)
		step_ms = i < ARRAY_SIZE(steps_ms) ? steps_ms[i] : 2 * step_ms;
	plot_label(&chart->plot, x_of(chart, 0), "now");
	for (long ms = step_ms; x_of(chart, (double)ms / point_ms) >= 0; ms += step_ms)
		plot_label(&chart->plot, x_of(chart, (double)ms / point_ms), age_text(ms).text);
}

static void draw_legend(const struct chart *chart)
{
	const struct plot *plot = &chart->plot;
	int x = plot->frame.width > 70 ? plot->area.left - plot->frame.left : 1;

	x = plot_legend(plot, x, INK_OBSERVED, SYMBOL_LINE, "mean");
	x = plot_legend(plot, x, INK_FORECAST, SYMBOL_FORECAST, "forecast");
	x = plot_legend(plot, x, INK_OUTLOOK, SYMBOL_OUTLOOK,
	                chart->zoom ? "peak outlook" : "outlook");
	if (chart->has_shedding)
		x = plot_legend(plot, x, INK_ALARM, SYMBOL_SHEDDING, "shedding");
	if (chart->has_closed)
		x = plot_legend(plot, x, INK_ALARM, SYMBOL_CLOSED, "closed");
	if (chart->has_outage)
		x = plot_legend(plot, x, INK_ALARM, SYMBOL_OUTAGE, "outage");
	if (isfinite(point_at(chart, 0).threshold_ns))
		x = plot_legend(plot, x, INK_THRESHOLD, SYMBOL_THRESHOLD, "threshold");
	if (!chart->zoom)
		plot_legend(plot, x, INK_OUTLOOK, SYMBOL_DOTS, "earlier outlooks");
}

static void draw_point(struct chart *chart, int age)
{
	struct history_point point = point_at(chart, age), before = point_at(chart, age + 1);
	struct plot *plot = &chart->plot;
	double x = x_of(chart, age);

	for (int cell = (int)x; cell > (int)x - chart->cells_per_point && cell >= 0; cell--) {
		plot_symbol(plot, cell, point.threshold_ns, INK_THRESHOLD, SYMBOL_THRESHOLD);
		if (point.gate != LC_GATE_OPEN)
			plot_mark_axis(plot, cell, INK_ALARM,
			               point.gate == LC_GATE_CLOSED ? SYMBOL_CLOSED
			                                            : SYMBOL_SHEDDING);
		else if (point.has_outage)
			plot_mark_axis(plot, cell, INK_ALARM, SYMBOL_OUTAGE);
	}
	plot_dot(plot, LAYER_MEAN, x, point.observed_ns);
	plot_dot(plot, LAYER_FORECAST, x, point.forecast_ns);
	if (age + 1 < chart->points) {
		double before_x = x_of(chart, age + 1);

		plot_line(plot, LAYER_MEAN, before_x, before.observed_ns, x, point.observed_ns);
		plot_line(plot, LAYER_FORECAST, before_x, before.forecast_ns, x, point.forecast_ns);
	}
	/* An earlier outlook is drawn at the mean that it predicted. */
	if (!chart->zoom && isfinite(point.observed_ns))
		plot_dot(plot, LAYER_OUTLOOK, x, before.outlook_ns);
}

void draw_chart(struct area area, const struct history *history, unsigned int zoom,
                uint64_t interval_ns)
{
	struct chart chart = {.history = history, .zoom = zoom};

	if (!plot_start(&chart.plot, area))
		return;
	chart.cells_per_point = MAX(chart.plot.area.width / MIN_POINTS_SHOWN, 1);
	chart.points = howmany(chart.plot.area.width - 1, chart.cells_per_point);
	choose_scale(&chart);
	draw_legend(&chart);
	draw_ages(&chart, (double)interval_ns / NS_PER_MS * history_steps_per_point(zoom));
	for (int age = 0; age < chart.points; age++)
		draw_point(&chart, age);
	plot_finish(&chart.plot);
	plot_symbol(&chart.plot, chart.plot.area.width - 1, point_at(&chart, 0).outlook_ns,
	            INK_OUTLOOK, SYMBOL_OUTLOOK);
}

/* Both axes are logarithmic, so the curve is flat up to the knee and straight beyond it. */
#include <math.h>
#include <stdio.h>

#include "output/dashboard/draw.h"
#include "output/dashboard/plot.h"
#include "util/units.h"

#define MIN_BIN_REQUESTS    3
#define MIN_CELLS_PER_LABEL 6

struct points {
	size_t count;
	double concurrencies[LOAD_BINS], latencies_ns[LOAD_BINS];
	double top_concurrency, low_ns, high_ns;
};

static struct points recent_points(const struct board_service *service)
{
	struct points points = {
		.top_concurrency = fmax(service->concurrency, 3),
		.low_ns = service->mean_ns,
		.high_ns = service->mean_ns,
	};

	for (size_t i = 0; i < LOAD_BINS; i++) {
		const struct load_bin *from = &service->older.load_bins[i],
				      *to = &service->now.load_bins[i];
		double requests = (double)(to->requests - from->requests), concurrency, latency_ns;

		if (requests < MIN_BIN_REQUESTS)
			continue;
		concurrency = (double)(to->concurrency_sum - from->concurrency_sum) / requests;
		latency_ns = (double)(to->latency_ns - from->latency_ns) / requests;
		points.concurrencies[points.count] = concurrency;
		points.latencies_ns[points.count++] = latency_ns;
		points.top_concurrency = fmax(points.top_concurrency, concurrency);
		points.low_ns = fmin(points.low_ns, latency_ns);
		points.high_ns = fmax(points.high_ns, latency_ns);
	}
	return points;
}

/* By Little's law, what is in flight at the capacity with no waiting, less the request itself. */
static double knee_of(const struct board_service *service, const struct points *points)
{
	double baseline_ns = points->concurrencies[0] < MIN_BIN_REQUESTS
	                             ? points->low_ns
	                             : fmin(points->low_ns, service->outlook.usual_ns);

	if (service->outlook.capacity <= 0 || baseline_ns <= 0)
		return NAN;
	return fmax(service->outlook.capacity * baseline_ns / NS_PER_S - 1, 0);
}

static double x_of(const struct plot *plot, const struct points *points, double concurrency)
{
	return log1p(concurrency) / log1p(points->top_concurrency) * (plot->area.width - 0.5);
}

static void draw_axis_labels(const struct plot *plot, const struct points *points)
{
	double last_x = 0;

	plot_label(plot, 0, "0");
	for (long concurrency = 1, step = 0; (double)concurrency <= points->top_concurrency;
	     step++) {
		double x = x_of(plot, points, (double)concurrency);
		struct short_text label;

		snprintf(label.text, sizeof(label.text), "%ld", concurrency);
		if (x >= last_x + MIN_CELLS_PER_LABEL) {
			plot_label(plot, x, label.text);
			last_x = x;
		}
		concurrency = step % 3 == 1 ? concurrency * 5 / 2 : concurrency * 2;
	}
}

void draw_curve(struct area area, const struct board_service *service)
{
	struct points points = recent_points(service);
	int x = canvas_print_whole(area, 0, 0, INK_STRONG, "Latency by concurrency  ");
	double knee = knee_of(service, &points);
	struct plot plot;

	if (!points.count)
		canvas_print(area, 1, 0, INK_FAINT, "too few requests");
	if (!points.count || !plot_start(&plot, area))
		return;
	points.top_concurrency = fmax(points.top_concurrency, knee);
	plot_scale_logarithmic(&plot, points.low_ns, points.high_ns);
	draw_axis_labels(&plot, &points);
	x = plot_legend(&plot, x, INK_OUTLOOK, SYMBOL_NOW, "now");
	if (!isnan(knee)) {
		plot_legend(&plot, x, INK_THRESHOLD, SYMBOL_KNEE, "knee");
		for (int y = 0; y < plot.area.height; y++)
			canvas_repeat(plot.area, y, (int)x_of(&plot, &points, knee), INK_THRESHOLD,
			              canvas_symbol(SYMBOL_KNEE), 1);
	}
	for (size_t i = 0; i < points.count; i++) {
		size_t before = i ? i - 1 : 0;

		plot_line(&plot, LAYER_MEAN, x_of(&plot, &points, points.concurrencies[before]),
		          points.latencies_ns[before],
		          x_of(&plot, &points, points.concurrencies[i]), points.latencies_ns[i]);
	}
	plot_finish(&plot);
	plot_symbol(&plot, x_of(&plot, &points, service->concurrency), service->mean_ns,
	            INK_OUTLOOK, SYMBOL_NOW);
}

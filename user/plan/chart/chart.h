/* One description of a chart, drawn in a terminal or as SVG. */
#ifndef LATCAST_PLAN_CHART_CHART_H
#define LATCAST_PLAN_CHART_CHART_H

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

#define MAX_TRACES 8

enum trace_style {
	TRACE_DOTS,
	TRACE_LINE,
	TRACE_DASHES,
};

struct trace {
	const char *name;
	enum trace_style style;
	size_t count;
	const double *x; /* ascending for a line; NULL means first_x, first_x + 1, ... */
	const double *y; /* NAN is left out */
	double first_x;
};

/* The first trace is the data, drawn in grey; later ones are drawn over it. Text is printable. */
struct chart {
	const char *title, *x_label;
	bool x_is_time; /* milliseconds since 1970 */
	bool log_y;     /* then values that are not positive are left out */
	int trace_count;
	struct trace traces[MAX_TRACES];
};

static inline void chart_add(struct chart *chart, struct trace trace)
{
	if (chart->trace_count < MAX_TRACES)
		chart->traces[chart->trace_count++] = trace;
}

/* With colour and Braille dots where `out` is a terminal that has them, else in ASCII. */
void chart_write_text(FILE *out, const struct chart *chart);
void chart_write_svg(FILE *out, const struct chart *chart);

#endif

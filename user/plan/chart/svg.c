/* Draws a chart as SVG, whose size depends on the picture and not on the number of points. */
#include <math.h>
#include <string.h>

#include "plan/chart/axes.h"
#include "plan/chart/chart.h"

enum {
	WIDTH = 960,
	HEIGHT = 500,
	LEFT = 90,
	TOP = 70,
	PLOT_WIDTH = 830,
	PLOT_HEIGHT = 370,
	DOT_GRID = 3, /* dots closer than this are drawn as one */
};

/* Grey for the data, then Okabe and Ito's palette, which colour-blind readers can tell apart. */
static const char *const colours[MAX_TRACES] = {"#a0a0a0", "#0072b2", "#e69f00", "#009e73",
                                                "#cc79a7", "#d55e00", "#000000", "#56b4e9"};

static void put_text(FILE *out, double x, double y, const char *attributes, const char *text)
{
	fprintf(out, "<text x=\"%.1f\" y=\"%.1f\"%s>", x, y, attributes);
	for (; *text; text++) {
		if (strchr("<>&", *text)) {
			fprintf(out, "&#%d;", *text);
		} else if (!strncmp(text, "\xef\xbf\xbe", 3) || !strncmp(text, "\xef\xbf\xbf", 3)) {
			fputc('?', out); /* valid UTF-8, but not XML */
			text += 2;
		} else {
			fputc(*text, out);
		}
	}
	fputs("</text>\n", out);
}

static double pixel_x(double position)
{
	return LEFT + position * PLOT_WIDTH;
}

static double pixel_y(double position)
{
	return TOP + (1 - position) * PLOT_HEIGHT;
}

static void put_axes(FILE *out, const struct axes *axes)
{
	for (int i = 0; i < axes->y.tick_count; i++) {
		double y = pixel_y(axes->y.ticks[i].position);

		fprintf(out, "<path d=\"M%d %.1fh%d\" stroke=\"#e8e8e8\"/>\n", LEFT, y, PLOT_WIDTH);
		put_text(out, LEFT - 8, y + 4, " text-anchor=\"end\"", axes->y.ticks[i].label);
	}
	for (int i = 0; i < axes->x.tick_count; i++) {
		double x = pixel_x(axes->x.ticks[i].position);

		fprintf(out, "<path d=\"M%.1f %dv%d\" stroke=\"#e8e8e8\"/>\n", x, TOP, PLOT_HEIGHT);
		put_text(out, x, pixel_y(0) + 20, " text-anchor=\"middle\"",
		         axes->x.ticks[i].label);
	}
	fprintf(out, "<path d=\"M%d %dv%dh%d\" fill=\"none\" stroke=\"#444\"/>\n", LEFT, TOP,
	        PLOT_HEIGHT, PLOT_WIDTH);
	put_text(out, pixel_x(0.5), pixel_y(0) + 44, " text-anchor=\"middle\"", axes->x_label);
}

static void begin_path(FILE *out, const struct trace *trace, int number)
{
	const char *width = trace->style == TRACE_DOTS ? "3.5" : trace->count > 300 ? "1" : "2";

	fprintf(out,
	        "<path fill=\"none\" stroke=\"%s\" stroke-width=\"%s\" stroke-linecap=\"round\" "
	        "stroke-linejoin=\"round\"%s d=\"",
	        colours[number], width,
	        trace->style == TRACE_DASHES ? " stroke-dasharray=\"7 6\"" : "");
}

static void put_dots(FILE *out, const struct axes *axes, const struct trace *trace)
{
	bool taken[WIDTH / DOT_GRID][HEIGHT / DOT_GRID] = {{false}};
	double x, y;

	for (size_t i = 0; i < trace->count; i++) {
		bool *spot;

		if (!axes_place(axes, trace, i, &x, &y))
			continue;
		spot = &taken[(int)pixel_x(x) / DOT_GRID][(int)pixel_y(y) / DOT_GRID];
		if (!*spot)
			fprintf(out, "M%.1f %.1fh.1", pixel_x(x), pixel_y(y));
		*spot = true;
	}
}

/*
 * Keeps only the first, last, lowest and highest point of each pixel column (M4 downsampling),
 * which draws the same line as all of them.
 */
static void put_line(FILE *out, const struct axes *axes, const struct trace *trace)
{
	double x, y, low = 0, high = 0, last = 0;
	int column = -1, merged = 0;

	for (size_t i = 0; i <= trace->count; i++) {
		bool at_end = i == trace->count;

		if (!at_end && !axes_place(axes, trace, i, &x, &y))
			continue;
		if (!at_end && (int)pixel_x(x) == column) {
			low = fmin(low, y);
			high = fmax(high, y);
			last = y;
			merged++;
			continue;
		}
		if (merged)
			fprintf(out, "V%.1fV%.1fV%.1f", pixel_y(low), pixel_y(high), pixel_y(last));
		if (at_end)
			break;
		fprintf(out, "%c%.1f %.1f", column < 0 ? 'M' : 'L', pixel_x(x), pixel_y(y));
		column = (int)pixel_x(x);
		low = high = last = y;
		merged = 0;
	}
}

void chart_write_svg(FILE *out, const struct chart *chart)
{
	double legend_x = LEFT;
	struct axes axes;

	axes_fit(chart, 8, 8, &axes);
	fprintf(out,
	        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 %d %d\" width=\"%d\" "
	        "height=\"%d\" font-family=\"sans-serif\" font-size=\"12\" fill=\"#222\">\n"
	        "<rect width=\"%d\" height=\"%d\" fill=\"#fff\"/>\n",
	        WIDTH, HEIGHT, WIDTH, HEIGHT, WIDTH, HEIGHT);
	put_text(out, LEFT, 28, " font-size=\"16\"", chart->title);
	put_axes(out, &axes);
	for (int t = 0; t < chart->trace_count; t++) {
		const struct trace *trace = &chart->traces[t];

		begin_path(out, trace, t);
		if (trace->style == TRACE_DOTS)
			put_dots(out, &axes, trace);
		else
			put_line(out, &axes, trace);
		fputs("\"/>\n", out);

		begin_path(out, trace, t);
		fprintf(out,
		        trace->style == TRACE_DOTS ? "M%.1f 50m16 0h.1\"/>\n" : "M%.1f 50h20\"/>\n",
		        legend_x);
		put_text(out, legend_x + 26, 54, "", trace->name);
		legend_x += 44 + 6.5 * (double)strlen(trace->name);
	}
	fputs("</svg>\n", out);
}

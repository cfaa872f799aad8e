#include "output/dashboard/plot.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "util/units.h"

#define AXIS_CELLS        7 /* "41.8ms" and the axis */
#define LINES_BESIDE_PLOT 3 /* the legend, the lower axis and its labels */
#define DOTS_ACROSS       2
#define DOTS_UP           4

bool plot_start(struct plot *plot, struct area frame)
{
	*plot = (struct plot){
		.frame = frame,
		.area = {frame.top + 1, frame.left + AXIS_CELLS, frame.height - LINES_BESIDE_PLOT,
	                 frame.width - AXIS_CELLS},
	};
	if (plot->area.height > 0 && plot->area.width > 1)
		plot->cells =
			calloc((size_t)plot->area.height * plot->area.width, sizeof(*plot->cells));
	return plot->cells;
}

static double round_up(double value)
{
	static const double steps[] = {1, 1.5, 2, 2.5, 3, 4, 5, 6, 8};
	double decade = pow(10, floor(log10(value)));

	for (size_t i = 0; i < ARRAY_SIZE(steps); i++)
		if (steps[i] * decade >= value)
			return steps[i] * decade;
	return 10 * decade;
}

/* In lines above the lower axis. History rounds, so a value on a line's top gets some slack. */
static double height_of(const struct plot *plot, double ns)
{
	double share = plot->is_logarithmic
	                       ? log(0.998 * ns / plot->low_ns) / log(plot->high_ns / plot->low_ns)
	                       : 0.998 * ns / plot->high_ns;

	return share < 0 ? 0 : share * plot->area.height;
}

/* A label is the latency at the top of its line. */
static void draw_axes(const struct plot *plot)
{
	int height = plot->area.height;
	int lines_per_label = height < 6 ? 1 : height < 16 ? 2 : height < 30 ? 4 : 5;

	for (int line = 0; line <= height; line++) {
		double share = (double)line / height;
		double ns = plot->is_logarithmic
		                    ? plot->low_ns * pow(plot->high_ns / plot->low_ns, share)
		                    : share * plot->high_ns;
		bool labelled = line % lines_per_label == 0;
		enum symbol symbol = !line      ? SYMBOL_AXIS_CORNER
		                     : labelled ? SYMBOL_AXIS_TICK
		                                : SYMBOL_AXIS;

		canvas_print(plot->frame, 1 + height - line, 0, INK_FAINT, "%*s%s", AXIS_CELLS - 1,
		             !labelled ? ""
		             : ns > 0  ? format_duration(ns).text
		                       : "0",
		             canvas_symbol(symbol));
	}
	canvas_repeat(plot->frame, 1 + height, AXIS_CELLS, INK_FAINT, canvas_symbol(SYMBOL_RULE),
	              plot->area.width);
}

void plot_scale_linear(struct plot *plot, double high_ns)
{
	plot->high_ns = plot->area.height * round_up(1.01 * high_ns / plot->area.height);
	draw_axes(plot);
}

void plot_scale_logarithmic(struct plot *plot, double low_ns, double high_ns)
{
	plot->is_logarithmic = true;
	plot->low_ns = round_up(fmax(low_ns, 2) / 1.6);
	plot->high_ns = round_up(fmax(1.01 * high_ns, 4 * plot->low_ns));
	draw_axes(plot);
}

static void set_dot(struct plot *plot, enum plot_layer layer, double x, double height)
{
	static const uint8_t bits[DOTS_ACROSS][DOTS_UP] = {{0x40, 0x04, 0x02, 0x01},
	                                                   {0x80, 0x20, 0x10, 0x08}};
	struct plot_cell *cell;
	uint8_t bit;

	if (!(x >= 0 && x < plot->area.width && height >= 0 && height < plot->area.height))
		return;
	cell = &plot->cells[(int)height * plot->area.width + (int)x];
	bit = bits[(int)(x * DOTS_ACROSS) % DOTS_ACROSS][(int)(height * DOTS_UP) % DOTS_UP];
	cell->dots[layer] |= bit;
}

void plot_line(struct plot *plot, enum plot_layer layer, double from_x, double from_ns, double to_x,
               double to_ns)
{
	double from = height_of(plot, from_ns), to = height_of(plot, to_ns);
	int steps;

	if (!isfinite(from + to))
		return;
	steps = 1 + (int)fmax(fabs(to_x - from_x) * DOTS_ACROSS, fabs(to - from) * DOTS_UP);
	for (int step = 0; step <= steps; step++)
		set_dot(plot, layer, from_x + (to_x - from_x) * step / steps,
		        from + (to - from) * step / steps);
}

void plot_dot(struct plot *plot, enum plot_layer layer, double x, double ns)
{
	set_dot(plot, layer, x, height_of(plot, ns));
}

void plot_symbol(const struct plot *plot, double x, double ns, enum ink ink, enum symbol symbol)
{
	double height = height_of(plot, ns);

	if (isfinite(x) && height < plot->area.height)
		canvas_repeat(plot->area, plot->area.height - 1 - (int)height, (int)x, ink,
		              canvas_symbol(symbol), 1);
}

static void draw_cell(const struct plot *plot, int index, enum plot_layer layer, uint8_t bits)
{
	static const struct {
		enum ink ink;
		enum symbol symbol;
	} looks[PLOT_LAYERS] = {
		[LAYER_MEAN] = {INK_OBSERVED, SYMBOL_LINE},
		[LAYER_FORECAST] = {INK_FORECAST, SYMBOL_FORECAST},
		[LAYER_OUTLOOK] = {INK_OUTLOOK, SYMBOL_DOTS},
	};
	char braille[] = {(char)0xe2, (char)(0xa0 | bits >> 6), (char)(0x80 | (bits & 0x3f)), 0};

	/* That is U+2800 and the bits, in UTF-8. */
	canvas_repeat(plot->area, plot->area.height - 1 - index / plot->area.width,
	              index % plot->area.width, looks[layer].ink,
	              canvas_has_braille() ? braille : canvas_symbol(looks[layer].symbol), 1);
}

void plot_finish(struct plot *plot)
{
	for (int i = 0; i < plot->area.height * plot->area.width; i++) {
		const uint8_t *dots = plot->cells[i].dots;
		enum plot_layer layer = 0;

		while (layer < PLOT_LAYERS && !dots[layer])
			layer++;
		if (layer < PLOT_LAYERS)
			draw_cell(plot, i, layer, dots[layer]);
	}
	free(plot->cells);
	plot->cells = NULL;
}

void plot_mark_axis(const struct plot *plot, int x, enum ink ink, enum symbol symbol)
{
	canvas_repeat(plot->frame, 1 + plot->area.height, AXIS_CELLS + x, ink,
	              canvas_symbol(symbol), 1);
}

void plot_label(const struct plot *plot, double x, const char *text)
{
	int length = (int)strlen(text);

	canvas_print_whole(plot->frame, 2 + plot->area.height,
	                   MIN(AXIS_CELLS + (int)x - length / 2, plot->frame.width - length),
	                   INK_FAINT, "%s", text);
}

int plot_legend(const struct plot *plot, int x, enum ink ink, enum symbol symbol,
                const char *meaning)
{
	if (x + 2 + (int)strlen(meaning) > plot->frame.width)
		return x;
	x = canvas_print(plot->frame, 0, x, ink, "%s ", canvas_symbol(symbol));
	return canvas_print(plot->frame, 0, x, INK_PLAIN, "%s  ", meaning);
}

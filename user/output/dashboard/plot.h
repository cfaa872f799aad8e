/* Lines and dots against an axis of latency: braille's 2 by 4 dots a cell, or else ASCII. */
#ifndef LATCAST_OUTPUT_DASHBOARD_PLOT_H
#define LATCAST_OUTPUT_DASHBOARD_PLOT_H

#include <stdint.h>

#include "output/dashboard/canvas.h"

/* A cell has one colour, so it shows the first of these that passes through it. */
enum plot_layer {
	LAYER_MEAN,
	LAYER_FORECAST,
	LAYER_OUTLOOK,
	PLOT_LAYERS,
};

/* `x` counts cells from the left, and may have a fraction. */
struct plot {
	struct area frame, area; /* with and without the legend and the axes */
	bool is_logarithmic;
	double low_ns, high_ns;
	struct plot_cell {
		uint8_t dots[PLOT_LAYERS]; /* as braille's bits */
	} * cells;
};

/* False if the frame is too small or memory is short; else plot_finish() must follow. */
bool plot_start(struct plot *plot, struct area frame);
/* One of these, before anything is drawn. Each rounds outward, and draws the axes. */
void plot_scale_linear(struct plot *plot, double high_ns);
void plot_scale_logarithmic(struct plot *plot, double low_ns, double high_ns);

/* What has no latency, or lies above the top, is left out. */
void plot_line(struct plot *plot, enum plot_layer layer, double from_x, double from_ns, double to_x,
               double to_ns);
void plot_dot(struct plot *plot, enum plot_layer layer, double x, double ns);
/* At once: what comes before plot_finish() lies under the lines, and what comes after over them. */
void plot_symbol(const struct plot *plot, double x, double ns, enum ink ink, enum symbol symbol);
void plot_finish(struct plot *plot);

/* On the lower axis, and below it. */
void plot_mark_axis(const struct plot *plot, int x, enum ink ink, enum symbol symbol);
void plot_label(const struct plot *plot, double x, const char *text);
/* Left out if it does not fit. Returns the next `x`. */
int plot_legend(const struct plot *plot, int x, enum ink ink, enum symbol symbol,
                const char *meaning);

#endif

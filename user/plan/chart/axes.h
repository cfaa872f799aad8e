/* The ranges and ticks of a chart, which both renderers share. */
#ifndef LATCAST_PLAN_CHART_AXES_H
#define LATCAST_PLAN_CHART_AXES_H

#include "plan/chart/chart.h"

#define MAX_TICKS 16

struct tick {
	double position; /* 0 to 1 along the axis */
	char label[32];
};

struct axis {
	double low, high; /* base-10 logarithms if `log` is set */
	bool log;
	int tick_count;
	struct tick ticks[MAX_TICKS];
};

struct axes {
	struct axis x, y;
	char x_label[96]; /* the chart's label, or the date that the tick labels omit */
};

/* Chooses the ranges, and about `x_ticks` and `y_ticks` ticks at most. */
void axes_fit(const struct chart *chart, int x_ticks, int y_ticks, struct axes *axes);
/* Where point `index` lies, from 0 to 1 rightward and upward. False if it is left out. */
bool axes_place(const struct axes *axes, const struct trace *trace, size_t index, double *x,
                double *y);

#endif

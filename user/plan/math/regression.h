/* Straight lines through points. `x` never falls, and its first and last differ. */
#ifndef LATCAST_PLAN_MATH_REGRESSION_H
#define LATCAST_PLAN_MATH_REGRESSION_H

#include <stddef.h>

struct straight_line {
	double at_zero, slope;
};

static inline double line_at(struct straight_line line, double x)
{
	return line.at_zero + line.slope * x;
}

/* The line of least pinball loss, with `share` of the points below it. `scratch` holds `count`. */
struct straight_line fit_quantile(const double *x, const double *y, size_t count, double share,
                                  double *scratch);

/* A least-squares line, and how far noise alone would move it. */
struct trend {
	struct straight_line line;
	double count, mean_x, x_squares;
	double scatter; /* the residuals' deviation, enlarged where they come in runs */
};

/* `count` is at least 4. */
struct trend fit_trend(const double *x, const double *y, size_t count);
/* Student's t for this many points, as rare as `deviations` are in a normal variable. */
double trend_threshold(const struct trend *trend, double deviations);
double trend_slope_error(const struct trend *trend);
double trend_error_at(const struct trend *trend, double x);

#endif

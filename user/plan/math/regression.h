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

/* A least-squares line, with what its standard errors need. */
struct trend {
	struct straight_line line;
	double count, mean_x, x_squares;
	double scatter; /* the residuals' standard deviation, inflated for autocorrelation */
};

/* `count` is at least 4. */
struct trend fit_trend(const double *x, const double *y, size_t count);
/*
 * Returns the critical value of Student's t that has the same tail probability as `deviations` in a
 * normal distribution.
 */
double trend_threshold(const struct trend *trend, double deviations);
double trend_slope_error(const struct trend *trend);
double trend_error_at(const struct trend *trend, double x);

#endif

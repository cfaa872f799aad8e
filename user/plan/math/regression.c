#include "plan/math/regression.h"

#include <math.h>
#include <string.h>

#include "util/order.h"

/* The search ends when the line is known to this share of the data's spread. */
#define RESOLUTION 1e-10
/* The cap on the residuals' autocorrelation. More than this usually means a curve, not noise. */
#define MAX_RUN_CORRELATION 0.8

struct points {
	const double *x, *y;
	size_t count;
	double share;
	double *scratch;
};

/* For a given slope, the best intercept is a quantile of the residuals. */
static double best_intercept(const struct points *points, double slope)
{
	for (size_t i = 0; i < points->count; i++)
		points->scratch[i] = points->y[i] - slope * points->x[i];
	return select_nth(points->scratch, points->count,
	                  (size_t)(points->share * (double)points->count));
}

/*
 * Returns minus a subgradient of the pinball loss with respect to the slope, at the best intercept:
 * positive if a steeper line fits better. Points above the line weigh `share`, those below `share`
 * - 1, and those on it make the weights sum to zero. Unlike the loss, this is not swamped by one
 * huge value.
 */
static double slope_descent(const struct points *points, double slope)
{
	double intercept = best_intercept(points, slope);
	double all_x = 0, below_x = 0, on_x = 0;
	size_t below = 0, on = 0;

	for (size_t i = 0; i < points->count; i++) {
		double x = points->x[i], left = points->y[i] - slope * x;
		int is_below = left < intercept;

		all_x += x;
		below += is_below;
		below_x += is_below * x;
		if (left == intercept) {
			on++;
			on_x += x;
		}
	}
	return points->share * all_x - below_x -
	       (points->share * (double)points->count - (double)below) * on_x / fmax((double)on, 1);
}

/* The interquartile range, or the whole range if that is 0. */
static double spread_of(const struct points *points)
{
	double *y = memcpy(points->scratch, points->y, points->count * sizeof(*y));
	double spread = quantile(y, points->count, 0.75) - quantile(y, points->count, 0.25);

	return spread > 0 ? spread : quantile(y, points->count, 1) - quantile(y, points->count, 0);
}

/* The loss is convex in the slope, so bisection finds its minimum in linear time. */
struct straight_line fit_quantile(const double *x, const double *y, size_t count, double share,
                                  double *scratch)
{
	const struct points points = {x, y, count, share, scratch};
	double unit = spread_of(&points) / (x[count - 1] - x[0]);
	double direction = copysign(1, slope_descent(&points, 0));
	double flat = 0, steep = unit, intercept;

	while (steep > 0 && isfinite(4 * steep) &&
	       direction * slope_descent(&points, direction * steep) > 0) {
		flat = steep;
		steep *= 4;
	}
	for (int round = 0; round < 100 && steep - flat > RESOLUTION * fmax(unit, flat); round++) {
		double middle = (flat + steep) / 2;

		if (direction * slope_descent(&points, direction * middle) > 0)
			flat = middle;
		else
			steep = middle;
	}
	/* Take the flatter bound, so that a level line comes out exactly level. */
	intercept = best_intercept(&points, direction * flat);
	if (fabs(intercept) <= (steep - flat) * x[count - 1])
		intercept = 0; /* zero within the precision of the search */
	return (struct straight_line){intercept, direction * flat};
}

struct trend fit_trend(const double *x, const double *y, size_t count)
{
	struct trend trend = {.count = (double)count};
	double mean_y = 0, products = 0, squares = 0, lagged = 0, previous = 0, correlation = 0;

	for (size_t i = 0; i < count; i++) {
		trend.mean_x += x[i] / trend.count;
		mean_y += y[i] / trend.count;
	}
	for (size_t i = 0; i < count; i++) {
		trend.x_squares += (x[i] - trend.mean_x) * (x[i] - trend.mean_x);
		products += (x[i] - trend.mean_x) * (y[i] - mean_y);
	}
	trend.line.slope = products / trend.x_squares;
	trend.line.at_zero = mean_y - trend.line.slope * trend.mean_x;
	for (size_t i = 0; i < count; i++) {
		double residual = y[i] - line_at(trend.line, x[i]);

		squares += residual * residual;
		lagged += residual * previous;
		previous = residual;
	}
	/* Fitting a line biases the residuals' autocorrelation down by about 2 / count. */
	if (squares > 0)
		correlation =
			fmin(fmax(lagged / squares + 2 / trend.count, 0), MAX_RUN_CORRELATION);
	trend.scatter = sqrt(squares / (trend.count - 2) * (1 + correlation) / (1 - correlation));
	return trend;
}

double trend_threshold(const struct trend *trend, double deviations)
{
	double freedom = trend->count - 2;

	/*
	 * An approximation, within 2% for 4 or more degrees of freedom at the critical values in
	 * use.
	 */
	return sqrt(freedom * expm1(deviations * deviations * (freedom - 1.5) /
	                            ((freedom - 1) * (freedom - 1))));
}

double trend_slope_error(const struct trend *trend)
{
	return trend->scatter / sqrt(trend->x_squares);
}

double trend_error_at(const struct trend *trend, double x)
{
	return trend->scatter * sqrt(1 / trend->count +
	                             (x - trend->mean_x) * (x - trend->mean_x) / trend->x_squares);
}

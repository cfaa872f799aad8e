#include "plan/math/regression.h"

#include <math.h>
#include <string.h>

#include "util/order.h"

/* The search ends when the line is known to this share of the data's spread. */
#define RESOLUTION 1e-10
/* Beyond this, runs are a curve in the data more often than noise. */
#define MAX_RUN_CORRELATION 0.8

struct points {
	const double *x, *y;
	size_t count;
	double share;
	double *scratch;
};

/* For a given slope, the best intercept is a quantile of what the slope leaves. */
static double best_intercept(const struct points *points, double slope)
{
	for (size_t i = 0; i < points->count; i++)
		points->scratch[i] = points->y[i] - slope * points->x[i];
	return select_nth(points->scratch, points->count,
	                  (size_t)(points->share * (double)points->count));
}

/*
 * Positive if a steeper line has less loss, negative if a flatter one: minus a subgradient of the
 * loss at the best intercept. Points above pull with the share and those below with share - 1; the
 * ones on the line take up the balance. Unlike the loss, this is not swamped by one huge value.
 */
static double pull(const struct points *points, double slope)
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
	double direction = copysign(1, pull(&points, 0));
	double flat = 0, steep = unit, intercept;

	while (steep > 0 && isfinite(4 * steep) &&
	       direction * pull(&points, direction * steep) > 0) {
		flat = steep;
		steep *= 4;
	}
	for (int round = 0; round < 100 && steep - flat > RESOLUTION * fmax(unit, flat); round++) {
		double middle = (flat + steep) / 2;

		if (direction * pull(&points, direction * middle) > 0)
			flat = middle;
		else
			steep = middle;
	}
	/* The flatter end, so that a level line comes out exactly level. */
	intercept = best_intercept(&points, direction * flat);
	if (fabs(intercept) <= (steep - flat) * x[count - 1])
		intercept = 0; /* as far as the search can tell */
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
	/* Fitting a line hides about 2 / count of the correlation. */
	if (squares > 0)
		correlation =
			fmin(fmax(lagged / squares + 2 / trend.count, 0), MAX_RUN_CORRELATION);
	trend.scatter = sqrt(squares / (trend.count - 2) * (1 + correlation) / (1 - correlation));
	return trend;
}

double trend_threshold(const struct trend *trend, double deviations)
{
	double freedom = trend->count - 2;

	/* An approximation, within 2% from 4 degrees of freedom at the deviations in use. */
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

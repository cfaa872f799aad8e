#include "outlook/demand.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

#define WINDOWS_PER_LONG_POINT 30
#define RECENT_POINTS          3
#define MIN_POINTS             6
#define MIN_STANDARD_ERRORS    2.7
#define FALLEN_SHARE           0.7
#define STEP_ERROR_SHARE       0.6 /* a step must leave less than this of the line's error */
#define MAX_SPANS_AHEAD        4

struct line {
	double mean_at_s, mean_rate, slope;
	double time_squares, rate_squares, residual_squares;
};

static void add_to_scale(struct demand_scale *scale, size_t windows_per_point, double now_s)
{
	if (++scale->windows < windows_per_point)
		return;
	if (scale->count == DEMAND_POINTS)
		memmove(scale->points, scale->points + 1, --scale->count * sizeof(*scale->points));
	scale->points[scale->count++] =
		(struct demand_point){now_s - scale->seconds / 2, scale->arrivals / scale->seconds};
	scale->windows = 0;
	scale->arrivals = scale->seconds = 0;
}

void demand_add(struct demand *demand, double arrivals, double seconds)
{
	/* Traffic began within the previous window, whose low rate would look like a ramp. */
	if (demand->windows_with_traffic == 1 && arrivals > 0)
		demand->scales[0].count = 0;
	demand->windows_with_traffic = arrivals > 0 ? demand->windows_with_traffic + 1 : 0;
	demand->now_s += seconds;
	for (size_t i = 0; i < DEMAND_SCALES; i++) {
		demand->scales[i].arrivals += arrivals;
		demand->scales[i].seconds += seconds;
		add_to_scale(&demand->scales[i], i ? WINDOWS_PER_LONG_POINT : 1, demand->now_s);
	}
}

static struct line fit(const struct demand_point *points, size_t count)
{
	struct line line = {0};
	double products = 0;

	for (size_t i = 0; i < count; i++) {
		line.mean_at_s += points[i].at_s / (double)count;
		line.mean_rate += points[i].rate / (double)count;
	}
	for (size_t i = 0; i < count; i++) {
		double time = points[i].at_s - line.mean_at_s,
		       rate = points[i].rate - line.mean_rate;

		line.time_squares += time * time;
		line.rate_squares += rate * rate;
		products += time * rate;
	}
	line.slope = count > 1 ? products / line.time_squares : 0;
	line.residual_squares = fmax(line.rate_squares - line.slope * products, 0);
	return line;
}

double demand_rate(const struct demand *demand)
{
	const struct demand_scale *scale = &demand->scales[0];
	size_t count = MIN(scale->count, RECENT_POINTS);

	return fit(scale->points + scale->count - count, count).mean_rate;
}

/*
 * A line fitted across a step has a slope, though the rate is flat on both sides. Returns how many
 * points come before such a step, or 0. The point that holds the step belongs to neither side.
 */
static size_t points_before_step(const struct demand_point *points, size_t count)
{
	double least = STEP_ERROR_SHARE * fit(points, count).residual_squares;
	size_t before = 0;

	for (size_t i = 1; i < count; i++) {
		double squares =
			fit(points, i - 1).rate_squares + fit(points + i, count - i).rate_squares;

		squares *= (double)(count - 2) / (double)(count - 3);
		if (squares < least) {
			least = squares;
			before = i;
		}
	}
	return before;
}

static double scale_reaches_in_s(const struct demand_scale *scale, double now_s, double rate)
{
	const struct demand_point *points = scale->points;
	size_t count = scale->count, before;
	struct line line;
	double ahead_s;

	for (;; points += before, count -= before) {
		if (count < MIN_POINTS)
			return NAN;
		line = fit(points, count);
		/* The fewer the points, the less certain is the error itself. */
		if (line.slope <=
		    MIN_STANDARD_ERRORS * (double)count / (double)(count - 2) *
		            sqrt(line.residual_squares / (double)(count - 2) / line.time_squares))
			return NAN;
		before = points_before_step(points, count);
		if (!before)
			break;
	}
	if (points[count - 1].rate <
	    FALLEN_SHARE *
	            (line.mean_rate + line.slope * (points[count - 1].at_s - line.mean_at_s)))
		return NAN;
	ahead_s = line.mean_at_s + (rate - line.mean_rate) / line.slope - now_s;
	return ahead_s <= MAX_SPANS_AHEAD * (now_s - points->at_s) ? ahead_s : NAN;
}

double demand_reaches_in_s(const struct demand *demand, double rate)
{
	double ahead_s = scale_reaches_in_s(&demand->scales[0], demand->now_s, rate);

	if (!isnan(ahead_s))
		return fmax(ahead_s, 0);
	/* The slow scale's line is half a minute old, too old to predict the next seconds. */
	ahead_s = scale_reaches_in_s(&demand->scales[1], demand->now_s, rate);
	return ahead_s > WINDOWS_PER_LONG_POINT ? ahead_s : NAN;
}

#include "plan/math/shift.h"

#include <math.h>
#include <stdbool.h>

#define MIN_ROWS   6
#define MAX_SHIFTS 4
/* A step counts if it cuts the residual sum of squares to this share of a single line's. */
#define UNEXPLAINED 0.6

struct sums {
	double count, x, y, xx, xy, yy;
};

static void add_point(struct sums *sums, double x, double y, double sign)
{
	sums->count += sign;
	sums->x += sign * x;
	sums->y += sign * y;
	sums->xx += sign * x * x;
	sums->xy += sign * x * y;
	sums->yy += sign * y * y;
}

/* The sum of squares about two parallel lines, one through each set of points. */
static double scatter(const struct sums *a, const struct sums *b)
{
	double xx = 0, xy = 0, yy = 0;

	for (int i = 0; i < 2; i++) {
		const struct sums *sums = i ? b : a;

		if (sums->count == 0)
			continue;
		xx += sums->xx - sums->x * sums->x / sums->count;
		xy += sums->xy - sums->x * sums->y / sums->count;
		yy += sums->yy - sums->y * sums->y / sums->count;
	}
	return xx > 0 ? yy - xy * xy / xx : yy;
}

/* Returns the row after `first` at which a step fits best, or 0 if none fits well enough. */
static size_t best_split(const struct history *history, size_t first, double *scratch)
{
	struct percentiles all = history_percentiles(history, first, history->rows, scratch);
	double least_days = history->bucket_days / 2, least;
	struct sums before = {0}, after = {0};
	size_t best = 0;

	/* Clip the values to p1 and p99, or one spike would dominate the sum of squares. */
	for (size_t i = first; i < history->rows; i++) {
		scratch[i] = fmin(fmax(history->values[i], all.p1), all.p99) - all.p50;
		add_point(&after, history->days[i], scratch[i], 1);
	}
	least = UNEXPLAINED * scatter(&before, &after);
	/* On a perfect line the residuals are only rounding errors. */
	if (least < 1e-6 * after.yy)
		return 0;
	for (size_t i = first; i + MIN_ROWS <= history->rows; i++) {
		if (i >= first + MIN_ROWS &&
		    history->days[i] - history->days[first] >= least_days &&
		    history_last_day(history) - history->days[i] >= least_days &&
		    scatter(&before, &after) < least) {
			least = scatter(&before, &after);
			best = i;
		}
		add_point(&before, history->days[i], scratch[i], 1);
		add_point(&after, history->days[i], scratch[i], -1);
	}
	return best;
}

/* The median of the rows after `from_day` and up to `to_day`, or NAN if there are none. */
static double median_between(const struct history *history, double from_day, double to_day,
                             double *scratch)
{
	size_t first = history_row_after(history, from_day);
	size_t end = history_row_after(history, to_day);

	return first < end ? history_percentiles(history, first, end, scratch).p50 : NAN;
}

/* A weekend is no shift: a week earlier, the load took the same step. */
static bool is_weekly(const struct history *history, struct shift shift, double *scratch)
{
	double day = history->days[shift.row], eve = history->days[shift.row - 1];
	double today = history_last_day(history), after_then, eve_then, eve_now;

	if (today - day >= 7 || day < 7)
		return false;
	after_then = median_between(history, day - 7, today - 7, scratch);
	eve_then = median_between(history, eve - 8, eve - 7, scratch);
	eve_now = median_between(history, eve - 1, eve, scratch);
	/*
	 * At the end of a surge the load is also as it was a week ago, but the day before was not.
	 */
	if (fabs(eve_then - eve_now) > fabs(shift.after - shift.before) / 2)
		return false;
	return fabs(after_then - shift.after) < fabs(after_then - shift.before);
}

/* The median of the rows from `first` up to `end`, but no more than a week's from `row`. */
static double level_near(const struct history *history, size_t row, size_t first, size_t end,
                         double *scratch)
{
	double days = fmax(7, history->bucket_days);

	while (first + MIN_ROWS < row && history->days[first] < history->days[row] - days - 1e-9)
		first++;
	while (end > row + MIN_ROWS && history->days[end - 1] > history->days[row] + days - 1e-9)
		end--;
	return history_percentiles(history, first, end, scratch).p50;
}

/* The first row after the latest step, or 0 if there is none. */
static size_t latest_step(const struct history *history, double *scratch)
{
	size_t first = 0;

	for (int i = 0; i < MAX_SHIFTS; i++) {
		struct shift shift = {.row = best_split(history, first, scratch)};

		if (!shift.row)
			break;
		shift.before = history_percentiles(history, first, shift.row, scratch).p50;
		shift.after = history_percentiles(history, shift.row, history->rows, scratch).p50;
		if (is_weekly(history, shift, scratch))
			break;
		first = shift.row;
	}
	return first;
}

struct shift shift_find(const struct history *history, double *scratch)
{
	struct shift shift = {latest_step(history, scratch), NAN, NAN};
	struct history earlier = *history;

	if (!shift.row)
		return shift;
	/* The search finds the largest step first, so it may have passed over a surge's start. */
	earlier.rows = shift.row;
	shift.before =
		level_near(history, shift.row, latest_step(&earlier, scratch), shift.row, scratch);
	shift.after = level_near(history, shift.row, shift.row, history->rows, scratch);
	return shift.before == shift.after ? (struct shift){0, NAN, NAN} : shift;
}

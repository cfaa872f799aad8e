#include "plan/math/shift.h"

#include <math.h>
#include <stdbool.h>

#define MIN_ROWS   6
#define MAX_SHIFTS 4
/* The share of the scatter about one line that a step must leave at most. */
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

/* Of the rows from `first`, the one at which a step explains most, or 0. */
static size_t best_split(const struct history *history, size_t first, double *scratch)
{
	struct percentiles all = history_percentiles(history, first, history->rows, scratch);
	double least_days = history->bucket_days / 2, least;
	struct sums before = {0}, after = {0};
	size_t best = 0;

	/* Spikes are cut off, or one of them would be all the scatter. */
	for (size_t i = first; i < history->rows; i++) {
		scratch[i] = fmin(fmax(history->values[i], all.p1), all.p99) - all.p50;
		add_point(&after, history->days[i], scratch[i], 1);
	}
	least = UNEXPLAINED * scatter(&before, &after);
	/* On a perfect line, all that is left to explain is rounding. */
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

/* A weekend is no shift: the same days a week before were as far from the old level. */
static bool is_weekly(const struct history *history, struct shift shift, double *scratch)
{
	double day = history->days[shift.row], today = history_last_day(history), then;
	size_t first = history_row_after(history, day - 7);
	size_t end = history_row_after(history, today - 7);

	if (today - day >= 7 || day < 7 || first >= end)
		return false;
	then = history_percentiles(history, first, end, scratch).p50;
	return fabs(then - shift.after) < fabs(then - shift.before);
}

struct shift shift_find(const struct history *history, double *scratch)
{
	struct shift latest = {0, NAN, NAN};

	for (int i = 0; i < MAX_SHIFTS; i++) {
		struct shift shift = {.row = best_split(history, latest.row, scratch)};

		if (!shift.row)
			break;
		shift.before = history_percentiles(history, latest.row, shift.row, scratch).p50;
		shift.after = history_percentiles(history, shift.row, history->rows, scratch).p50;
		if (shift.before == shift.after || is_weekly(history, shift, scratch))
			break;
		latest = shift;
	}
	return latest;
}

#include "plan/math/ceiling.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "util/order.h"
#include "util/units.h"

#define MIN_ROWS 8
/* Rows six hours or more apart are sparse. A ceiling with jitter needs 30 such rows at it. */
#define SPARSE_ROWS_A_WEEK 28
#define MIN_SOFT_ROWS      30
/*
 * The density of a band is compared with that of a zone this many times as wide, just beneath it.
 */
#define ZONE   3.0
#define CHANCE 2e-5
/*
 * Classes of jitter within the band, as a share of the noise beneath it. A band with more jitter
 * needs more evidence to count as a ceiling.
 */
#define EXACT 0.02
#define SHARP 0.1
#define SOFT  0.5
/* The widest band, as a share of its level, and the most drift in it, as a share of its width. */
#define WIDEST 0.12
#define DRIFT  0.35

/* A ceiling that the load last touched this long ago says nothing about today. */
#define STALE_DAYS 42

static const struct ceiling no_ceiling = {NAN, NAN, NAN, NAN};

/* The recent rows. */
struct window {
	const struct history *history;
	size_t first, rows;
	const double *sorted;
	double resolution;
	double *scratch;
};

struct band {
	double low, high, width;
};

static int by_size(const void *left, const void *right)
{
	double a = *(const double *)left, b = *(const double *)right;

	return (a > b) - (a < b);
}

/*
 * Returns the median gap between distinct values. Counts and rounded values tie even without a
 * ceiling, so no band is taken to be narrower than this.
 */
static double find_resolution(const struct window *window)
{
	size_t count = 0;

	for (size_t i = 1; i < window->rows; i++)
		if (window->sorted[i] > window->sorted[i - 1])
			window->scratch[count++] = window->sorted[i] - window->sorted[i - 1];
	return count ? select_nth(window->scratch, count, (count - 1) / 2) : 0;
}

static double count_between(const struct history *history, size_t first, size_t end, double low,
                            double high)
{
	size_t count = 0;

	for (size_t i = first; i < end; i++)
		count += history->values[i] >= low && history->values[i] <= high;
	return (double)count;
}

static double count_recent(const struct window *window, double low, double high)
{
	return count_between(window->history, window->first, window->history->rows, low, high);
}

/* Whether rows crowd into the band far more densely than into the zone beneath it. */
static bool is_crowded(const struct window *window, struct band band)
{
	double within = count_recent(window, band.low, band.high), even = 1 / (1 + ZONE);
	double all = count_recent(window, band.low - ZONE * band.width, band.high);
	double beneath = all - within;
	/* The Chernoff bound on the probability that evenly spread rows would crowd like this. */
	double surprise = within * log(within / (all * even)) +
	                  (beneath > 0 ? beneath * log(beneath / (all * (1 - even))) : 0);

	return within >= beneath && exp(-surprise) < CHANCE;
}

/* A ceiling stays where it is: the later rows in the band are as high as the earlier ones. */
static bool is_level(const struct window *window, struct band band)
{
	const struct history *history = window->history;
	size_t count = 0, half;
	double rise = 0;

	for (size_t i = window->first; i < history->rows; i++)
		if (history->values[i] >= band.low && history->values[i] <= band.high)
			window->scratch[count++] = history->values[i];
	half = count / 2;
	for (size_t i = 0; i < half; i++)
		rise += (window->scratch[count - 1 - i] - window->scratch[i]) / (double)half;
	return band.width <= WIDEST * fabs(band.high) && fabs(rise) <= DRIFT * band.width;
}

/*
 * The standard deviation of the rows beneath the band, from their second differences at a distance
 * of `lag` rows. It is 0 if too few rows are there.
 */
static double noise_at_lag(const struct window *window, struct band band, size_t lag)
{
	const struct history *history = window->history;
	const double *values = history->values;
	double *scratch = window->scratch, least;
	size_t count = 0;

	for (size_t i = 0; i < history->rows; i++)
		if (values[i] < band.low)
			scratch[count++] = values[i];
	if (count < history->rows / 10 + MIN_ROWS)
		return 0;
	/* Noise grows with the level, so the quietest hours would understate it. */
	least = quantile(scratch, count, lag == 1 ? 0.25 : 0.5);
	count = 0;
	for (size_t i = lag; i + lag < history->rows; i++) {
		double before = values[i - lag], after = values[i + lag];
		double highest = fmax(values[i], fmax(before, after));

		if (highest < band.low && highest >= least)
			scratch[count++] = fabs(before - 2 * values[i] + after);
	}
	/* In normal noise, the median of these is 1.65 deviations. */
	return count >= MIN_ROWS ? quantile(scratch, count, 0.5) / 1.65 : 0;
}

static double rows_per_week(const struct history *history)
{
	return round(7 * (double)(history->rows - 1) / history_span_days(history));
}

static bool is_sparse(const struct history *history)
{
	return rows_per_week(history) <= SPARSE_ROWS_A_WEEK;
}

static double noise_beneath(const struct window *window, struct band band)
{
	double week = rows_per_week(window->history), noise = noise_at_lag(window, band, 1);

	/* Between sparse rows, the daily or weekly cycle would pass for noise. */
	if (is_sparse(window->history) && week >= 2)
		noise = fmin(noise, noise_at_lag(window, band, (size_t)week));
	return noise;
}

static bool is_ceiling(const struct window *window, struct band band)
{
	const struct history *history = window->history;
	size_t early = history->rows / 3;
	double rows = (double)history->rows, clear = band.high + 2 * band.width, jitter, above;
	double share = count_recent(window, band.low, INFINITY) / (double)window->rows;

	/* Allow a stray reading above a ceiling, but no more than that. */
	if (!is_crowded(window, band) || !is_level(window, band) ||
	    count_recent(window, clear, INFINITY) > 1 + 0.002 * (double)window->rows)
		return false;
	above = count_between(history, 0, history->rows, clear, INFINITY);
	/* The middle 90% of normal noise spans 3.3 standard deviations. */
	jitter = band.width / 3.3 / noise_beneath(window, band);
	/*
	 * Capacity can shrink, but a flat top below a quarter of the history means that the load
	 * fell.
	 */
	if (jitter < EXACT || (jitter < SHARP && count_between(history, 0, history->rows, band.low,
	                                                       INFINITY) < rows / 3))
		return above < 0.25 * rows;
	/* A few weekdays can be that calm by chance. */
	if (is_sparse(history) && share * (double)window->rows < MIN_SOFT_ROWS)
		return false;
	/*
	 * A steady load with dips has a flat top too, so require that the load rose to this level.
	 */
	return jitter < SOFT && above <= 1 + 0.002 * rows &&
	       count_between(history, 0, early, band.low, INFINITY) / (double)early < share / 2;
}

static struct ceiling describe(const struct window *window, struct band band)
{
	const struct history *history = window->history;
	size_t count = (size_t)count_recent(window, band.low, INFINITY), last = history->rows - 1;

	while (history->values[last] < band.low)
		last--;
	return (struct ceiling){
		.level = window->sorted[window->rows - 1 - count / 2],
		.window_days = history_last_day(history) - history->days[window->first],
		.share = (double)count / (double)window->rows,
		.last_day = history->days[last],
	};
}

static struct ceiling search(const struct history *history, double days, double *scratch)
{
	static const double shares[] = {0.04, 0.06, 0.09, 0.13, 0.18, 0.22,
	                                0.26, 0.33, 0.42, 0.55, 0.7,  0.95};
	struct window window = {.history = history, .sorted = scratch};
	struct ceiling found = no_ceiling;
	double narrowest = INFINITY;

	window.first = history_row_after(history, history_last_day(history) - days);
	window.rows = history->rows - window.first;
	window.scratch = scratch + window.rows;
	if (window.rows < MIN_ROWS)
		return found;
	memcpy(scratch, history->values + window.first, window.rows * sizeof(*scratch));
	qsort(scratch, window.rows, sizeof(*scratch), by_size);
	window.resolution = find_resolution(&window);
	for (size_t i = 0; i < ARRAY_SIZE(shares); i++) {
		double rows = shares[i] * (double)window.rows;
		struct band band = {.low = scratch[window.rows - 1 - (size_t)rows],
		                    .high = scratch[window.rows - 1 - (size_t)(rows / 20)]};

		band.width = fmax(band.high - band.low, window.resolution);
		/*
		 * Prefer the band with the most rows, among those at least half as dense as the
		 * densest.
		 */
		if (band.width / rows < 2 * narrowest && is_ceiling(&window, band)) {
			narrowest = fmin(narrowest, band.width / rows);
			found = describe(&window, band);
		}
	}
	return found;
}

struct ceiling ceiling_find(const struct history *history, double *scratch)
{
	static const double longer_days[] = {14, 28, 56, 91, 182, 364};
	double span_days = history_last_day(history);
	struct ceiling found = search(history, 7, scratch);

	/* A ceiling that was reached only just now is lost among the rows of a week. */
	if (isnan(found.level))
		found = search(history, fmin(1, span_days / 4), scratch);
	/* A week may have been a quiet one, or hold too few rows, as with one a day. */
	for (size_t i = 0; isnan(found.level) && i < ARRAY_SIZE(longer_days); i++) {
		if (longer_days[i] > 0.6 * span_days)
			break;
		found = search(history, longer_days[i], scratch);
		if (span_days - found.last_day > fmin(0.75 * longer_days[i], STALE_DAYS))
			found = no_ceiling;
	}
	return found;
}

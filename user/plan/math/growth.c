#include "plan/math/growth.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "util/order.h"
#include "util/units.h"

/* One-sided critical values of the normal distribution, for p = 0.001 and p = 0.01. */
#define DATE_DEVIATIONS    3.09
#define VERDICT_DEVIATIONS 2.33
/*
 * Shares of the interquartile range: a difference too small to count, and one that means
 * congestion.
 */
#define NEGLIGIBLE 0.01
#define WELL_ABOVE 0.25
/* Inferring the upper quartile divides by 1 - skew, so a skew near 1 is unusable. */
#define MAX_SKEW 0.95
#define DAY_S    86400.0
/* A bucket this many robust deviations from the median line is an outlier. */
#define OUTLIER_DEVIATIONS 3.0
/* With fewer buckets, the median absolute deviation is too rough to find outliers by. */
#define MIN_BUCKETS_FOR_OUTLIERS 20

const int growth_percentiles[GROWTH_LINES] = {5, 10, 25, 50, 75, 90, 95};

struct buckets {
	size_t count;
	double *days; /* the time of each bucket's middle row */
	double (*percentiles)[GROWTH_LINES];
	double *figures; /* the statistic under test, one a bucket */
	double *scratch; /* holds two values a bucket */
};

double growth_default_bucket_days(double span_days, size_t rows, double step_days)
{
	static const double round_s[] = {
		0.01,  0.1,   0.5,       1,          2,          5,          10,         30,
		60,    120,   300,       600,        1800,       3600,       7200,       21600,
		43200, DAY_S, 7 * DAY_S, 14 * DAY_S, 28 * DAY_S, 91 * DAY_S, 364 * DAY_S};
	double least_days = step_days * (rows < 120 ? MIN_BUCKET_ROWS : 12);
	size_t i = 0;

	while (round_s[i] < DAY_S && round_s[i + 1] / DAY_S <= (span_days + step_days) / 12)
		i++;
	/* The 2% slack keeps jitter in a recording's times from choosing the next size. */
	while (i + 1 < ARRAY_SIZE(round_s) && round_s[i] / DAY_S < 0.98 * least_days)
		i++;
	if (round_s[i] / DAY_S < 0.98 * least_days ||
	    round_s[i] / DAY_S * 2 * MIN_BUCKETS > span_days + step_days)
		return least_days;
	return round_s[i] / DAY_S;
}

/* The row after the bucket that starts with row `first`. */
static size_t bucket_end(const struct history *history, size_t first)
{
	/* The epsilon keeps rounding from putting a row at midnight into the day before. */
	double number = floor(history->days[first] / history->bucket_days + 1e-9);
	size_t end = first + 1;

	while (end < history->rows && history->days[end] / history->bucket_days + 1e-9 < number + 1)
		end++;
	return end;
}

/*
 * Returns the fewest rows that a bucket needs. One with many rows missing saw only part of the
 * cycle, so its percentiles would be too close together.
 */
static double least_bucket_rows(const struct history *history, double *scratch)
{
	size_t count = 0;

	for (size_t first = 0, end; first < history->rows; first = end) {
		end = bucket_end(history, first);
		scratch[count++] = (double)(end - first);
	}
	return fmax(MIN_BUCKET_ROWS - 1, quantile(scratch, count, 0.5) * 0.75);
}

static void fill_buckets(const struct history *history, struct buckets *buckets, double *scratch)
{
	double least_rows = least_bucket_rows(history, scratch);

	for (size_t first = 0, end; first < history->rows; first = end) {
		size_t rows;

		end = bucket_end(history, first);
		rows = end - first;
		if ((double)rows < least_rows)
			continue;
		memcpy(scratch, history->values + first, rows * sizeof(*scratch));
		for (int line = 0; line < GROWTH_LINES; line++)
			buckets->percentiles[buckets->count][line] =
				quantile(scratch, rows, growth_percentiles[line] / 100.0);
		buckets->days[buckets->count++] = history->days[first + rows / 2];
	}
}

static void find_skew(const struct history *history, struct buckets *buckets, struct growth *growth)
{
	size_t count = 0, i;

	for (i = 0; i < buckets->count && buckets->days[i] <= history->baseline_days; i++) {
		const double *at = buckets->percentiles[i];

		if (at[LINE_Q3] > at[LINE_Q1])
			buckets->figures[count++] = (at[LINE_Q3] + at[LINE_Q1] - 2 * at[LINE_Q2]) /
			                            (at[LINE_Q3] - at[LINE_Q1]);
	}
	growth->baseline_buckets = i;
	growth->skew = count ? quantile(buckets->figures, count, 0.5) : NAN;
}

static bool slope_is_significant(const double *days, const double *figures, size_t count)
{
	struct trend trend = fit_trend(days, figures, count);

	return trend.line.slope >
	       trend_threshold(&trend, DATE_DEVIATIONS) * trend_slope_error(&trend);
}

/* Rows are far from independent, so noise is judged by how whole buckets differ. */
static bool figures_rise(const struct buckets *buckets)
{
	return slope_is_significant(buckets->days, buckets->figures, buckets->count);
}

/* The same without the outliers, since one surge or outage inflates the least-squares error. */
static bool inliers_rise(const struct buckets *buckets)
{
	double *days = buckets->scratch, *figures = days + buckets->count, deviation;
	struct straight_line median;
	size_t kept = 0;

	if (buckets->count < MIN_BUCKETS_FOR_OUTLIERS)
		return false;
	median = fit_quantile(buckets->days, buckets->figures, buckets->count, 0.5, figures);
	for (size_t i = 0; i < buckets->count; i++)
		figures[i] = fabs(buckets->figures[i] - line_at(median, buckets->days[i]));
	/* In normal noise, the median absolute deviation is 0.6745 standard deviations. */
	deviation = quantile(figures, buckets->count, 0.5) / 0.6745;
	for (size_t i = 0; i < buckets->count; i++) {
		if (fabs(buckets->figures[i] - line_at(median, buckets->days[i])) <=
		    OUTLIER_DEVIATIONS * deviation) {
			days[kept] = buckets->days[i];
			figures[kept++] = buckets->figures[i];
		}
	}
	return deviation > 0 && slope_is_significant(days, figures, kept);
}

static bool percentile_rises(struct buckets *buckets, int line)
{
	for (size_t i = 0; i < buckets->count; i++)
		buckets->figures[i] = buckets->percentiles[i][line];
	return figures_rise(buckets) || inliers_rise(buckets);
}

static enum pair_course follow_pair(const struct history *history, struct buckets *buckets,
                                    int pair, struct growth *growth)
{
	int upper = GROWTH_LINES - 1 - pair;
	double width = growth->lines[upper].at_zero - growth->lines[pair].at_zero;
	double closing = growth->lines[pair].slope - growth->lines[upper].slope;

	growth->meeting_days[pair] = NAN;
	if (closing <= 0 || width <= 0)
		return PAIR_DIVERGES;
	for (size_t i = 0; i < buckets->count; i++)
		buckets->figures[i] =
			buckets->percentiles[i][pair] - buckets->percentiles[i][upper];
	if (closing * history_last_day(history) <= NEGLIGIBLE * width || !figures_rise(buckets))
		return PAIR_NOISE;
	if (growth->lines[pair].slope <= 0)
		return PAIR_SHRINKS;
	growth->meeting_days[pair] = width / closing;
	return PAIR_MEETS;
}

static void find_saturation(const struct history *history, struct buckets *buckets,
                            struct growth *growth)
{
	double days[GROWTH_PAIRS];
	size_t count = 0;

	for (int pair = 0; pair < GROWTH_PAIRS; pair++) {
		growth->courses[pair] = follow_pair(history, buckets, pair, growth);
		if (growth->courses[pair] == PAIR_MEETS)
			days[count++] = growth->meeting_days[pair];
	}
	growth->earliest_day = count ? quantile(days, count, 0) : NAN;
	growth->median_day = count ? quantile(days, count, 0.5) : NAN;
	growth->latest_day = count ? quantile(days, count, 1) : NAN;
}

/* These two are linear in the quartiles, so they apply to slopes as well as to values. */
static double infer_q3(double q1, double q2, double skew)
{
	return skew <= MAX_SKEW ? (2 * q2 - q1 * (1 + skew)) / (1 - skew) : NAN;
}

static double infer_fence(double q1, double q2, double skew)
{
	double q3 = infer_q3(q1, q2, skew);

	return q3 + 1.5 * (q3 - q1);
}

static void infer_lines(struct growth *growth)
{
	struct straight_line q1 = growth->lines[LINE_Q1], q2 = growth->lines[LINE_Q2];

	growth->inferred_q3.at_zero = infer_q3(q1.at_zero, q2.at_zero, growth->skew);
	growth->inferred_q3.slope = infer_q3(q1.slope, q2.slope, growth->skew);
	growth->inferred_fence.at_zero = infer_fence(q1.at_zero, q2.at_zero, growth->skew);
	growth->inferred_fence.slope = infer_fence(q1.slope, q2.slope, growth->skew);
}

/* Whether the inferred upper quartile tops the fitted one by `share`, and by more than noise. */
static bool is_held_down(const struct growth *growth, const struct trend *excess, double day,
                         double share)
{
	double inferred = line_at(growth->inferred_q3, day);
	double above = inferred - line_at(growth->lines[LINE_Q3], day);
	/* The skew is a median of the baseline's buckets, and so has an error of its own. */
	double error = hypot(trend_error_at(excess, day),
	                     excess->scatter * sqrt(M_PI_2 / (double)growth->baseline_buckets));

	return above > share * fabs(inferred - line_at(growth->lines[LINE_Q1], day)) &&
	       above > trend_threshold(excess, VERDICT_DEVIATIONS) * error &&
	       above > 1e-9 * fabs(inferred);
}

static enum verdict judge(const struct history *history, struct buckets *buckets,
                          const struct growth *growth)
{
	double today = history_last_day(history), horizon = today + history->horizon_days;
	/*
	 * This is more reliable than `excess`, which is a small difference of three noisy
	 * quartiles.
	 */
	bool meets_soon = growth->median_day <= horizon;
	struct trend excess;

	/* Once the quartiles have met, the lower ones no longer reflect the demand. */
	if (growth->median_day <= today)
		return VERDICT_CONGESTED;
	if (isnan(growth->inferred_q3.slope))
		return meets_soon ? VERDICT_CONSTRAINED : VERDICT_UNKNOWN;
	for (size_t i = 0; i < buckets->count; i++) {
		const double *at = buckets->percentiles[i];

		buckets->figures[i] =
			infer_q3(at[LINE_Q1], at[LINE_Q2], growth->skew) - at[LINE_Q3];
	}
	excess = fit_trend(buckets->days, buckets->figures, buckets->count);
	if (is_held_down(growth, &excess, today, WELL_ABOVE))
		return VERDICT_CONGESTED;
	if (meets_soon || is_held_down(growth, &excess, today, NEGLIGIBLE) ||
	    is_held_down(growth, &excess, horizon, NEGLIGIBLE))
		return VERDICT_CONSTRAINED;
	return VERDICT_UNCONSTRAINED;
}

static double find_limit_day(const struct history *history, struct buckets *buckets,
                             const struct growth *growth)
{
	struct straight_line fence = growth->inferred_fence;
	double day = (history->limit - fence.at_zero) / fence.slope;

	if (line_at(fence, history_last_day(history)) >= history->limit)
		return fence.at_zero >= history->limit ? 0 : day;
	if (isnan(day) || fence.slope <= 0)
		return NAN;
	/* The median is far steadier than the fence, and shows growth sooner. */
	if (percentile_rises(buckets, LINE_Q2))
		return day;
	for (size_t i = 0; i < buckets->count; i++)
		buckets->figures[i] = infer_fence(buckets->percentiles[i][LINE_Q1],
		                                  buckets->percentiles[i][LINE_Q2], growth->skew);
	return figures_rise(buckets) ? day : NAN;
}

static int analyse(const struct history *history, struct buckets *buckets, double *scratch,
                   void (*on_line)(int line), struct growth *growth)
{
	fill_buckets(history, buckets, scratch);
	growth->buckets = buckets->count;
	find_skew(history, buckets, growth);
	if (growth->buckets < MIN_BUCKETS || !growth->baseline_buckets)
		return -ERANGE;
	for (int line = 0; line < GROWTH_LINES; line++) {
		if (on_line)
			on_line(line);
		growth->lines[line] = fit_quantile(history->days, history->values, history->rows,
		                                   growth_percentiles[line] / 100.0, scratch);
	}
	find_saturation(history, buckets, growth);
	infer_lines(growth);
	growth->load_rises = percentile_rises(buckets, LINE_Q1);
	growth->verdict = judge(history, buckets, growth);
	growth->limit_day = find_limit_day(history, buckets, growth);
	return 0;
}

int growth_analyse(const struct history *history, void (*on_line)(int line), struct growth *growth)
{
	size_t most = history->rows / (MIN_BUCKET_ROWS - 1) + 1;
	struct buckets buckets = {.days = calloc(most, sizeof(*buckets.days)),
	                          .percentiles = calloc(most, sizeof(*buckets.percentiles)),
	                          .figures = calloc(most, sizeof(*buckets.figures))};
	double *scratch = calloc(history->rows, sizeof(*scratch));
	int error = -ENOMEM;

	*growth = (struct growth){0};
	buckets.scratch = scratch;
	if (buckets.days && buckets.percentiles && buckets.figures && scratch)
		error = analyse(history, &buckets, scratch, on_line, growth);
	free(buckets.days);
	free(buckets.percentiles);
	free(buckets.figures);
	free(scratch);
	return error;
}

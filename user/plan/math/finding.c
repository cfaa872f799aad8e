#include "plan/math/finding.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

/* Two weeks, less some slack for a late first row or an early last one. */
#define TWO_WEEKS_DAYS 13.5
/*
 * A ceiling means congested if this share of the recent rows is at it, and the last of them is no
 * older than a long weekend. Otherwise it means constrained.
 */
#define CONGESTED_SHARE 0.1
#define CONGESTED_DAYS  3.5
/* The limit counts as passed when this share of the recent rows is above it. Fewer are spikes. */
#define LIMIT_SHARE 0.05
/* Peaks lag clearly if they grow by less than this share of the quiet hours' growth. */
#define CLEAR_LAG 0.67

/*
 * Takes the percentiles of the history's first and last period. That is a week if there are two, so
 * that both hold the same weekdays.
 */
static void compare_ends(const struct history *history, double *scratch, struct finding *finding)
{
	double span_days = history_span_days(history);
	double days = span_days >= TWO_WEEKS_DAYS ? 7
	              : span_days >= 3            ? floor(span_days / 3)
	                                          : span_days / 3;
	size_t end = history_row_after(history, history->days[0] + days - 1e-8);
	size_t first = history_row_after(history, history_last_day(history) - days);

	finding->period_days = days;
	finding->first = history_percentiles(history, 0, end ? end : 1, scratch);
	finding->last = history_percentiles(history, first - (first == history->rows),
	                                    history->rows, scratch);
}

/* Whether p90 grew by less than `share` of what p25 did, in percent where that is defined. */
static bool peaks_lag(const struct percentiles *first, const struct percentiles *last, double share)
{
	if (first->p25 > 0)
		return last->p90 / first->p90 - 1 < share * (last->p25 / first->p25 - 1);
	return last->p90 - first->p90 < share * (last->p25 - first->p25);
}

static struct percentiles fitted_percentiles(const struct growth *growth, double day)
{
	return (struct percentiles){.p25 = line_at(growth->lines[LINE_Q1], day),
	                            .p90 = line_at(growth->lines[LINE_P90], day)};
}

/*
 * If no percentiles meet, the only sign is a small change in the quartile skew, which seasons and
 * surges cause too. Then the peaks must lag clearly, both at the ends and in the fitted lines.
 */
static bool peaks_are_held_down(const struct history *history, const struct finding *finding)
{
	struct percentiles start = fitted_percentiles(&finding->growth, history->days[0]);
	struct percentiles end = fitted_percentiles(&finding->growth, history_last_day(history));

	if (!isnan(finding->growth.median_day))
		return peaks_lag(&finding->first, &finding->last, 1);
	return peaks_lag(&finding->first, &finding->last, CLEAR_LAG) &&
	       peaks_lag(&start, &end, CLEAR_LAG);
}

static bool all_pairs_meet(const struct growth *growth)
{
	for (int pair = 0; pair < GROWTH_PAIRS; pair++)
		if (growth->courses[pair] != PAIR_MEETS)
			return false;
	return true;
}

/*
 * Checks the lines' verdict against the rows. Saturation means that the load rises while its peaks
 * cannot, and lines can converge for other reasons too.
 */
static enum basis check_lines(const struct history *history, const struct finding *finding)
{
	const struct growth *growth = &finding->growth;
	double span_days = history_span_days(history);

	if (growth->verdict <= VERDICT_UNCONSTRAINED && isnan(growth->median_day))
		return BASIS_LINES;
	if (!growth->load_rises || finding->last.p25 <= finding->first.p25)
		return BASIS_NO_GROWTH;
	if (!peaks_are_held_down(history, finding))
		return BASIS_FREE_PEAKS;
	return span_days >= TWO_WEEKS_DAYS || all_pairs_meet(growth) ? BASIS_LINES
	                                                             : BASIS_TOO_SHORT;
}

static void drop_dates(struct growth *growth)
{
	growth->earliest_day = growth->median_day = growth->latest_day = NAN;
}

/* Sets the verdict from the rows since the level shift. Returns what growth_analyse() does. */
static int judge_lines(const struct history *whole, double *scratch, struct finding *finding)
{
	struct history history = *whole;
	size_t row = finding->shift.row;
	int error = 0;

	history.days += row;
	history.values += row;
	history.rows -= row;
	history.baseline_days = history.days[0] + history_span_days(&history) / 3;
	compare_ends(&history, scratch, finding);
	if (row)
		error = growth_analyse(&history, NULL, &finding->growth);
	finding->has_lines = !error;
	if (error) {
		finding->basis = BASIS_SHIFT;
		finding->growth.limit_day = NAN;
	} else {
		finding->basis = check_lines(&history, finding);
	}
	if (finding->basis == BASIS_LINES) {
		finding->verdict = finding->growth.verdict;
		return 0;
	}
	drop_dates(&finding->growth);
	/* A load that fell has shown that there is room above it. */
	if (finding->basis == BASIS_TOO_SHORT ||
	    (finding->basis == BASIS_SHIFT && finding->shift.after > finding->shift.before))
		finding->verdict = VERDICT_UNKNOWN;
	else
		finding->verdict = VERDICT_UNCONSTRAINED;
	return error;
}

static void overrule(struct finding *finding, enum verdict verdict, enum basis basis)
{
	if (verdict >= finding->verdict) {
		finding->verdict = verdict;
		finding->basis = basis;
	}
}

static void judge_ceilings(const struct history *history, const struct growth *whole,
                           struct finding *finding)
{
	const struct ceiling *ceiling = &finding->ceiling;
	struct straight_line q3 = whole->lines[LINE_Q3];
	double today = history_last_day(history);

	if (line_at(q3, today) >= history->ceiling)
		overrule(finding, VERDICT_CONGESTED, BASIS_KNEE);
	else if (line_at(q3, today + history->horizon_days) >= history->ceiling)
		overrule(finding, VERDICT_CONSTRAINED, BASIS_KNEE);
	if (!isnan(ceiling->level))
		overrule(finding,
		         ceiling->share >= CONGESTED_SHARE &&
		                         today - ceiling->last_day < CONGESTED_DAYS
		                 ? VERDICT_CONGESTED
		                 : VERDICT_CONSTRAINED,
		         BASIS_CEILING);
}

/* Returns the day on which the rows from `first` on first reach the limit, or NAN if too few do. */
static double day_limit_seen(const struct history *history, size_t first)
{
	double day = NAN;
	size_t above = 0;

	for (size_t row = first; row < history->rows; row++)
		if (history->values[row] >= history->limit && !above++)
			day = history->days[row];
	return above >= 3 && (double)above >= LIMIT_SHARE * (double)(history->rows - first) ? day
	                                                                                    : NAN;
}

static void judge_limit(const struct history *history, struct finding *finding)
{
	double today = history_last_day(history), since = history->days[finding->shift.row];
	double seen = NAN;

	for (int i = 0; i < 2 && isnan(seen); i++) {
		double days = i ? history->bucket_days : finding->period_days;
		size_t first = history_row_after(history, today - days);

		seen = day_limit_seen(history,
		                      first > finding->shift.row ? first : finding->shift.row);
	}
	finding->limit_day = finding->growth.limit_day < since ? since : finding->growth.limit_day;
	finding->over_limit_day = NAN;
	if (isnan(seen))
		return;
	finding->over_limit_day = fmin(seen, day_limit_seen(history, finding->shift.row));
	if (!(finding->limit_day <= today))
		finding->limit_day = finding->over_limit_day;
	if (finding->verdict < VERDICT_CONSTRAINED)
		overrule(finding, VERDICT_CONSTRAINED, BASIS_LIMIT);
}

bool finding_make(const struct history *history, const struct growth *whole,
                  struct finding *finding)
{
	double *scratch = calloc(2 * history->rows, sizeof(*scratch));
	int error;

	if (!scratch)
		return false;
	*finding = (struct finding){.growth = *whole};
	finding->ceiling = ceiling_find(history, scratch);
	finding->shift = shift_find(history, scratch);
	error = judge_lines(history, scratch, finding);
	judge_ceilings(history, whole, finding);
	judge_limit(history, finding);
	free(scratch);
	return error != -ENOMEM;
}

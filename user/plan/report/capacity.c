/* The text report of `capacity`. */
#include <string.h>

#include "plan/report/capacity.h"
#include "util/order.h"
#include "util/units.h"

static struct short_text format_days(double days)
{
	return format_duration(days * MS_PER_DAY * NS_PER_MS);
}

/* Formats the date alone, or with the time of day if the history is shorter than a week. */
static struct short_text format_day(const struct capacity *capacity, double day)
{
	double unix_ms = capacity_time_ms(capacity, day);
	struct short_text result = {"a date after 9999"};

	if (!isnan(unix_ms))
		result = format_time(llround(unix_ms), false);
	if (!isnan(unix_ms) && capacity_last_day(capacity) >= 7)
		result.text[strcspn(result.text, "T")] = '\0';
	return result;
}

struct short_text format_shed_above(const struct knee *knee)
{
	return format_duration(round_to_digits(knee->shed_above_us, 2) * NS_PER_US);
}

static void say_knee(const struct knee *knee)
{
	static const char *const reasons[] = {
		[KNEE_TOO_FEW_ROWS] = "too few rows have both a rate and a latency",
		[KNEE_STEADY_RATE] =
			"the rate hardly varies; record a ramp from light load to heavy",
		[KNEE_NOT_NEAR] = "the data never nears one, as latency does not take off at the "
				  "highest rates",
		[KNEE_EXCEEDED] = "latency took off at rates that the service has often exceeded, "
				  "so its capacity changed during the recording",
	};

	if (knee->finding != KNEE_FOUND) {
		say("No knee: %s.", reasons[knee->finding]);
	} else {
		say("The knee: capacity is about %s requests a second, and latency rises from %s "
		    "when idle. To shed near it, try this, at first with --dry-run:",
		    format_amount(round_to_digits(knee->capacity, 3)).text,
		    format_duration(knee_latency_us(knee, 0) * NS_PER_US).text);
		printf("\n    --shed-above %s\n\n", format_shed_above(knee).text);
	}
	if (!isnan(knee->mean_workload))
		say("The rate reached %s a second. The workload (concurrency) was %.3g on "
		    "average while there were requests, and %s at its peak.",
		    format_amount(knee->peak_rate).text, knee->mean_workload,
		    format_amount(round_to_digits(knee->peak_workload, 3)).text);
	putchar('\n');
}

static void say_saturation(const struct capacity *capacity)
{
	static const char *const reasons[] = {
		[PAIR_DIVERGES] = "do not converge",
		[PAIR_NOISE] = "converge by no more than noise",
		[PAIR_SHRINKS] = "converge only because the load is shrinking",
		[PAIR_MEETS] = "converge, but the rows do not confirm it",
	};
	const struct growth *growth = &capacity->finding.growth;
	double ahead_days = growth->median_day - capacity_last_day(capacity);
	enum pair_course course = PAIR_DIVERGES;

	for (int pair = 0; pair < GROWTH_PAIRS; pair++)
		if (growth->courses[pair] > course)
			course = growth->courses[pair];
	if (isnan(growth->median_day)) {
		say("No saturation date: the upper and lower percentiles %s.", reasons[course]);
		return;
	}
	say("Saturation %s around %s, %s %s the last row%s. The range is %s to %s.",
	    ahead_days > 0 ? "is expected" : "was reached",
	    format_day(capacity, growth->median_day).text, format_days(fabs(ahead_days)).text,
	    ahead_days > 0 ? "after" : "before",
	    growth->median_day > capacity_horizon_day(capacity) ? " and beyond the horizon" : "",
	    format_day(capacity, growth->earliest_day).text,
	    format_day(capacity, growth->latest_day).text);
}

static void say_lines(const struct capacity *capacity)
{
	const struct growth *growth = &capacity->finding.growth;
	struct short_text horizon = format_days(capacity->history.horizon_days);
	double today = capacity_last_day(capacity);

	if (growth->verdict == VERDICT_UNKNOWN)
		say("No verdict: no ceiling shows, and the baseline's quartiles are too close "
		    "together to infer demand from.");
	else if (growth->verdict == VERDICT_UNCONSTRAINED)
		say("Verdict: unconstrained. No ceiling shows, and up to %s ahead the upper "
		    "quartile "
		    "keeps up with the demand that the lower ones imply, noise aside.",
		    horizon.text);
	else if (growth->verdict == VERDICT_CONSTRAINED &&
	         growth->median_day <= capacity_horizon_day(capacity))
		say("Verdict: constrained. The percentiles meet within the horizon of %s.",
		    horizon.text);
	else if (growth->verdict == VERDICT_CONSTRAINED)
		say("Verdict: constrained. Within %s, the demand that the lower quartiles imply "
		    "overtakes the upper one: something is holding the peaks down.",
		    horizon.text);
	else if (growth->median_day <= today)
		say("Verdict: congested. The percentiles have met, so demand is above what is "
		    "served.");
	else
		say("Verdict: congested. The lower quartiles imply an upper one of %s by now, and "
		    "only %s is served.",
		    format_amount(line_at(growth->inferred_q3, today)).text,
		    format_amount(line_at(growth->lines[LINE_Q3], today)).text);
}

static void say_verdict(const struct capacity *capacity)
{
	const struct finding *finding = &capacity->finding;
	const struct ceiling *ceiling = &finding->ceiling;
	bool congested = finding->verdict == VERDICT_CONGESTED;

	switch (finding->basis) {
	case BASIS_LINES:
		say_lines(capacity);
		break;
	case BASIS_KNEE:
		if (congested)
			say("Verdict: congested. The upper quartile's line has reached the knee.");
		else
			say("Verdict: constrained. The upper quartile reaches the knee within %s.",
			    format_days(capacity->history.horizon_days).text);
		break;
	case BASIS_CEILING:
		say("Verdict: %s. The load is cut off at a ceiling near %s: %.0f%% of the rows of "
		    "the last %s lie flat there, most recently at %s. Demand above it does not "
		    "show.",
		    congested ? "congested" : "constrained", format_amount(ceiling->level).text,
		    100 * ceiling->share, format_days(ceiling->window_days).text,
		    format_time(
			    llround(capacity->series.times_ms[0] + ceiling->last_day * MS_PER_DAY),
			    false)
		            .text);
		break;
	case BASIS_NO_GROWTH:
		say("Verdict: unconstrained. No ceiling shows, and the load rises by no more than "
		    "noise.");
		break;
	case BASIS_FREE_PEAKS:
		say("Verdict: unconstrained. No ceiling shows, and the peaks have grown about as "
		    "fast as "
		    "the quiet hours.");
		break;
	case BASIS_SHIFT:
		if (finding->verdict == VERDICT_UNKNOWN)
			say("No verdict: no ceiling shows, but the history since the load stepped "
			    "up "
			    "is too short to tell where it is heading.");
		else
			say("Verdict: unconstrained. The load has fallen, and the service has "
			    "carried "
			    "more before.");
		break;
	case BASIS_TOO_SHORT:
		say("No verdict: the peaks lag behind a rising load, but the history is too short "
		    "to tell that from a daily or weekly cycle. Give it two weeks.");
		break;
	case BASIS_LIMIT:
		say("Verdict: constrained, by that limit. No ceiling shows in the rows "
		    "themselves.");
	}
}

static void say_evidence(const struct capacity *capacity)
{
	const struct finding *finding = &capacity->finding;
	const struct shift *shift = &finding->shift;
	double span_days = capacity_last_day(capacity) - capacity->days[shift->row];

	if (shift->row)
		say("The level %s from %s to %s around %s. The answer rests on the rows since "
		    "then; the lines below span them all.",
		    shift->after < shift->before ? "fell" : "rose",
		    format_amount(shift->before).text, format_amount(shift->after).text,
		    format_day(capacity, capacity->days[shift->row]).text);
	if (!finding->has_lines || span_days == 0)
		return;
	say("From the first %s%s to the last, the off-peak load (p25) went from %s to %s, and the "
	    "peaks (p90) from %s to %s.%s",
	    finding->period_days == 7 ? "week" : format_days(finding->period_days).text,
	    shift->row ? " of those" : "", format_amount(finding->first.p25).text,
	    format_amount(finding->last.p25).text, format_amount(finding->first.p90).text,
	    format_amount(finding->last.p90).text,
	    finding->period_days < 7 && finding->verdict == VERDICT_UNCONSTRAINED
	            ? " Under two weeks are too short to tell slow growth from the weekly cycle."
	            : "");
}

static void say_limit(const struct capacity *capacity)
{
	const struct finding *finding = &capacity->finding;
	double day = finding->limit_day, limit = capacity->history.limit;

	if (!isnan(finding->over_limit_day))
		say("The limit is passed: the load is already above %.15g, since %s.", limit,
		    finding->over_limit_day > 0 ? format_day(capacity, finding->over_limit_day).text
		                                : "the first row");
	else if (!finding->has_lines)
		say("The load has stayed below %.15g since the shift; that is too short for a "
		    "date.",
		    limit);
	else if (isnan(finding->growth.inferred_fence.slope))
		say("Without an inferred fence, there is no date for the limit.");
	else if (isnan(day))
		say("Peak demand (the inferred fence) is below %.15g, and rises by no more than "
		    "noise.",
		    limit);
	else if (day <= capacity_last_day(capacity))
		say("The load is still below %.15g, with recent peaks (p90) at %s. But the "
		    "inferred fence, a cautious bound on peak demand, has been above it since %s.",
		    limit, format_amount(finding->last.p90).text,
		    day > 0 ? format_day(capacity, day).text : "the first row");
	else
		say("Peak demand (the inferred fence) reaches %.15g around %s%s.", limit,
		    format_day(capacity, day).text,
		    day > capacity_horizon_day(capacity) ? ", beyond the horizon" : "");
}

static void print_line(const struct capacity *capacity, const char *name, struct straight_line line)
{
	printf("%-14s %10s %11s %10s %10s", name, format_amount(line.at_zero).text,
	       format_amount(line.slope).text,
	       format_amount(line_at(line, capacity_last_day(capacity))).text,
	       format_amount(line_at(line, capacity_horizon_day(capacity))).text);
}

static void print_table(const struct capacity *capacity)
{
	const struct growth *growth = &capacity->growth;

	printf("\n%-14s %10s %11s %10s %10s  %s\n", "LINE", "AT START", "PER DAY", "AT END",
	       "AT HORIZON", "MEETS ITS PAIR");
	for (int line = 0; line < GROWTH_LINES; line++) {
		int pair = line < GROWTH_PAIRS ? line : GROWTH_LINES - 1 - line;
		char name[16];

		snprintf(name, sizeof(name), "p%d", growth_percentiles[line]);
		print_line(capacity, name, growth->lines[line]);
		if (line != LINE_Q2 && growth->courses[pair] == PAIR_MEETS)
			printf("  %s", format_day(capacity, growth->meeting_days[pair]).text);
		else if (line != LINE_Q2)
			printf("  -");
		putchar('\n');
	}
	print_line(capacity, "inferred p75", growth->inferred_q3);
	putchar('\n');
	print_line(capacity, "inferred fence", growth->inferred_fence);
	printf("\n\nSkew %s, from the first %zu of %zu buckets of %s.\n\n",
	       format_amount(round(growth->skew * 1000) / 1000).text, growth->baseline_buckets,
	       growth->buckets, format_days(capacity->history.bucket_days).text);
}

/* The answer starts with the limit if it is passed, or if it is near and nothing else is wrong. */
static bool limit_comes_first(const struct capacity *capacity)
{
	const struct finding *finding = &capacity->finding;

	return !isnan(finding->over_limit_day) ||
	       (finding->verdict < VERDICT_CONSTRAINED &&
	        finding->limit_day <= capacity_horizon_day(capacity));
}

void capacity_print_text(const struct capacity *capacity)
{
	const struct finding *finding = &capacity->finding;

	if (limit_comes_first(capacity))
		say_limit(capacity);
	if (capacity->series.latency_us)
		say_knee(&capacity->knee);
	say_verdict(capacity);
	/*
	 * Under a ceiling, the lines' date is when even the quiet hours saturate, which is
	 * misleadingly late.
	 */
	if (finding->basis != BASIS_CEILING && finding->has_lines)
		say_saturation(capacity);
	say_evidence(capacity);
	if (!isnan(capacity->history.limit) && !limit_comes_first(capacity))
		say_limit(capacity);
	print_table(capacity);
}

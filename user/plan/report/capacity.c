/* The words, table and records of `capacity`. */
#include <string.h>

#include "plan/report/capacity.h"
#include "plan/report/record.h"
#include "util/order.h"
#include "util/units.h"

static const char *verdict_name(enum verdict verdict)
{
	static const char *const names[] = {
		[VERDICT_UNCONSTRAINED] = "unconstrained",
		[VERDICT_CONSTRAINED] = "constrained",
		[VERDICT_CONGESTED] = "congested",
	};

	return names[verdict];
}

static double horizon_day(const struct capacity *capacity)
{
	return capacity_last_day(capacity) + capacity->history.horizon_days;
}

static struct short_text format_days(double days)
{
	return format_duration(days * MS_PER_DAY * NS_PER_MS);
}

/* The date alone, unless the history is too short for that to say anything. */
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

static struct short_text format_shed_above(const struct knee *knee)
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
		say("The rate reached %s a second. The workload, in requests at once, was %.3g on "
		    "average while there were any, and %s at its peak.",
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
	};
	const struct growth *growth = &capacity->growth;
	double ahead_days = growth->median_day - capacity_last_day(capacity);
	enum pair_course course = PAIR_DIVERGES;

	for (int pair = 0; pair < GROWTH_PAIRS; pair++)
		if (growth->courses[pair] > course)
			course = growth->courses[pair];
	if (course != PAIR_MEETS) {
		say("No saturation date: the upper and lower percentiles %s.", reasons[course]);
		return;
	}
	say("Saturation %s around %s, %s %s the last row%s. The range is %s to %s.",
	    ahead_days > 0 ? "is expected" : "was reached",
	    format_day(capacity, growth->median_day).text, format_days(fabs(ahead_days)).text,
	    ahead_days > 0 ? "after" : "before",
	    growth->median_day > horizon_day(capacity) ? " and beyond the horizon" : "",
	    format_day(capacity, growth->earliest_day).text,
	    format_day(capacity, growth->latest_day).text);
}

static void say_verdict(const struct capacity *capacity)
{
	const struct growth *growth = &capacity->growth;
	struct short_text horizon = format_days(capacity->history.horizon_days);
	double today = capacity_last_day(capacity);

	if (growth->verdict == VERDICT_UNKNOWN)
		say("No verdict: the baseline's quartiles are too close together to infer demand "
		    "from.");
	else if (growth->verdict == VERDICT_UNCONSTRAINED)
		say("Verdict: unconstrained. Up to %s ahead, the upper quartile keeps up with the "
		    "demand that the lower ones imply, noise aside.",
		    horizon.text);
	else if (line_at(growth->lines[LINE_Q3], today) >= capacity->history.ceiling)
		say("Verdict: congested. The upper quartile's line has reached the knee.");
	else if (growth->verdict == VERDICT_CONSTRAINED &&
	         line_at(growth->lines[LINE_Q3], horizon_day(capacity)) >=
	                 capacity->history.ceiling)
		say("Verdict: constrained. The upper quartile reaches the knee within %s.",
		    horizon.text);
	else if (growth->verdict == VERDICT_CONSTRAINED &&
	         growth->median_day <= horizon_day(capacity))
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

static void say_limit(const struct capacity *capacity)
{
	double day = capacity->growth.limit_day, limit = capacity->history.limit;

	if (isnan(capacity->growth.inferred_fence.slope))
		say("Without an inferred fence, there is no date for the limit.");
	else if (isnan(day))
		say("Peak demand (the inferred fence) is below %.15g, and rises by no more than "
		    "noise.",
		    limit);
	else if (day <= capacity_last_day(capacity))
		say("Peak demand (the inferred fence) is already above %.15g, since %s.", limit,
		    day > 0 ? format_day(capacity, day).text : "the first row");
	else
		say("Peak demand (the inferred fence) reaches %.15g around %s%s.", limit,
		    format_day(capacity, day).text,
		    day > horizon_day(capacity) ? ", beyond the horizon" : "");
}

static void print_line(const struct capacity *capacity, const char *name, struct straight_line line)
{
	printf("%-14s %10s %11s %10s %10s", name, format_amount(line.at_zero).text,
	       format_amount(line.slope).text,
	       format_amount(line_at(line, capacity_last_day(capacity))).text,
	       format_amount(line_at(line, horizon_day(capacity))).text);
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

void capacity_print_text(const struct capacity *capacity)
{
	if (capacity->series.latency_us)
		say_knee(&capacity->knee);
	say_saturation(capacity);
	say_verdict(capacity);
	if (!isnan(capacity->history.limit))
		say_limit(capacity);
	print_table(capacity);
}

static void describe_line(struct record_writer *writer, const struct capacity *capacity,
                          struct straight_line line)
{
	record_number(writer, "at_start", line.at_zero);
	record_number(writer, "per_day", line.slope);
	record_number(writer, "at_end", line_at(line, capacity_last_day(capacity)));
	record_number(writer, "at_horizon", line_at(line, horizon_day(capacity)));
}

static void describe_quantile(struct record_writer *writer, const struct capacity *capacity,
                              int line)
{
	record_number(writer, "quantile", growth_percentiles[line]);
	describe_line(writer, capacity, capacity->growth.lines[line]);
}

static void describe_inferred(struct record_writer *writer, const struct capacity *capacity,
                              const char *name, struct straight_line line)
{
	if (record_open(writer, name, !isnan(line.slope))) {
		describe_line(writer, capacity, line);
		record_close(writer);
	}
}

/* To the second: no estimate is better than that. */
static void describe_day(struct record_writer *writer, const struct capacity *capacity,
                         const char *name, double day)
{
	record_time(writer, name, round(capacity_time_ms(capacity, day) / 1000) * 1000);
}

static void describe_knee(struct record_writer *writer, const struct capacity *capacity)
{
	static const struct knee none = {.mean_workload = NAN,
	                                 .peak_workload = NAN,
	                                 .capacity = NAN,
	                                 .floor_us = NAN,
	                                 .bend = NAN,
	                                 .shed_above_us = NAN};
	const struct knee *knee = capacity->series.latency_us ? &capacity->knee : &none;
	bool found = capacity_has_knee(capacity);

	if (record_open(writer, "workload", !isnan(knee->mean_workload))) {
		record_number(writer, "mean", knee->mean_workload);
		record_number(writer, "peak", knee->peak_workload);
		record_close(writer);
	}
	if (record_open(writer, "knee", found)) {
		record_number(writer, "capacity", knee->capacity);
		record_number(writer, "floor_us", knee->floor_us);
		record_number(writer, "bend", knee->bend);
		record_text(writer, "shed_above", found ? format_shed_above(knee).text : NULL);
		record_close(writer);
	}
}

static void describe_findings(struct record_writer *writer, const struct capacity *capacity)
{
	const struct growth *growth = &capacity->growth;

	record_time(writer, "start", capacity->series.times_ms[0]);
	record_time(writer, "end", capacity->series.times_ms[capacity->series.rows - 1]);
	if (record_open(writer, "saturation", !isnan(growth->median_day))) {
		describe_day(writer, capacity, "earliest", growth->earliest_day);
		describe_day(writer, capacity, "median", growth->median_day);
		describe_day(writer, capacity, "latest", growth->latest_day);
		record_close(writer);
	}
	record_number(writer, "skew", growth->skew);
	describe_inferred(writer, capacity, "inferred_q3", growth->inferred_q3);
	describe_inferred(writer, capacity, "inferred_fence", growth->inferred_fence);
	describe_day(writer, capacity, "limit_reached", growth->limit_day);
	describe_knee(writer, capacity);
	record_text(writer, "verdict", verdict_name(growth->verdict));
}

void capacity_print_records(const struct capacity *capacity, enum report_format format)
{
	struct record_writer writer = {.csv = format == REPORT_CSV};

	if (writer.csv) {
		for (int line = 0; line < GROWTH_LINES; line++) {
			do {
				describe_quantile(&writer, capacity, line);
				describe_findings(&writer, capacity);
			} while (record_again(&writer));
		}
		return;
	}
	record_open_list(&writer, "lines");
	for (int line = 0; line < GROWTH_LINES; line++) {
		record_open(&writer, NULL, true);
		describe_quantile(&writer, capacity, line);
		record_close(&writer);
	}
	record_close_list(&writer);
	describe_findings(&writer, capacity);
	record_again(&writer);
}

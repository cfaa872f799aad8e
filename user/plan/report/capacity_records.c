/* The JSON and CSV of `capacity`. */
#include "plan/report/capacity.h"
#include "plan/report/record.h"

static const char *verdict_name(enum verdict verdict)
{
	static const char *const names[] = {
		[VERDICT_UNCONSTRAINED] = "unconstrained",
		[VERDICT_CONSTRAINED] = "constrained",
		[VERDICT_CONGESTED] = "congested",
	};

	return names[verdict];
}

static void describe_line(struct record_writer *writer, const struct capacity *capacity,
                          struct straight_line line)
{
	record_number(writer, "at_start", line.at_zero);
	record_number(writer, "per_day", line.slope);
	record_number(writer, "at_end", line_at(line, capacity_last_day(capacity)));
	record_number(writer, "at_horizon", line_at(line, capacity_horizon_day(capacity)));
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

/* Rounds to a second, since no estimate is more precise than that. */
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

static void describe_basis(struct record_writer *writer, const struct capacity *capacity)
{
	static const char *const names[] = {
		[BASIS_LINES] = "percentiles",     [BASIS_KNEE] = "knee",
		[BASIS_CEILING] = "ceiling",       [BASIS_NO_GROWTH] = "no growth",
		[BASIS_FREE_PEAKS] = "free peaks", [BASIS_SHIFT] = "level shift",
		[BASIS_TOO_SHORT] = "too short",   [BASIS_LIMIT] = "limit",
	};
	const struct finding *finding = &capacity->finding;
	const struct shift *shift = &finding->shift;

	record_text(writer, "basis", names[finding->basis]);
	if (record_open(writer, "ceiling", !isnan(finding->ceiling.level))) {
		record_number(writer, "level", finding->ceiling.level);
		record_number(writer, "share", finding->ceiling.share);
		describe_day(writer, capacity, "last", finding->ceiling.last_day);
		record_close(writer);
	}
	if (record_open(writer, "shift", shift->row)) {
		record_time(writer, "time",
		            shift->row ? capacity->series.times_ms[shift->row] : NAN);
		record_number(writer, "before", shift->before);
		record_number(writer, "after", shift->after);
		record_close(writer);
	}
}

static void describe_findings(struct record_writer *writer, const struct capacity *capacity)
{
	const struct growth *growth = &capacity->growth, *dates = &capacity->finding.growth;

	record_time(writer, "start", capacity->series.times_ms[0]);
	record_time(writer, "end", capacity->series.times_ms[capacity->series.rows - 1]);
	if (record_open(writer, "saturation", !isnan(dates->median_day))) {
		describe_day(writer, capacity, "earliest", dates->earliest_day);
		describe_day(writer, capacity, "median", dates->median_day);
		describe_day(writer, capacity, "latest", dates->latest_day);
		record_close(writer);
	}
	record_number(writer, "skew", growth->skew);
	describe_inferred(writer, capacity, "inferred_q3", growth->inferred_q3);
	describe_inferred(writer, capacity, "inferred_fence", growth->inferred_fence);
	describe_day(writer, capacity, "limit_reached", capacity->finding.limit_day);
	describe_knee(writer, capacity);
	record_text(writer, "verdict", verdict_name(capacity->finding.verdict));
	describe_basis(writer, capacity);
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

#include "journal.h"

#include <err.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "util/units.h"

static struct entry *entries;
static size_t entry_count, entry_room;

struct tally {
	uint64_t count[OUTCOMES];
	double mean_us, p50_us, p99_us, max_us; /* these and the rest are NAN when there is none */
	double first_refusal_s, last_refusal_s, last_reply_s, max_lag_us;
};

void journal_add(struct entry entry)
{
	if (entry_count == entry_room) {
		entry_room = entry_room ? 2 * entry_room : 4096;
		entries = reallocarray(entries, entry_room, sizeof(entry));
		if (!entries)
			errx(EXIT_FAILURE, "out of memory");
	}
	entries[entry_count++] = entry;
}

static int ascending(const void *left, const void *right)
{
	double a = *(const double *)left, b = *(const double *)right;

	return (a > b) - (a < b);
}

static double seconds(uint64_t ns)
{
	return (double)ns / NS_PER_S;
}

/* Of entries [first, end), those whose connection arrived in [from_ns, to_ns). */
static struct tally tally_up(size_t first, size_t end, uint64_t from_ns, uint64_t to_ns)
{
	struct tally tally = {{0}, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN};
	double *waits_us = allocate(end - first, sizeof(*waits_us));
	double sum_us = 0;
	size_t waits = 0;

	for (size_t i = first; i < end; i++) {
		const struct entry *entry = &entries[i];
		double waited_us = (double)entry->waited_ns / NS_PER_US;

		if (entry->arrival_ns < from_ns || entry->arrival_ns >= to_ns)
			continue;
		tally.count[entry->outcome]++;
		if (entry->outcome == ARRIVED)
			tally.max_lag_us = fmax(tally.max_lag_us, waited_us);
		if (entry->outcome == ANSWERED)
			tally.last_reply_s = seconds(entry->at_ns);
		if (entry->outcome == REFUSED || entry->outcome == TURNED_AWAY) {
			tally.first_refusal_s = fmin(tally.first_refusal_s, seconds(entry->at_ns));
			tally.last_refusal_s = seconds(entry->at_ns);
		}
		/* Leaving out the requests that were given up would flatter a drowning server. */
		if (entry->outcome == ANSWERED || entry->outcome == LATE) {
			waits_us[waits++] = waited_us;
			sum_us += waited_us;
		}
	}
	if (waits) {
		qsort(waits_us, waits, sizeof(*waits_us), ascending);
		tally.mean_us = sum_us / (double)waits;
		tally.p50_us = waits_us[(waits - 1) / 2];
		tally.p99_us = waits_us[(waits * 99 + 99) / 100 - 1];
		tally.max_us = waits_us[waits - 1];
	}
	free(waits_us);
	return tally;
}

/* With `of_whole_visits`, only the replies to visits that reached their end, however late. */
static double replies_per_second(uint64_t from_ns, uint64_t to_ns, bool of_whole_visits)
{
	bool *is_whole = allocate(entry_count, sizeof(*is_whole)); /* by visit; each has entries */
	uint64_t replies = 0;

	for (size_t i = 0; i < entry_count; i++)
		is_whole[entries[i].visit] |= entries[i].outcome == VISIT_WHOLE;
	for (size_t i = 0; i < entry_count; i++)
		replies += entries[i].outcome == ANSWERED && entries[i].at_ns >= from_ns &&
		           entries[i].at_ns < to_ns &&
		           (!of_whole_visits || is_whole[entries[i].visit]);
	free(is_whole);
	return (double)replies / seconds(to_ns - from_ns);
}

static void write_number(FILE *out, const char *name, double value)
{
	if (isfinite(value))
		fprintf(out, ",\"%s\":%.10g", name, value);
	else
		fprintf(out, ",\"%s\":null", name);
}

static void write_span(FILE *out, const struct plan *plan, uint64_t from_ns, uint64_t to_ns)
{
	static const char *const names[OUTCOMES] = {
		[ARRIVED] = "connections",
		[ANSWERED] = "answered",
		[COMPLETED] = "completed",
		[REFUSED] = "refused",
		[TURNED_AWAY] = "turned_away",
		[UNCONNECTED] = "unconnected",
		[LATE] = "late",
		[CUT_OFF] = "cut_off",
		[VISIT_WHOLE] = "visits_whole",
		[VISIT_SHED] = "visits_shed",
		[VISIT_CUT_OFF] = "visits_cut_off",
	};
	struct tally tally = tally_up(0, entry_count, from_ns, to_ns);
	uint64_t broken = tally.count[LATE] + tally.count[CUT_OFF];

	fprintf(out, "{\"start_s\":%.10g", seconds(from_ns));
	write_number(out, "end_s", seconds(to_ns));
	for (int outcome = 0; outcome < OUTCOMES; outcome++)
		write_number(out, names[outcome], (double)tally.count[outcome]);
	write_number(out, "broken", (double)broken);
	write_number(out, "admitted", (double)(broken + tally.count[COMPLETED]));
	write_number(out, "goodput", replies_per_second(from_ns, to_ns, false));
	write_number(out, "whole_visit_goodput", replies_per_second(from_ns, to_ns, true));
	write_number(out, "mean_us", tally.mean_us);
	write_number(out, "p50_us", tally.p50_us);
	write_number(out, "p99_us", tally.p99_us);
	write_number(out, "p99_after_onset_us",
	             tally_up(0, entry_count, from_ns + plan->onset_ns, to_ns).p99_us);
	write_number(out, "max_us", tally.max_us);
	write_number(out, "first_refusal_s", tally.first_refusal_s);
	write_number(out, "last_refusal_s", tally.last_refusal_s);
	write_number(out, "last_reply_s", tally.last_reply_s);
	write_number(out, "max_lag_us", tally.max_lag_us);
	fputc('}', out);
}

void journal_write_summary(FILE *out, const struct plan *plan)
{
	fputs("{\"phases\":[", out);
	for (size_t i = 0; i < plan->phase_count; i++) {
		if (i)
			fputc(',', out);
		write_span(out, plan, plan->phases[i].start_ns, plan->phases[i].end_ns);
	}
	fputs("],\"total\":", out);
	write_span(out, plan, 0, plan->phases[plan->phase_count - 1].end_ns);
	fputs("}\n", out);
}

void journal_write_timeline(FILE *out, const struct plan *plan)
{
	uint64_t step_ns = plan->timeline_step_ns;

	fputs("time_s,connections,refused,answered,broken,p50_us,p99_us,late,syns_reset\n", out);
	for (size_t first = 0, end = 0, step = 1; first < entry_count; first = end, step++) {
		struct tally tally;

		while (end < entry_count && entries[end].at_ns < step * step_ns)
			end++;
		tally = tally_up(first, end, 0, UINT64_MAX);
		fprintf(out, "%.3f,%" PRIu64 ",%" PRIu64 ",%" PRIu64 ",%" PRIu64,
		        seconds(step * step_ns), tally.count[ARRIVED],
		        tally.count[REFUSED] + tally.count[TURNED_AWAY], tally.count[ANSWERED],
		        tally.count[LATE] + tally.count[CUT_OFF]);
		if (isnan(tally.p50_us))
			fputs(",,", out);
		else
			fprintf(out, ",%.0f,%.0f", tally.p50_us, tally.p99_us);
		fprintf(out, ",%" PRIu64 ",%" PRIu64 "\n", tally.count[LATE], tally.count[REFUSED]);
	}
}

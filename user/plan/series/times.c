#include "plan/series/times.h"

#include <string.h>
#include <strings.h>

#include "util/units.h"

/* "time" and "t" may also head a column of durations. These names never do. */
static bool names_timestamp(const char *name)
{
	static const char *const names[] = {"date", "datetime", "ts",   "clock",
	                                    "unix", "unixtime", "_time"};

	return name_is_among(name, names, ARRAY_SIZE(names)) || strcasestr(name, "timestamp") ||
	       strcasestr(name, "epoch");
}

bool names_time(const char *name)
{
	static const char *const names[] = {"time", "t", "time_ms"};

	return names_timestamp(name) || name_is_among(name, names, ARRAY_SIZE(names));
}

static int cells_from(const struct layout_probe *probe, const struct layout *layout, int column)
{
	int end = column + 1;

	while (end < layout->width && probe->columns[end].kind == CELL_CLOCK)
		end++;
	return end - column;
}

static bool take_column(const struct layout_probe *probe, int column, struct layout *layout)
{
	const struct column_stats *found = &probe->columns[column];
	double unit_ms = column_is_epoch(found) ? epoch_unit_ms(found->last) : 0;

	if (found->kind != CELL_DATE && unit_ms == 0)
		return false;
	layout->time = column;
	layout->time_cells = unit_ms > 0 ? 1 : cells_from(probe, layout, column);
	layout->epoch_unit_ms = unit_ms;
	return true;
}

/* Takes the column of dates that changes most often. Returns how often, or -1 without any. */
static int take_dates(const struct sample *sample, const struct layout_probe *probe,
                      struct layout *layout)
{
	int most = -1, best_score = -1, changing = 0;

	for (int i = 0; i < layout->width; i++) {
		int changes = probe->columns[i].date_changes, score;

		if (probe->columns[i].kind != CELL_DATE || i == layout->value)
			continue;
		if (cells_from(probe, layout, i) > 1)
			changes = probe->columns[i].cells[CELL_DATE] - 1;
		changing += changes > 0;
		score = 2 * changes + names_time(layout->names.text[i]);
		if (score > best_score && take_column(probe, i, layout)) {
			best_score = score;
			most = changes;
		}
	}
	if (changing > 1)
		log_at(sample->name, 0,
		       "several columns hold times; taking column %d ('%.40s'), unless "
		       "--time-column "
		       "names another",
		       layout->time + 1, layout->names.text[layout->time]);
	return most;
}

/* From 2011 to 2039. */
static bool is_recent_epoch(double number)
{
	double unix_ms = number * epoch_unit_ms(number);

	return unix_ms >= 1.3e12 && unix_ms < 2.2e12;
}

/* Whether a column of numbers holds times since 1970, by its name, position and order. */
static bool holds_epochs(const struct column_stats *stats, const struct layout *layout, int column)
{
	const char *name = layout->names.text[column];
	int against = stats->rises < stats->falls ? stats->rises : stats->falls;
	bool in_order = 10 * against < stats->cells[CELL_NUMBER];

	if (names_timestamp(name))
		return true;
	if (column == 0)
		return in_order || names_time(name);
	return in_order &&
	       (names_time(name) || name_ends_in(name, "time") || name_ends_in(name, "at"));
}

static void take_epochs(const struct sample *sample, const struct layout_probe *probe,
                        struct layout *layout)
{
	for (int i = 0; i < layout->width && layout->min_width > 1; i++)
		if (i != layout->value && probe->columns[i].kind == CELL_NUMBER &&
		    holds_epochs(&probe->columns[i], layout, i) && take_column(probe, i, layout))
			return;
	/* Without a header to name it, a column that is not the value's can only be guessed at. */
	for (int i = 1; !layout->header && layout->value != NO_COLUMN && i < layout->width; i++) {
		const struct column_stats *stats = &probe->columns[i];

		if (i == layout->value || layout->time != NO_COLUMN ||
		    stats->rises <= stats->falls ||
		    10 * stats->falls >= stats->cells[CELL_NUMBER] ||
		    stats->epochs != stats->cells[CELL_NUMBER] || !is_recent_epoch(stats->last) ||
		    !take_column(probe, i, layout))
			continue;
		log_at(sample->name, 0,
		       "taking column %d as times since 1970, unless --time-column names another",
		       i + 1);
	}
}

static void take_sar_clock(const struct sample *sample, const struct layout_probe *probe,
                           enum date_order order, struct layout *layout)
{
	for (size_t i = 0; probe->columns[0].kind == CELL_CLOCK && i < layout->first_row; i++) {
		const struct line *line = &sample->lines[i];

		if (!sar_take_title(line->text, order, &layout->sar_start))
			continue;
		layout->is_sar = true;
		layout->time = 0;
		layout->time_cells = cells_from(probe, layout, 0);
		if (!order && sar_title_is_ambiguous(line->text))
			log_at(sample->name, line->number,
			       "taking the date to start with the month; --dates dmy says "
			       "otherwise");
	}
}

bool times_choose(struct sample *sample, const struct layout_probe *probe,
                  const struct series_request *request, struct layout *layout)
{
	const char *wanted = request->time_column;
	const struct cells *first;

	layout->time = NO_COLUMN;
	layout->time_cells = 1;
	if (wanted) {
		int column = layout_find_column(layout, wanted);

		if (column == NO_COLUMN || column == layout->value ||
		    !take_column(probe, column, layout))
			return FAIL_AT(sample->name, 0,
			               "--time-column: no column '%.60s' holds times", wanted);
	} else if (take_dates(sample, probe, layout) <= 0) {
		/* Dates go first: a latency in nanoseconds looks like a time since 1970. */
		take_epochs(sample, probe, layout);
	}
	if (layout->time == NO_COLUMN)
		take_sar_clock(sample, probe, request->dates, layout);
	first = sample_split(sample, layout->first_row, layout->delimiter);
	layout->is_log = first && *cell_at(first, layout->time) == '[';
	return true;
}

void warn_of_unread_times(const struct sample *sample, const struct layout_probe *probe,
                          const struct layout *layout)
{
	for (int i = 0; layout->time == NO_COLUMN && i < layout->width; i++) {
		if (i == layout->value ||
		    (!names_time(layout->names.text[i]) && probe->columns[i].kind != CELL_CLOCK))
			continue;
		log_at(sample->name, 0,
		       "column %d holds no dates in a known form (such as 2024-01-31 12:00:00, or "
		       "seconds since 1970), so the rows are taken in the file's order",
		       i + 1);
		return;
	}
}

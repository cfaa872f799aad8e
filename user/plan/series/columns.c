/* Chooses the columns of the time, the row number and the value. */
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "plan/series/columns.h"
#include "plan/series/times.h"
#include "util/units.h"

static const char *const count_names[] = {"", "count", "index", "row", "n", "id", "sample", "step"};

static bool is_numeric(const struct layout_probe *probe, const struct layout *layout, int column)
{
	enum cell_kind kind = probe->columns[column].kind;

	return (kind == CELL_NUMBER || kind == CELL_NUMERIC ||
	        probe->columns[column].placeholders) &&
	       !layout_is_time(layout, column);
}

/* Whether the first column only labels the rows, with their number or an elapsed time. */
static bool first_is_label(const struct layout_probe *probe, const struct layout *layout)
{
	const struct column_stats *first = &probe->columns[0];
	const char *name = layout->names.text[0];
	int after_time = layout->time == NO_COLUMN ? 0 : layout->time_cells;

	if (layout->is_recording || layout->value == 0 || !is_numeric(probe, layout, 0) ||
	    layout->min_width - after_time < 2)
		return false;
	if (names_time(name))
		return true;
	return column_counts_rows(first) ||
	       (name_is_among(name, count_names, ARRAY_SIZE(count_names)) &&
	        column_is_monotone(first) && !first->fractions);
}

static const char *list_columns(const struct layout_probe *probe, const struct layout *layout,
                                int from, char *list, size_t size)
{
	size_t used = 0;

	*list = '\0';
	for (int i = from; i < layout->width && used < size; i++) {
		const char *name = layout->names.text[i];

		if (!layout->header && !is_numeric(probe, layout, i))
			continue;
		if (*name)
			used += snprintf(list + used, size - used, "%s%.40s", used ? ", " : "",
			                 name);
		else
			used += snprintf(list + used, size - used, "%s%d", used ? ", " : "", i + 1);
	}
	return list;
}

static bool take_requested(const struct sample *sample, const struct layout_probe *probe,
                           const char *wanted, struct layout *layout)
{
	char list[512];

	layout->value = layout_find_column(layout, wanted);
	return layout->value != NO_COLUMN ||
	       FAIL_AT(sample->name, 0, "no column '%.60s'; the columns are: %s", wanted,
	               list_columns(probe, layout, 0, list, sizeof(list)));
}

static bool choose_value(const struct sample *sample, const struct layout_probe *probe,
                         const struct series_request *request, int from, struct layout *layout)
{
	const char *const preferred[] = {request->default_column, "value", "observe", "_value",
	                                 "metric_value"};
	int choices = 0;
	char list[512];

	for (size_t i = 0; i < ARRAY_SIZE(preferred); i++) {
		layout->value = column_named(&layout->names, preferred[i]);
		if (layout->value != NO_COLUMN)
			return true;
	}
	for (int i = from; i < layout->width; i++) {
		if (is_numeric(probe, layout, i) && !names_identifier(layout->names.text[i])) {
			layout->value = i;
			choices++;
		}
	}
	for (int i = from; !choices && i < layout->width; i++)
		if (is_numeric(probe, layout, i))
			layout->value = i;
	if (choices > 1)
		return FAIL_AT(sample->name, sample->lines[layout->first_row].number,
		               "several columns hold numbers; choose with --column among: %s",
		               list_columns(probe, layout, from, list, sizeof(list)));
	/*
	 * If no column holds numbers, take the first that is not a time, so that the error names a
	 * bad cell.
	 */
	for (int i = from; layout->value == NO_COLUMN && i < layout->width; i++)
		if (!layout_is_time(layout, i))
			layout->value = i;
	return layout->value != NO_COLUMN ||
	       FAIL_AT(sample->name, sample->lines[layout->first_row].number,
	               "there are times, but no values beside them");
}

static bool has_twin(const struct layout *layout)
{
	const char *name = layout->names.text[layout->value];

	for (int i = layout->value + 1; *name && i < layout->width; i++)
		if (!strcasecmp(layout->names.text[i], name))
			return true;
	return false;
}

bool layout_choose_columns(struct sample *sample, const struct layout_probe *probe,
                           const struct series_request *request, struct layout *layout)
{
	const struct cells *names = &layout->names;
	const char *column = request->column;
	bool labelled;

	layout->series_is_column = !column && !layout->is_recording &&
	                           column_named(names, request->series) != NO_COLUMN;
	if (layout->series_is_column)
		column = request->series;
	layout->value = layout->count = layout->latency = NO_COLUMN;
	if (layout->first_row == sample->count)
		return FAIL_AT(sample->name, 0, "no rows of numbers below the header");
	if (column && !take_requested(sample, probe, column, layout))
		return false;
	if (!times_choose(sample, probe, request, layout))
		return false;
	labelled = first_is_label(probe, layout);
	if (!column && !choose_value(sample, probe, request, labelled, layout))
		return false;
	if (has_twin(layout) && (!column || column_named(names, column) >= 0))
		return FAIL_AT(sample->name, 0,
		               "two columns are named '%.60s'; give --column the number of one",
		               names->text[layout->value]);

	if (labelled && layout->value && layout->time == NO_COLUMN && !names_time(names->text[0]))
		layout->count = 0;
	if (request->with_latency && layout->value == column_named(names, "rate"))
		layout->latency = column_named(names, "mean_us");
	warn_of_unread_times(sample, probe, layout);
	layout->first_is_text = probe->columns[0].kind == CELL_TEXT;
	return true;
}

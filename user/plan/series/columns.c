/* Chooses the columns of the time, the row number and the value, and their notation. */
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "plan/series/columns.h"
#include "util/units.h"

static const char *const time_names[] = {"time", "timestamp", "date",    "datetime", "ts",
                                         "t",    "epoch",     "time_ms", "unix",     "unixtime"};
static const char *const count_names[] = {"", "count", "index", "row", "n", "id", "sample", "step"};

static bool is_among(const char *name, const char *const *names, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (!strcasecmp(name, names[i]))
			return true;
	return false;
}

static bool names_time(const char *name)
{
	return is_among(name, time_names, ARRAY_SIZE(time_names)) ||
	       strcasestr(name, "timestamp") || strcasestr(name, "epoch");
}

static bool is_time(const struct layout *layout, int column)
{
	return layout->time != NO_COLUMN && column >= layout->time &&
	       column < layout->time + layout->time_cells;
}

/* Dates go before numbers that may be times: a latency in nanoseconds looks like one. */
static void choose_time(const struct survey *survey, struct layout *layout)
{
	const struct column_survey *columns = survey->columns;

	layout->time = NO_COLUMN;
	layout->time_cells = 1;
	for (int i = 0; i < layout->width; i++) {
		if (columns[i].kind != CELL_DATE || i == layout->value)
			continue;
		layout->time = i;
		while (++i < layout->width && columns[i].kind == CELL_CLOCK)
			layout->time_cells++;
		return;
	}
	for (int i = 0; i < layout->width && layout->min_width > 1; i++) {
		const struct column_survey *column = &columns[i];
		int against = column->rises < column->falls ? column->rises : column->falls;
		bool in_order = 10 * against < column->cells[CELL_NUMBER];

		if (i != layout->value && column_is_epoch(column) &&
		    (!i ? in_order || names_time(layout->names.text[i])
		        : in_order && names_time(layout->names.text[i]))) {
			layout->time = i;
			layout->epoch_unit_ms = epoch_unit_ms(column->last);
			if (layout->epoch_unit_ms > 0)
				return;
			layout->time = NO_COLUMN;
		}
	}
}

static bool is_numeric(const struct survey *survey, const struct layout *layout, int column)
{
	enum cell_kind kind = survey->columns[column].kind;

	return (kind == CELL_NUMBER || kind == CELL_NUMERIC) && !is_time(layout, column);
}

/* Whether the first column only labels the rows, with their number or an elapsed time. */
static bool first_is_label(const struct survey *survey, const struct layout *layout)
{
	const struct column_survey *first = &survey->columns[0];
	const char *name = layout->names.text[0];
	int after_time = layout->time == NO_COLUMN ? 0 : layout->time_cells;

	if (layout->is_recording || layout->value == 0 || !is_numeric(survey, layout, 0) ||
	    layout->min_width - after_time < 2)
		return false;
	if (names_time(name))
		return true;
	return column_counts_rows(first) || (is_among(name, count_names, ARRAY_SIZE(count_names)) &&
	                                     column_is_monotone(first) && !first->fractions);
}

static const char *list_columns(const struct survey *survey, const struct layout *layout, int from,
                                char *list, size_t size)
{
	size_t used = 0;

	*list = '\0';
	for (int i = from; i < layout->width && used < size; i++) {
		const char *name = layout->names.text[i];

		if (!layout->header && !is_numeric(survey, layout, i))
			continue;
		if (*name)
			used += snprintf(list + used, size - used, "%s%.40s", used ? ", " : "",
			                 name);
		else
			used += snprintf(list + used, size - used, "%s%d", used ? ", " : "", i + 1);
	}
	return list;
}

static bool take_requested(const struct sample *sample, const struct survey *survey,
                           const char *wanted, struct layout *layout)
{
	uint64_t number;
	char list[512];

	layout->value = column_named(&layout->names, wanted);
	if (layout->value == NO_COLUMN && parse_count(wanted, &number) && number >= 1 &&
	    number <= (uint64_t)layout->width)
		layout->value = (int)number - 1;
	return layout->value != NO_COLUMN ||
	       FAIL_AT(sample->name, 0, "no column '%.60s'; the columns are: %s", wanted,
	               list_columns(survey, layout, 0, list, sizeof(list)));
}

static bool choose_value(const struct sample *sample, const struct survey *survey,
                         const struct series_request *request, int from, struct layout *layout)
{
	const char *const preferred[] = {request->default_column, "value", "observe"};
	int choices = 0;
	char list[512];

	for (size_t i = 0; i < ARRAY_SIZE(preferred); i++) {
		layout->value = column_named(&layout->names, preferred[i]);
		if (layout->value != NO_COLUMN)
			return true;
	}
	for (int i = from; i < layout->width; i++) {
		if (is_numeric(survey, layout, i)) {
			layout->value = i;
			choices++;
		}
	}
	if (choices > 1)
		return FAIL_AT(sample->name, sample->lines[layout->first_row].number,
		               "several columns hold numbers; choose with --column among: %s",
		               list_columns(survey, layout, from, list, sizeof(list)));
	/* Without any, take the likeliest: its cells will say what is wrong with them. */
	for (int i = from; layout->value == NO_COLUMN && i < layout->width; i++)
		if (!is_time(layout, i))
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

static const char *sample_cell(struct sample *sample, const struct layout *layout, size_t index,
                               int column)
{
	const struct cells *cells = sample_split(sample, index, layout->delimiter);

	return cells && column < cells->count ? cells->text[column] : "";
}

/* The first cell that reads one way only decides for the file. */
static bool choose_decimal(struct sample *sample, struct layout *layout)
{
	/* Where nothing decides, believe the mark that goes with the delimiter. */
	char usual = layout->delimiter == ';' ? ',' : '.';
	size_t doubtful = sample->count;

	for (size_t i = layout->first_row; i < sample->count; i++) {
		const char *cell = sample_cell(sample, layout, i, layout->value);
		double with_point, with_comma;
		bool point = cell_number(cell, '.', &with_point);
		bool comma = cell_number(cell, ',', &with_comma);

		if (point != comma) {
			layout->decimal = point ? '.' : ',';
			return true;
		}
		if (point && with_point != with_comma && !strchr(cell, usual) &&
		    doubtful == sample->count)
			doubtful = i;
	}
	layout->decimal = usual;
	return doubtful == sample->count ||
	       FAIL_AT(sample->name, sample->lines[doubtful].number,
	               "'%.40s' may have decimals or thousands; give --decimal point or --decimal "
	               "comma to name the decimal mark",
	               sample_cell(sample, layout, doubtful, layout->value));
}

static bool choose_dates(struct sample *sample, struct layout *layout)
{
	size_t doubtful = sample->count;

	for (size_t i = layout->first_row; i < sample->count; i++) {
		const char *cell = sample_cell(sample, layout, i, layout->time);
		double unix_ms;
		bool day_first = timestamp_parse(cell, DATES_DAY_FIRST, &unix_ms);

		if (day_first != timestamp_parse(cell, DATES_MONTH_FIRST, &unix_ms)) {
			layout->dates = day_first ? DATES_DAY_FIRST : DATES_MONTH_FIRST;
			return true;
		}
		if (day_first && doubtful == sample->count &&
		    !timestamp_parse(cell, DATES_UNKNOWN, &unix_ms))
			doubtful = i;
	}
	return doubtful == sample->count ||
	       FAIL_AT(sample->name, sample->lines[doubtful].number,
	               "'%.40s' may start with the day or the month; give --dates dmy or --dates "
	               "mdy",
	               sample_cell(sample, layout, doubtful, layout->time));
}

static void warn_of_unread_times(const struct sample *sample, const struct survey *survey,
                                 const struct layout *layout)
{
	for (int i = 0; layout->time == NO_COLUMN && i < layout->width; i++) {
		if (i == layout->value ||
		    (!names_time(layout->names.text[i]) && survey->columns[i].kind != CELL_CLOCK))
			continue;
		log_at(sample->name, 0,
		       "column %d holds no dates in a known form (such as 2024-01-31 12:00:00, or "
		       "seconds since 1970), so the rows are taken in the file's order",
		       i + 1);
		return;
	}
}

bool layout_choose_columns(struct sample *sample, const struct survey *survey,
                           const struct series_request *request, struct layout *layout)
{
	const struct cells *names = &layout->names;
	bool labelled;

	layout->value = layout->count = layout->latency = NO_COLUMN;
	if (layout->first_row == sample->count)
		return FAIL_AT(sample->name, 0, "no rows of numbers below the header");
	if (request->column && !take_requested(sample, survey, request->column, layout))
		return false;
	choose_time(survey, layout);
	labelled = first_is_label(survey, layout);
	if (!request->column && !choose_value(sample, survey, request, labelled, layout))
		return false;
	if (has_twin(layout) && (!request->column || column_named(names, request->column) >= 0))
		return FAIL_AT(sample->name, 0,
		               "two columns are named '%.60s'; give --column the number of one",
		               names->text[layout->value]);

	if (labelled && layout->value && layout->time == NO_COLUMN && !names_time(names->text[0]))
		layout->count = 0;
	if (request->with_latency && layout->value == column_named(names, "rate"))
		layout->latency = column_named(names, "mean_us");
	warn_of_unread_times(sample, survey, layout);

	layout->decimal = request->decimal;
	layout->dates = request->dates;
	return (layout->decimal || choose_decimal(sample, layout)) &&
	       (layout->dates || layout->time == NO_COLUMN || choose_dates(sample, layout));
}

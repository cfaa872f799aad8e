#include "plan/series/notation.h"

#include <string.h>

static const char *sample_cell(struct sample *sample, const struct layout *layout, size_t index,
                               int column)
{
	const struct cells *cells = sample_split(sample, index, layout->delimiter);

	return cells ? cell_at(cells, column) : "";
}

/*
 * Returns the decimal mark if only one of the two parses the cell, '?' if they give different
 * values, and otherwise 0.
 */
static char mark_of(const char *cell)
{
	const struct unit *unit;
	double with_point, with_comma;
	bool point = cell_quantity(cell, '.', &with_point, &unit);
	bool comma = cell_quantity(cell, ',', &with_comma, &unit);

	if (point != comma)
		return point ? '.' : ',';
	return point && with_point != with_comma ? '?' : 0;
}

/* Returns the mark of the first unambiguous cell in the columns from `first` to `last`, or 0. */
static char find_mark(struct sample *sample, const struct layout *layout, int first, int last)
{
	for (size_t i = layout->first_row; i < sample->count; i++) {
		const struct cells *cells = sample_split(sample, i, layout->delimiter);

		for (int column = first; cells && column <= last; column++) {
			char mark = mark_of(cell_at(cells, column));

			if (mark && mark != '?' && !layout_is_time(layout, column))
				return mark;
		}
	}
	return 0;
}

static bool is_doubtful(const struct layout *layout, const char *cell)
{
	/*
	 * Semicolons usually go with decimal commas, but Grafana also uses them with thousands, as
	 * in 1,227.
	 */
	return mark_of(cell) == '?' && strpbrk(cell, layout->delimiter == ';' ? ".," : ",");
}

bool notation_settle_decimal(struct layout *layout, const char *cell, const char *name, size_t line)
{
	char mark;

	if (layout->decimal || !strpbrk(cell, ".,"))
		return true;
	if (is_doubtful(layout, cell))
		return FAIL_AT(name, line,
		               "'%.40s' may have decimals or thousands; give --decimal point or "
		               "--decimal comma to name the decimal mark",
		               cell);
	mark = mark_of(cell);
	layout->decimal = mark == '?' ? '.' : mark;
	return true;
}

static void choose_decimal(struct sample *sample, struct layout *layout)
{
	layout->decimal = find_mark(sample, layout, layout->value, layout->value);
	for (size_t i = layout->first_row; !layout->decimal && i < sample->count; i++) {
		if (is_doubtful(layout, sample_cell(sample, layout, i, layout->value))) {
			layout->decimal = find_mark(sample, layout, 0, layout->width - 1);
			return;
		}
	}
}

/*
 * Counts how often each unit occurs in the value cells or, with `apart`, in the next column. With
 * `apart` it returns false unless that column holds only units.
 */
static bool count_units(struct sample *sample, const struct layout *layout, bool apart,
                        size_t *counts)
{
	memset(counts, 0, UNIT_COUNT * sizeof(*counts));
	for (size_t i = layout->first_row; i < sample->count; i++) {
		const struct cells *cells = sample_split(sample, i, layout->delimiter);
		const struct unit *unit;
		double value;

		if (!cells ||
		    !cell_quantity(cell_at(cells, layout->value), layout_decimal(layout), &value,
		                   &unit) ||
		    value == 0)
			continue;
		if (apart && (unit != known_units ||
		              !(unit = unit_named(cell_at(cells, layout->value + 1))) ||
		              unit == known_units))
			return false;
		counts[unit - known_units]++;
	}
	return true;
}

/* Chooses the commonest unit, so that the result does not depend on the order of the rows. */
static void choose_unit(struct sample *sample, struct layout *layout)
{
	size_t counts[UNIT_COUNT], most = 0;
	bool apart = count_units(sample, layout, true, counts);

	if (!apart)
		count_units(sample, layout, false, counts);
	for (size_t i = 1; i < UNIT_COUNT; i++)
		if (counts[i] > counts[most])
			most = i;
	layout->unit = &known_units[most];
	layout->unit_column = apart && most ? layout->value + 1 : NO_COLUMN;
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

bool notation_choose(struct sample *sample, const struct series_request *request,
                     struct layout *layout)
{
	layout->decimal = request->decimal;
	layout->dates = request->dates;
	if (!layout->decimal)
		choose_decimal(sample, layout);
	choose_unit(sample, layout);
	return layout->dates || layout->time == NO_COLUMN || choose_dates(sample, layout);
}

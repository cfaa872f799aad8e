#include "plan/series/label_columns.h"

#include <stdlib.h>

#include "util/units.h"

/* Counting a column's distinct values takes a pass over the sample, so only this many are tried. */
#define MAX_COUNTED_COLUMNS 32

static bool names_series(const char *name)
{
	static const char *const names[] = {"series", "metric",       "metric_name", "__name__",
	                                    "_field", "_measurement", "measurement", "variable"};

	return name_is_among(name, names, ARRAY_SIZE(names));
}

/* Zabbix calls a series an item. */
static bool names_series_id(const char *name)
{
	static const char *const names[] = {"itemid", "item_id", "series_id", "metric_id"};

	return name_is_among(name, names, ARRAY_SIZE(names));
}

static bool names_source(const char *name)
{
	static const char *const names[] = {"table", "cpu",  "core",     "host",   "hostname",
	                                    "node",  "port", "instance", "pod",    "iface",
	                                    "dev",   "job",  "device",   "server", "shard"};

	return name_is_among(name, names, ARRAY_SIZE(names));
}

static int by_value(const void *left, const void *right)
{
	double a = *(const double *)left, b = *(const double *)right;

	return (a > b) - (a < b);
}

/* Whether each of the column's numbers occurs twice or more on average, as a label's would. */
static bool numbers_repeat(struct sample *sample, const struct layout *layout, int column)
{
	double numbers[SAMPLE_LINES];
	size_t count = 0, distinct = 0;

	for (size_t i = layout->first_row; i < sample->count; i++) {
		const struct cells *cells = sample_split(sample, i, layout->delimiter);

		count += cells && cell_number(cell_at(cells, column), layout_decimal(layout),
		                              &numbers[count]);
	}
	qsort(numbers, count, sizeof(*numbers), by_value);
	for (size_t i = 0; i < count; i++)
		distinct += !i || numbers[i] != numbers[i - 1];
	return count && 2 * distinct <= count;
}

static void add_label(struct layout *layout, int column, enum label_role role)
{
	if (layout->label_count == MAX_LABEL_COLUMNS)
		return;
	layout->label_roles[layout->label_count] = role;
	layout->labels[layout->label_count++] = column;
}

void label_columns_find(struct sample *sample, const struct layout_probe *probe,
                        struct layout *layout)
{
	/* Without times, nothing can show that one source follows another. */
	enum label_role source = layout->time == NO_COLUMN ? LABEL_SERIES : LABEL_SOURCE;
	int counted = 0, numbers = 0;

	/* Each line of an access log is an event of its own, and its words are no series. */
	if (layout->is_recording || layout->is_log)
		return;
	for (int i = 0; i < layout->width; i++) {
		const struct column_stats *column = &probe->columns[i];
		const char *name = layout->names.text[i];
		bool is_text = column->cells[CELL_TEXT] || column->kind == CELL_NUMERIC;

		if (i == layout->value || i == layout->unit_column || layout_is_time(layout, i) ||
		    column->kind == CELL_DATE)
			continue;
		/* A spreadsheet may have grouped an id's thousands, as in 23.296. */
		if (!is_text && column->fractions && !names_identifier(name))
			continue;
		if (names_series_id(name) || (is_text && names_series(name)))
			add_label(layout, i, LABEL_SERIES);
		else if (names_source(name))
			add_label(layout, i, is_text ? source : LABEL_SOURCE);
		else if (is_text)
			add_label(layout, i,
			          !i && layout->first_ends_in_colon ? source : LABEL_TEXT);
		else if (counted++ >= MAX_COUNTED_COLUMNS || !numbers_repeat(sample, layout, i))
			continue;
		else if (names_identifier(name) || names_series(name))
			add_label(layout, i, source);
		else if (layout->time != NO_COLUMN && numbers++ < MAX_NUMBER_LABELS)
			add_label(layout, i, LABEL_NUMBER);
	}
}

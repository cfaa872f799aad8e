#include "plan/series/row_reader.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "plan/series/detect.h"
#include "plan/series/notation.h"
#include "plan/series/prefixed.h"
#include "plan/series/progress.h"
#include "plan/series/recording.h"
#include "plan/series/selector.h"
#include "util/units.h"

struct reader {
	struct series *series;
	const char *wanted; /* the labels of one series, or NULL */
	const struct sample *sample;
	size_t capacity;
	size_t line; /* the number of the one being read */
	size_t torn_rows, first_torn_line;
	size_t summaries, blank_rows, other_lines;
	struct sar_clock sar_clock;
	struct selector selector;
	struct layout layout;
	struct service_filter filter;
	struct cells cells;
};

#define FAIL(reader, ...) FAIL_AT((reader)->series->name, (reader)->line, __VA_ARGS__)

static bool make_room(struct reader *reader)
{
	struct series *series = reader->series;
	const struct {
		double **array;
		int column;
	} arrays[] = {
		{&series->values, reader->layout.value},
		{&series->times_ms, reader->layout.time},
		{&series->counts, reader->layout.count},
		{&series->latency_us, reader->layout.latency},
	};

	if (series->rows == MAX_ROWS)
		return FAIL(reader, "more than the limit of %d rows", MAX_ROWS);
	if (series->rows < reader->capacity)
		return true;
	reader->capacity = 2 * reader->capacity + 1024;
	for (size_t i = 0; i < ARRAY_SIZE(arrays); i++) {
		double *larger;

		if (arrays[i].column == NO_COLUMN)
			continue;
		larger = realloc(*arrays[i].array, reader->capacity * sizeof(double));
		if (!larger)
			return FAIL(reader, "out of memory");
		*arrays[i].array = larger;
	}
	return true;
}

static bool read_value(struct reader *reader, int column, double *value)
{
	struct layout *layout = &reader->layout;
	const struct unit *unit, *wanted = column == layout->value ? layout->unit : known_units;
	const char *text = cell_at(&reader->cells, column);
	char decimal;

	if (cell_is_missing(text)) {
		*value = NAN;
		return true;
	}
	if (!notation_settle_decimal(layout, text, reader->series->name, reader->line))
		return false;
	decimal = layout_decimal(layout);
	if (!cell_quantity(text, decimal, value, &unit)) {
		if (!cell_quantity(text, decimal == '.' ? ',' : '.', value, &unit))
			return FAIL(reader, "'%.40s' is not a number", text);
		return FAIL(reader,
		            "'%.40s' is not a number with a decimal %s, as the file is being read; "
		            "--decimal sets the mark for all rows",
		            text, decimal == '.' ? "point" : "comma");
	}
	if (unit == known_units && column == layout->value && layout->unit_column != NO_COLUMN)
		unit = unit_named(cell_at(&reader->cells, layout->unit_column));
	if (!unit || !unit_convert(unit, wanted, value))
		return FAIL(reader, "'%.40s' is not a number %s%s, as the other rows have", text,
		            *wanted->name ? "that converts to " : "without a unit", wanted->name);
	return fabs(*value) <= MAX_VALUE ||
	       FAIL(reader, "'%.40s' is too large; the limit is %g", text, MAX_VALUE);
}

static bool read_count(const struct reader *reader, double *count)
{
	const char *text = cell_at(&reader->cells, reader->layout.count);

	return (cell_number(text, layout_decimal(&reader->layout), count) &&
	        fabs(*count) <= MAX_VALUE && *count == floor(*count)) ||
	       FAIL(reader, "'%.40s' is not a row number", text);
}

static bool read_epoch(const struct reader *reader, const char *text, double *unix_ms)
{
	double number, unit_ms = reader->layout.epoch_unit_ms;

	if ((!cell_number(text, '.', &number) && !cell_number(text, ',', &number)) ||
	    epoch_unit_ms(number) != unit_ms)
		return FAIL(reader,
		            "'%.40s' is not a time since 1970 in the unit of the other rows", text);
	*unix_ms = number * unit_ms;
	return true;
}

static bool read_time(struct reader *reader, double *unix_ms)
{
	const struct layout *layout = &reader->layout;
	const char *text = cell_at(&reader->cells, layout->time);
	char joined[128];

	if (!*text)
		return FAIL(reader, "the row has no time");
	if (layout->epoch_unit_ms > 0)
		return read_epoch(reader, text, unix_ms);
	if (layout->time_cells > 1) {
		size_t used = 0;

		for (int i = 0; i < layout->time_cells && used < sizeof(joined); i++)
			used += snprintf(joined + used, sizeof(joined) - used, "%s%s", i ? " " : "",
			                 cell_at(&reader->cells, layout->time + i));
		text = joined;
	}
	return (layout->is_sar ? sar_time(&reader->sar_clock, text, unix_ms)
	                       : timestamp_parse(text, layout->dates, unix_ms)) ||
	       FAIL(reader, "'%.60s' is not a valid time like those of the other rows", text);
}

static bool add_row(struct reader *reader)
{
	const struct layout *layout = &reader->layout;
	struct series *series = reader->series;
	size_t row = series->rows;

	if (layout->time != NO_COLUMN && cell_is_missing(cell_at(&reader->cells, layout->time)) &&
	    cell_is_missing(cell_at(&reader->cells, layout->value))) {
		reader->blank_rows++;
		return true;
	}
	if (!make_room(reader) ||
	    (series->times_ms && !read_time(reader, &series->times_ms[row])) ||
	    (series->counts && !read_count(reader, &series->counts[row])) ||
	    !read_value(reader, layout->value, &series->values[row]) ||
	    (series->latency_us && !read_value(reader, layout->latency, &series->latency_us[row])))
		return false;
	selector_count(&reader->selector, layout, &reader->cells,
	               series->times_ms ? series->times_ms[row] : NAN);
	series->rows++;
	return true;
}

/*
 * Whether this is a partial row left by a recorder that was killed. A later run may have appended
 * to the file after it.
 */
static bool is_torn(const struct reader *reader, const struct line *line, bool malformed)
{
	const struct layout *layout = &reader->layout;

	if (!layout->is_recording)
		return false;
	if (malformed || reader->cells.count < layout->min_width)
		return true;
	if (!line->unterminated)
		return false;
	/*
	 * A row cut within its last cell could pass for another service's, or a row of --by for a
	 * total.
	 */
	for (int i = 0; i < layout->label_count; i++)
		if (layout->labels[i] == layout->width - 1)
			return true;
	return reader->series->rows &&
	       !service_filter_knows(&reader->filter, layout, &reader->cells);
}

static bool is_summary(const struct reader *reader)
{
	const struct layout *layout = &reader->layout;
	const char *time = cell_at(&reader->cells, layout->time);

	if (cell_heads_summary(time))
		return true;
	if (layout->first_ends_in_colon && (*layout->prefix || strchr(reader->cells.text[0], ':')))
		return false;
	/* In a column of labels, "total" with a time of its own is the name of a series. */
	return layout->value && cell_heads_summary(reader->cells.text[0]) &&
	       (!layout->first_is_text || (!*time && !reader->wanted));
}

/* Whether the line is a repeated header: sar prints them, and concatenated recordings have them. */
static bool is_heading(struct reader *reader)
{
	struct layout *layout = &reader->layout;
	const struct cells *cells = &reader->cells;

	if (layout->is_recording)
		return *cells->text[0] == *layout->names.text[0] &&
		       recording_take_header(layout, cells);
	if (!layout->is_sar || cells->count != layout->width)
		return false;
	for (int i = layout->time_cells; i < cells->count; i++)
		if (strcmp(cells->text[i], layout->names.text[i]) != 0)
			return false;
	return true;
}

static bool fail_at_other_table(const struct reader *reader, size_t line)
{
	return FAIL_AT(reader->series->name, line,
	               "a table of other columns starts here; give one table at a time");
}

static bool read_line(struct reader *reader, const struct line *line)
{
	const struct layout *layout = &reader->layout;
	const struct cells *cells = &reader->cells;
	const char *fault;

	if (layout->header_is_comment && sample_comment_differs(reader->sample, line->text))
		return fail_at_other_table(reader, line->number);
	/* Files that were joined repeat their header. */
	if (line_is_filler(line->text) ||
	    (!layout->is_recording && layout->header && !strcmp(line->text, layout->header)) ||
	    ((layout->is_sar || layout->header_is_comment) && sar_is_restart(line->text)) ||
	    (layout->is_sar && sar_take_title(line->text, layout->dates, &reader->sar_clock)))
		return true;
	if (*layout->prefix && !prefixed_is_row(layout, line->text)) {
		reader->other_lines++;
		return true;
	}
	reader->line = line->number;
	fault = cells_split(line->text, layout->delimiter, &reader->cells);
	if (!fault && is_heading(reader))
		return true;
	if (!fault && is_summary(reader)) {
		reader->summaries++;
		return true;
	}
	if (!fault && cells->count > 1 &&
	    !recording_check_version(reader->series->name, line->number, layout, cells))
		return false;
	if (is_torn(reader, line, fault)) {
		if (!reader->torn_rows++)
			reader->first_torn_line = line->number;
		return true;
	}
	if (fault)
		return FAIL(reader, "%s", fault);
	if (cells->count < layout->min_width || cells->filled > layout->width)
		return FAIL(reader, "%d cell%s where the other rows have %d", cells->count,
		            cells->count == 1 ? "" : "s", layout->width);
	return !service_filter_takes(&reader->filter, layout, cells) ||
	       !selector_take(&reader->selector, reader->wanted, layout, cells) || add_row(reader);
}

static bool read_rows(struct reader *reader, struct sample *sample, struct lines *lines)
{
	struct line line;
	int status;

	if (reader->layout.header_is_comment && sample->other_comment_line)
		return fail_at_other_table(reader, sample->other_comment_line);
	reader->sample = sample;
	reader->sar_clock = reader->layout.sar_start;
	for (size_t i = reader->layout.first_row; i < sample->count; i++)
		if (!read_line(reader, &sample->lines[i]))
			return false;
	while ((status = lines_next(lines, &line)) > 0) {
		if (!read_line(reader, &line))
			return false;
		if (line.number % 65536 == 0)
			progress_show("reading line %zu", line.number);
	}
	return status == 0;
}

static bool finish(struct reader *reader)
{
	const char *column = reader->layout.names.text[reader->layout.value];
	struct series *series = reader->series;

	snprintf(series->column, sizeof(series->column), "%s", column);
	series->unit = *reader->layout.unit->name ? reader->layout.unit->name : NULL;
	series->is_recording = reader->layout.is_recording;
	if (reader->torn_rows)
		log_at(series->name, reader->first_torn_line, "skipped %zu torn row%s",
		       reader->torn_rows,
		       reader->torn_rows == 1 ? "" : "s, of which this is the first");
	if (reader->summaries)
		log_at(series->name, 0, "skipped %zu summary row%s", reader->summaries,
		       reader->summaries == 1 ? "" : "s");
	if (reader->other_lines)
		log_at(series->name, 0, "skipped %zu later line%s that did not start with '%s'",
		       reader->other_lines, reader->other_lines == 1 ? "" : "s",
		       reader->layout.prefix);
	if (reader->blank_rows)
		log_at(series->name, 0, "skipped %zu row%s with no time and no value",
		       reader->blank_rows, reader->blank_rows == 1 ? "" : "s");
	if (series->unit)
		log_at(series->name, 0, "the values are read in %s", series->unit);
	return service_filter_finish(&reader->filter, series->name) &&
	       selector_finish(&reader->selector, reader->wanted, series->name) &&
	       (series->rows || FAIL_AT(series->name, 0, "no complete rows"));
}

bool table_read(struct lines *lines, const struct series_request *request, struct series *series)
{
	struct sample *sample = sample_take(lines, series->name);
	struct reader *reader = calloc(1, sizeof(*reader));
	bool ok = sample && (reader || FAIL_AT(series->name, 0, "out of memory"));

	if (ok) {
		reader->series = series;
		reader->filter.request = request;
		ok = layout_detect(sample, request, &reader->layout);
		selector_start(&reader->selector, &reader->layout);
		reader->wanted = reader->layout.series_is_column ? NULL : request->series;
		ok = ok && read_rows(reader, sample, lines) && finish(reader);
	}
	free(reader);
	sample_free(sample);
	return ok;
}

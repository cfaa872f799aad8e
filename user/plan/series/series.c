#include "plan/series/series.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "plan/series/detect.h"
#include "plan/series/progress.h"
#include "plan/series/recording.h"
#include "plan/series/tidy.h"
#include "util/text.h"
#include "util/units.h"

struct reader {
	struct series *series;
	size_t capacity;
	size_t line; /* the number of the one being read */
	size_t torn_rows, first_torn_line;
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

static const char *cell(const struct reader *reader, int column)
{
	return column < reader->cells.count ? reader->cells.text[column] : "";
}

static bool read_value(const struct reader *reader, int column, double *value)
{
	const char *text = cell(reader, column);
	char decimal = reader->layout.decimal;

	if (cell_is_missing(text)) {
		*value = NAN;
		return true;
	}
	if (cell_number(text, decimal, value))
		return fabs(*value) <= MAX_VALUE ||
		       FAIL(reader, "'%.40s' is too large; the limit is %g", text, MAX_VALUE);
	if (cell_number(text, decimal == '.' ? ',' : '.', value))
		return FAIL(reader,
		            "'%.40s' is not a number with a decimal %s, as the file is being read; "
		            "--decimal sets the mark for all rows",
		            text, decimal == '.' ? "point" : "comma");
	return FAIL(reader, "'%.40s' is not a number", text);
}

static bool read_count(const struct reader *reader, double *count)
{
	const char *text = cell(reader, reader->layout.count);

	return (cell_number(text, reader->layout.decimal, count) && fabs(*count) <= MAX_VALUE &&
	        *count == floor(*count)) ||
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

static bool read_time(const struct reader *reader, double *unix_ms)
{
	const struct layout *layout = &reader->layout;
	const char *text = cell(reader, layout->time);
	char joined[128];

	if (!*text)
		return FAIL(reader, "the row has no time");
	if (layout->epoch_unit_ms > 0)
		return read_epoch(reader, text, unix_ms);
	if (layout->time_cells > 1) {
		size_t used = 0;

		for (int i = 0; i < layout->time_cells && used < sizeof(joined); i++)
			used += snprintf(joined + used, sizeof(joined) - used, "%s%s", i ? " " : "",
			                 cell(reader, layout->time + i));
		text = joined;
	}
	return timestamp_parse(text, layout->dates, unix_ms) ||
	       FAIL(reader, "'%.60s' is not a valid time like those of the other rows", text);
}

static bool add_row(struct reader *reader)
{
	const struct layout *layout = &reader->layout;
	struct series *series = reader->series;
	size_t row = series->rows;

	if (!make_room(reader) ||
	    (series->times_ms && !read_time(reader, &series->times_ms[row])) ||
	    (series->counts && !read_count(reader, &series->counts[row])) ||
	    !read_value(reader, layout->value, &series->values[row]) ||
	    (series->latency_us && !read_value(reader, layout->latency, &series->latency_us[row])))
		return false;
	series->rows++;
	return true;
}

/* A recorder that was killed leaves part of a row, which a later run may have written after. */
static bool is_torn(const struct reader *reader, const struct line *line, bool malformed)
{
	const struct layout *layout = &reader->layout;

	if (!layout->is_recording)
		return false;
	if (malformed || reader->cells.count < layout->min_width)
		return true;
	/* Cut within its last cell: the namespace, without which it would be a new service. */
	return line->unterminated && reader->series->rows &&
	       !service_filter_knows(&reader->filter, layout, &reader->cells);
}

static bool read_line(struct reader *reader, const struct line *line)
{
	const struct layout *layout = &reader->layout;
	const struct cells *cells = &reader->cells;
	const char *fault;

	/* Files that were joined repeat their header. */
	if (line_is_filler(line->text) || (layout->header && !strcmp(line->text, layout->header)))
		return true;
	reader->line = line->number;
	fault = cells_split(line->text, layout->delimiter, &reader->cells);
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
	return !service_filter_takes(&reader->filter, layout, cells) || add_row(reader);
}

static bool read_rows(struct reader *reader, struct sample *sample, struct lines *lines)
{
	struct line line;
	int status;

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

	snprintf(series->column, sizeof(series->column), "%s", *column ? column : "value");
	text_make_printable(series->column);
	series->is_recording = reader->layout.is_recording;
	if (reader->torn_rows)
		log_at(series->name, reader->first_torn_line, "skipped %zu torn row%s",
		       reader->torn_rows,
		       reader->torn_rows == 1 ? "" : "s, of which this is the first");
	return service_filter_finish(&reader->filter, series->name) &&
	       (series->rows || FAIL_AT(series->name, 0, "no complete rows")) &&
	       series_tidy(series);
}

bool series_read_fd(int fd, const char *name, const struct series_request *request,
                    struct series *series)
{
	struct lines *lines = lines_open(fd, name);
	struct sample *sample = lines ? sample_take(lines, name) : NULL;
	struct reader *reader = calloc(1, sizeof(*reader));
	bool ok = sample && (reader || FAIL_AT(name, 0, "out of memory"));

	*series = (struct series){.name = name};
	if (ok) {
		reader->series = series;
		reader->filter.request = request;
		ok = layout_detect(sample, request, &reader->layout) &&
		     read_rows(reader, sample, lines) && finish(reader);
	}
	progress_clear();
	free(reader);
	sample_free(sample);
	if (lines)
		lines_close(lines);
	if (!ok)
		series_free(series);
	return ok;
}

bool series_read(const char *path, const struct series_request *request, struct series *series)
{
	bool is_stdin = !strcmp(path, "-");
	int fd = is_stdin ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);

	if (fd < 0)
		return FAIL_AT(path, 0, "cannot open: %s", strerror(errno));
	return series_read_fd(fd, is_stdin ? "standard input" : path, request, series);
}

void series_free(struct series *series)
{
	free(series->values);
	free(series->times_ms);
	free(series->counts);
	free(series->latency_us);
	*series = (struct series){0};
}

#include "plan/series/layout_probe.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "plan/series/quantity.h"
#include "plan/series/sar.h"
#include "plan/series/timestamp.h"

#define SAMPLE_BYTES (1 << 20)

bool sample_comment_differs(const struct sample *sample, const char *line)
{
	size_t first_cell = strcspn(sample->comment, ",;\t");

	return *line == '#' && sample->comment[first_cell] &&
	       !strncmp(line, sample->comment, first_cell + 1) &&
	       strcmp(line, sample->comment) != 0;
}

static void take_comment(struct sample *sample, const struct line *line)
{
	/* A header in a comment may follow a title or a spreadsheet's "sep=;". */
	bool is_above = !sample->count ||
	                (sample->count == 1 && !strpbrk(sample->lines[0].text, "0123456789"));

	if (is_above && *line->text == '#')
		memcpy(sample->comment, line->text, strlen(line->text) + 1);
	else if (!sample->other_comment_line && sample_comment_differs(sample, line->text))
		sample->other_comment_line = line->number;
}

struct sample *sample_take(struct lines *lines, const char *name)
{
	struct sample *sample = calloc(1, sizeof(*sample));
	size_t bytes = 0;
	struct line line;
	int status = 1;

	if (!sample) {
		log_at(name, 0, "out of memory");
		return NULL;
	}
	sample->name = name;
	while (sample->count < SAMPLE_LINES && bytes < SAMPLE_BYTES &&
	       (status = lines_next(lines, &line)) > 0) {
		if (line_is_filler(line.text) || sar_is_restart(line.text)) {
			take_comment(sample, &line);
			continue;
		}
		bytes += strlen(line.text);
		line.text = strdup(line.text);
		if (!line.text) {
			log_at(name, 0, "out of memory");
			status = -1;
			break;
		}
		sample->lines[sample->count++] = line;
	}
	if (status >= 0)
		return sample;
	sample_free(sample);
	return NULL;
}

void sample_free(struct sample *sample)
{
	for (size_t i = 0; sample && i < sample->count; i++)
		free(sample->lines[i].text);
	free(sample);
}

const struct cells *sample_split(struct sample *sample, size_t index, char delimiter)
{
	const char *text = sample->lines[index].text;

	memcpy(sample->scratch, text, strlen(text) + 1);
	return cells_split(sample->scratch, delimiter, &sample->cells) ? NULL : &sample->cells;
}

static bool is_clock(const char *cell)
{
	size_t sign = *cell == '+' || *cell == '-';
	size_t hour = strspn(cell + sign, "0123456789");

	if (!strcasecmp(cell, "am") || !strcasecmp(cell, "pm") || !strcmp(cell, "UTC") ||
	    !strcmp(cell, "GMT") || !strcmp(cell, "Z"))
		return true;
	if (sign && hour == 4 && !strcmp(cell + 5, "]"))
		return true;
	if (sign && hour == 4 && !cell[5])
		return cell[1] == '0'; /* +0200 */
	return hour >= 1 && hour <= 2 && cell[sign + hour] == ':' &&
	       isdigit((unsigned char)cell[sign + hour + 1]);
}

/* "1 200" must not pass for one number before a split at blanks has been tried. */
static bool groups_by_space(const char *cell)
{
	const char *space = strchr(cell, ' ');

	return space && isdigit((unsigned char)space[1]);
}

static enum cell_kind classify(const char *cell, double *number)
{
	const struct unit *unit;

	if (cell_is_missing(cell))
		return CELL_MISSING;
	if (is_clock(cell))
		return CELL_CLOCK;
	if (cell_number(cell, '.', number) || cell_number(cell, ',', number))
		return CELL_NUMBER;
	if (timestamp_parse(cell, DATES_DAY_FIRST, number) ||
	    timestamp_parse(cell, DATES_MONTH_FIRST, number))
		return CELL_DATE;
	if (!cell_starts_numeric(cell))
		return CELL_TEXT;
	if (!groups_by_space(cell) &&
	    (cell_quantity(cell, '.', number, &unit) || cell_quantity(cell, ',', number, &unit)))
		return CELL_NUMBER;
	return CELL_NUMERIC;
}

enum cell_kind cell_kind(const char *cell)
{
	double number;

	return classify(cell, &number);
}

static bool holds_data(const struct cells *cells)
{
	for (int i = 0; cells && i < cells->count; i++)
		if (cell_kind(cells->text[i]) >= CELL_DATE)
			return true;
	return false;
}

static int usual_width(struct sample *sample, char delimiter)
{
	int rows[MAX_COLUMNS + 1] = {0};
	int width = 0;

	for (size_t i = 0; i < sample->count; i++) {
		const struct cells *cells = sample_split(sample, i, delimiter);

		if (holds_data(cells) && ++rows[cells->count] > rows[width])
			width = cells->count;
	}
	return width;
}

static enum cell_kind count_cell(struct column_stats *column, const char *cell)
{
	double number = 0;
	enum cell_kind kind = classify(cell, &number);

	if (kind == CELL_NUMBER) {
		if (column->cells[CELL_NUMBER]) {
			column->rises += number > column->last;
			column->falls += number < column->last;
			column->unit_steps += fabs(number - column->last) == 1;
		}
		column->last = number;
		column->epochs += epoch_unit_ms(number) > 0;
		column->fractions += number != floor(number);
	}
	if (kind == CELL_DATE) {
		column->date_changes += column->cells[CELL_DATE] && number != column->last_date;
		column->last_date = number;
	}
	column->placeholders += kind == CELL_MISSING && !strcmp(cell, "undefined");
	column->cells[kind]++;
	if (kind != CELL_MISSING &&
	    (column->kind == CELL_MISSING || column->cells[kind] > column->cells[column->kind] ||
	     (column->cells[kind] == column->cells[column->kind] && kind > column->kind)))
		column->kind = kind;
	return kind;
}

/* Whether a split at blanks has cut through a delimited row, leaving a cell such as "CET,508". */
static bool hides_delimiter(const char *cell)
{
	const char *delimiter = strpbrk(cell, ",;|");

	return delimiter && delimiter > cell && !isdigit((unsigned char)delimiter[-1]) &&
	       cell_starts_numeric(delimiter + 1);
}

static void count_row(struct layout_probe *probe, const struct cells *cells)
{
	size_t score = 0, first_length = strlen(cells->text[0]);
	bool is_missplit = false;

	if (cells->filled > probe->filled)
		probe->filled = cells->filled;
	for (int c = 0; c < cells->count; c++) {
		enum cell_kind kind = count_cell(&probe->columns[c], cells->text[c]);
		const char *cell = cells->text[c];

		/* Split at blanks, "12:00:00,5" would pass for a time with a fraction. */
		if (kind == CELL_CLOCK)
			score += strcspn(cell, ",;|\t") + !strpbrk(cell, ",;|\t");
		else if (kind != CELL_TEXT && kind != CELL_NUMERIC)
			score += strlen(cell) + 1;
		else if (probe->delimiter == DELIMITER_BLANKS)
			is_missplit |= hides_delimiter(cell);
	}
	probe->score += is_missplit ? 1 : score;
	probe->rows++;
	probe->colon_rows += first_length && cells->text[0][first_length - 1] == ':';
}

void layout_probe_run(struct sample *sample, char delimiter, struct layout_probe *probe)
{
	memset(probe, 0, sizeof(*probe));
	probe->delimiter = delimiter;
	probe->width = usual_width(sample, delimiter);
	if (probe->width == 1 && delimiter != DELIMITER_NONE)
		probe->width = 0;

	for (size_t i = 0; probe->width && i < sample->count; i++) {
		const struct cells *cells = sample_split(sample, i, delimiter);

		if (holds_data(cells) && cells->count == probe->width)
			count_row(probe, cells);
	}
}

bool column_is_monotone(const struct column_stats *column)
{
	int steps = column->cells[CELL_NUMBER] - 1;

	return column->kind == CELL_NUMBER && (column->rises == steps || column->falls == steps);
}

bool column_counts_rows(const struct column_stats *column)
{
	int steps = column->cells[CELL_NUMBER] - 1;

	return column->kind == CELL_NUMBER && !column->fractions &&
	       5 * column->unit_steps >= 4 * steps &&
	       (5 * column->rises >= 4 * steps || column->falls == steps);
}

bool column_is_epoch(const struct column_stats *column)
{
	return column->kind == CELL_NUMBER && 2 * column->epochs > column->cells[CELL_NUMBER];
}

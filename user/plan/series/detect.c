/* Finds the delimiter, the header and the first row. */
#include "plan/series/detect.h"

#include <stdlib.h>
#include <string.h>

#include "plan/series/columns.h"
#include "plan/series/json_events.h"
#include "plan/series/label_columns.h"
#include "plan/series/metrics_explorer.h"
#include "plan/series/notation.h"
#include "plan/series/prefixed.h"
#include "plan/series/recording.h"
#include "util/units.h"

static void take_header(const char *text, struct layout *layout)
{
	layout->header = text;
	memcpy(layout->name_text, text, strlen(text) + 1);
	cells_split(layout->name_text, layout->delimiter, &layout->names);
}

/* A recording is known by its header, since its first rows may be all but empty. */
static bool find_recording(struct sample *sample, struct layout *layout)
{
	for (size_t i = 0; i < sample->count && i < 32; i++) {
		for (const char *delimiter = ",;\t|"; *delimiter; delimiter++) {
			const struct cells *cells = sample_split(sample, i, *delimiter);

			if (!cells || !recording_is_header(cells))
				continue;
			layout->delimiter = *delimiter;
			take_header(sample->lines[i].text, layout);
			layout->first_row = i + 1;
			layout->min_width = layout->width = layout->names.filled;
			return true;
		}
	}
	return false;
}

/* The first column that holds numbers or dates. */
static int leading_column(const struct layout_probe *probe)
{
	for (int i = 0; i < probe->width; i++)
		if (probe->columns[i].kind >= CELL_DATE)
			return i;
	return 0;
}

static bool fits(const struct cells *cells, const struct layout_probe *probe)
{
	bool has_data = false;

	if (!cells || cells->count < probe->filled || cells->filled > probe->width)
		return false;
	for (int i = 0; i < cells->filled; i++) {
		enum cell_kind kind = cell_kind(cells->text[i]);

		if (probe->columns[i].kind < CELL_DATE || kind == CELL_MISSING)
			continue;
		/* Labels may be numbers and words alike, as sar's CPUs 0, 1 and "all" are. */
		if (kind == CELL_TEXT && probe->columns[i].cells[CELL_TEXT] > 1)
			continue;
		if (kind != probe->columns[i].kind)
			return false;
		has_data = true;
	}
	return has_data;
}

/*
 * Whether a line above the first good row is a malformed row to report, rather than a title to
 * skip.
 */
static bool is_bad_row(struct sample *sample, size_t index, const struct layout_probe *probe)
{
	const struct cells *cells = sample_split(sample, index, probe->delimiter);
	const char *text = sample->lines[index].text;
	int lead = leading_column(probe);

	if (!cells || lead >= cells->count)
		return cell_starts_numeric(text + strspn(text, "\" \t"));
	text = cells->text[lead];
	return cell_starts_numeric(text) || (*text && cell_is_missing(text));
}

/*
 * Whether a row holds only missing values or totals. Such a row must not be taken for the header.
 */
static bool is_blank_or_summary(const struct cells *cells, const struct layout_probe *probe)
{
	bool has_number = false;

	if (!cells || cells->count != probe->width)
		return false;
	for (int i = 0; i < cells->count; i++) {
		enum cell_kind kind = cell_kind(cells->text[i]);

		if (probe->columns[i].kind < CELL_DATE || kind == CELL_MISSING ||
		    (!i && cell_heads_summary(cells->text[0])))
			continue;
		if (kind != CELL_NUMBER)
			return false;
		has_number = true;
	}
	return has_number == cell_heads_summary(cells->text[0]);
}

static size_t find_first_row(struct sample *sample, const struct layout_probe *probe)
{
	size_t first = 0;

	while (first < sample->count && !fits(sample_split(sample, first, probe->delimiter), probe))
		first++;
	while (first &&
	       (is_bad_row(sample, first - 1, probe) ||
	        (first > 1 && first < sample->count &&
	         is_blank_or_summary(sample_split(sample, first - 1, probe->delimiter), probe))))
		first--;
	/* A first row whose quote spans lines would pass for a title, and the header with it. */
	for (size_t i = 0; i < first; i++)
		if (!sample_split(sample, i, probe->delimiter) && is_bad_row(sample, i, probe))
			return i;
	return first;
}

static bool is_unit(const char *cell)
{
	static const char *const units[] = {"ns",  "us", "µs",  "ms",   "s",
	                                    "sec", "%",  "1/s", "req/s"};

	for (size_t i = 0; i < ARRAY_SIZE(units); i++)
		if (!strcasecmp(cell, units[i]))
			return true;
	return cell_is_missing(cell) || *cell == '(' || *cell == '[';
}

/* The line that may name the columns: the one above `row`, unless that only gives their units. */
static size_t find_names_row(struct sample *sample, const struct layout_probe *probe, size_t row)
{
	const struct cells *cells = sample_split(sample, row - 1, probe->delimiter);

	if (!cells || row < 2 || probe->filled < 2)
		return row - 1;
	for (int i = 0; i < cells->count; i++)
		if (!is_unit(cells->text[i]))
			return row - 1;
	cells = sample_split(sample, row - 2, probe->delimiter);
	return cells && cells->filled == probe->filled ? row - 2 : row - 1;
}

/* sadf and many scripts write their header as a comment. */
static void take_comment_as_header(const struct sample *sample, const struct layout_probe *probe,
                                   struct layout *layout)
{
	if (!*sample->comment || probe->width < 2)
		return;
	take_header(sample->comment + 1, layout);
	layout->header_is_comment = layout->names.count == probe->width;
	for (int i = 0; i < layout->names.count; i++)
		layout->header_is_comment &= cell_kind(layout->names.text[i]) < CELL_DATE;
	if (!layout->header_is_comment) {
		layout->header = NULL;
		layout->names.count = 0;
	}
}

static void find_header(struct sample *sample, const struct layout_probe *probe,
                        struct layout *layout)
{
	struct cells *names = &layout->names;
	const struct cells *above = NULL;
	int clocks = 0, date = leading_column(probe);
	size_t names_row = 0;

	layout->delimiter = probe->delimiter;
	layout->min_width = probe->filled;
	layout->width = probe->width;
	layout->first_row = find_first_row(sample, probe);
	if (layout->first_row) {
		names_row = find_names_row(sample, probe, layout->first_row);
		above = sample_split(sample, names_row, probe->delimiter);
	}

	/* In a table split at blanks, one name heads both the date and the time of day. */
	while (probe->delimiter == DELIMITER_BLANKS && date + clocks + 1 < probe->width &&
	       probe->columns[date + clocks + 1].kind == CELL_CLOCK)
		clocks++;
	if (above && clocks && above->count == probe->width - clocks) {
		take_header(sample->lines[names_row].text, layout);
		for (int i = probe->width - 1; i > date; i--)
			names->text[i] = i > date + clocks ? names->text[i - clocks] : "";
		names->count = probe->width;
	} else if (above && above->count >= probe->filled && above->filled <= probe->width) {
		take_header(sample->lines[names_row].text, layout);
	} else {
		take_comment_as_header(sample, probe, layout);
	}
	while (names->count < probe->width)
		names->text[names->count++] = "";
	names->count = probe->width;
}

/*
 * Decides whether lines such as "12,5" are two columns or one number with a decimal comma. `pairs`
 * is the probe at commas. Returns the delimiter, or logs an error and returns 0.
 */
static char settle_lone_comma(struct sample *sample, const struct layout_probe *pairs,
                              const struct series_request *request)
{
	const struct column_stats *first = &pairs->columns[0];
	size_t row = find_first_row(sample, pairs);
	const struct cells *above = row ? sample_split(sample, row - 1, ',') : NULL;
	bool one_name = above && above->count == 1;

	if (request->decimal == ',')
		return DELIMITER_NONE;
	if ((above && above->count == 2) || column_is_epoch(first) ||
	    (request->column && !strcmp(request->column, "2")) ||
	    (column_counts_rows(first) && !one_name))
		return ',';
	if (row < sample->count && (column_counts_rows(first) || column_is_monotone(first)) &&
	    (!one_name || column_counts_rows(first))) {
		log_at(sample->name, sample->lines[row].number,
		       "'%.40s' may be two columns or one number; give --column 2 or --decimal "
		       "comma",
		       sample->lines[row].text);
		return 0;
	}
	if (!above && !request->decimal)
		log_at(sample->name, 0,
		       "reading each line as one number with a comma in it; if these are two "
		       "columns, give --column 2");
	return DELIMITER_NONE;
}

static bool probe_best_delimiter(struct sample *sample, const struct series_request *request,
                                 struct layout_probe *probe)
{
	/* The first wins a tie. */
	static const char delimiters[] = {'\t', ';', '|', DELIMITER_BLANKS, ',', DELIMITER_NONE};
	size_t best_score = 0, comma_score = 0;
	char best = 0;

	for (size_t i = 0; i < ARRAY_SIZE(delimiters); i++) {
		layout_probe_run(sample, delimiters[i], probe);
		if (delimiters[i] == ',' && probe->width == 2 && probe->filled == 2)
			comma_score = probe->score;
		if (probe->score > best_score) {
			best_score = probe->score;
			best = delimiters[i];
		}
	}
	if (!best) {
		const struct line *last = &sample->lines[sample->count - 1];

		for (size_t i = 0; i < sample->count; i++)
			if (json_starts(sample->lines[i].text) ||
			    !strcmp(sample->lines[i].text, "{"))
				return FAIL_AT(sample->name, sample->lines[i].number,
				               "JSON must start the file; remove what is above it");
		return FAIL_AT(sample->name, last->number,
		               "no row of numbers, here or above: '%.60s'", last->text);
	}
	/* The last delimiter tried was DELIMITER_NONE, so `probe` now describes whole lines. */
	if (comma_score && probe->score >= comma_score && probe->columns[0].kind == CELL_NUMBER &&
	    (best == ',' || best == DELIMITER_NONE)) {
		layout_probe_run(sample, ',', probe);
		best = settle_lone_comma(sample, probe, request);
		if (!best)
			return false;
	}
	layout_probe_run(sample, best, probe);
	return true;
}

bool layout_detect(struct sample *sample, const struct series_request *request,
                   struct layout *layout)
{
	struct layout_probe *probe;
	bool ok = true;

	memset(layout, 0, sizeof(*layout));
	if (!sample->count)
		return FAIL_AT(sample->name, 0, "no rows: the file is empty or all comments");
	probe = malloc(sizeof(*probe));
	if (!probe)
		return FAIL_AT(sample->name, 0, "out of memory");

	layout->is_recording = find_recording(sample, layout);
	if (layout->is_recording || metrics_explorer_detect(sample, layout)) {
		layout_probe_run(sample, layout->delimiter, probe);
	} else if ((ok = probe_best_delimiter(sample, request, probe))) {
		layout->first_ends_in_colon = 2 * probe->colon_rows > probe->rows;
		if (!prefixed_detect(sample, probe, layout))
			find_header(sample, probe, layout);
	}
	ok = ok && recording_find_columns(sample, request, layout) &&
	     layout_choose_columns(sample, probe, request, layout) &&
	     notation_choose(sample, request, layout);
	if (ok)
		label_columns_find(sample, probe, layout);
	free(probe);
	return ok;
}

#include "output/rows.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <string.h>

#include "output/parts.h"
#include "output/table.h"
#include "util/text.h"
#include "util/units.h"

#define MAX_TEXT_BYTES 256

/*
 * A spreadsheet runs a cell that starts with one of "=+-@", quoted or not, and takes it as text
 * after an apostrophe. Where the list separator is ';', a cell also starts after each of those.
 */
static void write_csv_text(FILE *out, const char *text)
{
	bool quoted = strpbrk(text, ",;\"\r\n");
	bool at_cell_start = true;

	if (quoted)
		fputc('"', out);
	for (; *text; text++) {
		if (at_cell_start && strchr("=+-@", *text))
			fputc('\'', out);
		if (*text == '"')
			fputc('"', out);
		fputc(*text, out);
		at_cell_start = *text == ';' || (at_cell_start && strchr(" \"", *text));
	}
	if (quoted)
		fputc('"', out);
}

static void write_text(FILE *out, bool json, const char *bytes)
{
	char text[MAX_TEXT_BYTES];

	*stpncpy(text, bytes, strnlen(bytes, sizeof(text) - 1)) = '\0';
	text_make_printable(text);
	if (json)
		text_write_json(out, text);
	else
		write_csv_text(out, text);
}

static void write_value(FILE *out, bool json, struct value value)
{
	switch (value.type) {
	case VALUE_NONE:
		fputs(json ? "null" : "", out);
		break;
	case VALUE_TEXT:
		write_text(out, json, value.text);
		break;
	case VALUE_FLAG:
		fputs(value.count ? "true" : "false", out);
		break;
	case VALUE_COUNT:
		fprintf(out, "%" PRIu64, value.count);
		break;
	case VALUE_NUMBER: /* one request in an hour's interval must not read as none */
		fprintf(out, "%.*f", value.number > 0 && value.number < 1 ? 6 : 3, value.number);
		break;
	case VALUE_NANOSECONDS:
		fprintf(out, "%.3f", value.number / NS_PER_US);
		break;
	}
}

static void write_row(FILE *out, const struct row_layout *layout, const struct snapshot *snapshot,
                      const struct subject *subject)
{
	bool json = layout->style == ROWS_JSON;
	struct value values[MAX_FIELDS];

	if (layout->style == ROWS_TABLE) {
		table_write_row(out, layout->width, snapshot, subject);
		return;
	}
	fields_read(subject, values);
	fputs(json ? "{" : layout->style == ROWS_RECORDING ? RECORDING_VERSION "," : "", out);
	for (size_t i = 0; i < layout->column_count; i++) {
		size_t field = layout->columns[i];

		if (i)
			fputc(',', out);
		if (json) {
			fputc('"', out);
			fputs(fields[field].column, out);
			fputs("\":", out);
		}
		if (field < field_count)
			write_value(out, json, values[field]);
	}
	fputs(json ? "}\n" : "\n", out);
}

static bool write_parts(FILE *out, const struct row_layout *layout, const struct snapshot *snapshot,
                        struct subject subject)
{
	for (subject.part_type = 0; subject.part_type < PART_TYPES; subject.part_type++) {
		struct ranked_parts parts = {0};

		if (layout->by[subject.part_type] &&
		    !parts_rank(subject.row->parts[subject.part_type], layout->top, &parts))
			return false;
		for (size_t i = 0; i < parts.count; i++) {
			subject.part = &parts.items[i];
			write_row(out, layout, snapshot, &subject);
		}
		free(parts.items);
	}
	return true;
}

static char *finish_text(FILE *out, char **text, bool is_whole)
{
	is_whole = is_whole && !ferror(out);
	if (fclose(out) == 0 && is_whole)
		return *text;
	free(*text);
	return NULL;
}

struct row_layout rows_layout(enum row_style style)
{
	struct row_layout layout = {.style = style, .top = DEFAULT_TOP, .width = MIN_TABLE_WIDTH};

	for (size_t i = 0; i < field_count; i++)
		if (fields[i].column)
			layout.columns[layout.column_count++] = (uint8_t)i;
	return layout;
}

char *rows_header(const struct row_layout *layout)
{
	char *text = NULL;
	size_t length;
	FILE *out = open_memstream(&text, &length);

	if (!out)
		return NULL;
	if (layout->style == ROWS_TABLE)
		table_write_header(out, layout->width);
	if (layout->style == ROWS_RECORDING)
		fputs(RECORDING_COLUMN ",", out);
	if (layout->style == ROWS_CSV || layout->style == ROWS_RECORDING)
		for (size_t i = 0; i < layout->column_count; i++)
			fprintf(out, "%s%c", fields[layout->columns[i]].column,
			        i + 1 < layout->column_count ? ',' : '\n');
	return finish_text(out, &text, true);
}

char *rows_text(const struct row_layout *layout, const struct snapshot *snapshot)
{
	struct short_text time = format_time(snapshot->unix_ms, true);
	char *text = NULL;
	size_t length;
	FILE *out = open_memstream(&text, &length);
	bool is_whole = true;

	if (!out)
		return NULL;
	/* No other thread has this stream, and the writes are many and small. */
	__fsetlocking(out, FSETLOCKING_BYCALLER);
	for (size_t i = 0; i < snapshot->row_count && is_whole; i++) {
		const struct service_row *row = &snapshot->rows[i];
		struct subject subject = {time.text, snapshot->elapsed_ns, .row = row};

		/* The interval of a service that has just appeared is shorter. */
		if (row->rate > 0)
			subject.elapsed_ns =
				(uint64_t)((double)row->requests * NS_PER_S / row->rate);
		write_row(out, layout, snapshot, &subject);
		is_whole = write_parts(out, layout, snapshot, subject);
	}
	return finish_text(out, &text, is_whole);
}

uint64_t rows_count(const struct row_layout *layout, const struct snapshot *snapshot)
{
	uint64_t count = snapshot->row_count;

	for (size_t i = 0; i < snapshot->row_count; i++) {
		for (enum part_type type = 0; type < PART_TYPES; type++) {
			struct ranked_parts parts = {0};

			if (layout->by[type])
				parts_rank(snapshot->rows[i].parts[type], layout->top, &parts);
			count += parts.count;
			free(parts.items);
		}
	}
	return count;
}

#include "plan/report/record.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "util/text.h"
#include "util/units.h"

static void put(const char *text)
{
	fputs_unlocked(text, stdout);
}

/* Writes what comes before a value, and says whether the value is wanted. */
static bool begin_field(struct record_writer *writer, const char *name)
{
	if (writer->has_field)
		putchar_unlocked(',');
	else if (!writer->csv && !writer->depth)
		putchar_unlocked('{');
	writer->has_field = true;
	if (writer->csv && !writer->header_written) {
		printf("%s%s%s", writer->group ? writer->group : "", writer->group ? "_" : "",
		       name);
		return false;
	}
	if (!writer->csv && name) {
		putchar_unlocked('"');
		put(name);
		put("\":");
	}
	return true;
}

void record_digits(struct record_writer *writer, const char *name, const char *digits)
{
	if (begin_field(writer, name))
		put(digits ? digits : writer->csv ? "" : "null");
}

void record_text(struct record_writer *writer, const char *name, const char *text)
{
	if (!text)
		record_digits(writer, name, NULL);
	else if (!begin_field(writer, name))
		return;
	else if (writer->csv)
		put(text);
	else
		text_write_json(stdout, text);
}

void record_number(struct record_writer *writer, const char *name, double number)
{
	char digits[32];

	/* Enough digits to reproduce any input, but not the rounding noise of computed values. */
	snprintf(digits, sizeof(digits), "%.15g", number + 0.0);
	record_digits(writer, name, isfinite(number) ? digits : NULL);
}

void record_time(struct record_writer *writer, const char *name, double unix_ms)
{
	int64_t whole_ms = isfinite(unix_ms) ? llround(unix_ms) : 0;

	record_text(writer, name,
	            isfinite(unix_ms) ? format_time(whole_ms, whole_ms % 1000).text : NULL);
}

static void open_json(struct record_writer *writer, const char *name, char bracket)
{
	begin_field(writer, name);
	putchar_unlocked(bracket);
	writer->has_field = false;
	writer->depth++;
}

static void close_json(struct record_writer *writer, char bracket)
{
	putchar_unlocked(bracket);
	writer->has_field = true;
	writer->depth--;
}

bool record_open(struct record_writer *writer, const char *name, bool present)
{
	if (writer->csv)
		writer->group = name;
	else if (present)
		open_json(writer, name, '{');
	else
		record_digits(writer, name, NULL);
	return writer->csv || present;
}

void record_close(struct record_writer *writer)
{
	writer->group = NULL;
	if (!writer->csv)
		close_json(writer, '}');
}

void record_open_list(struct record_writer *writer, const char *name)
{
	open_json(writer, name, '[');
}

void record_close_list(struct record_writer *writer)
{
	close_json(writer, ']');
}

bool record_again(struct record_writer *writer)
{
	bool was_header = writer->csv && !writer->header_written;

	put(writer->csv ? "\n" : "}\n");
	writer->has_field = false;
	writer->header_written = true;
	return was_header;
}

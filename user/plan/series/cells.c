#include "plan/series/cells.h"

#include <ctype.h>
#include <float.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "util/units.h"

#define NO_BREAK_SPACE        "\xc2\xa0"
#define NARROW_NO_BREAK_SPACE "\xe2\x80\xaf"
#define MINUS_SIGN            "\xe2\x88\x92"
#define CURLY_APOSTROPHE      "\xe2\x80\x99"

static bool is_digit(char c)
{
	return c >= '0' && c <= '9';
}

/* The length of `prefix` if `text` starts with it, else 0. */
static size_t starts(const char *text, const char *prefix)
{
	return *text == *prefix && !strncmp(text, prefix, strlen(prefix)) ? strlen(prefix) : 0;
}

bool line_is_filler(const char *line)
{
	if (is_digit(*line))
		return false;
	line += strspn(line, " \t");
	/*
	 * '#' starts a comment, unless it is a spreadsheet's error such as #N/A, #DIV/0! or #NAME?.
	 */
	if (*line == '#')
		return strcmp(line, "#N/A") != 0 &&
		       (strchr(line, ' ') || !strchr("!?", line[strlen(line) - 1]));
	if (starts(line, "//") || starts(line, "```"))
		return true;
	if (strstr(line, "---") || strstr(line, "==="))
		return !line[strspn(line, "-=+|: \t")];
	/* Ctrl-Z ends a DOS file. */
	return !line[strspn(line, " \t,;|\"\f\x1a" NO_BREAK_SPACE)];
}

static inline char *skip_blanks(char *at, char delimiter)
{
	for (;;) {
		if (*at == ' ' || (*at == '\t' && delimiter != '\t'))
			at++;
		else if (starts(at, NO_BREAK_SPACE))
			at += 2;
		else
			return at;
	}
}

static char *trimmed_end(const char *start, char *end)
{
	for (;;) {
		if (end > start && (end[-1] == ' ' || end[-1] == '\t'))
			end--;
		else if (end - start >= 2 && starts(end - 2, NO_BREAK_SPACE))
			end -= 2;
		else
			return end;
	}
}

/*
 * Unquotes the cell at `*at` in place, and moves `*at` past its closing quote. Returns the end of
 * the text, or NULL if the quote is not closed.
 */
static char *unquote(char **at)
{
	char *to = *at;

	for (char *from = *at + 1; *from; from++) {
		if (*from == '"' && *++from != '"') {
			*at = from;
			return to;
		}
		*to++ = *from;
	}
	return NULL;
}

const char *cells_split(char *line, char delimiter, struct cells *cells)
{
	bool by_words = delimiter == DELIMITER_WORDS;
	bool by_blanks = by_words || delimiter == DELIMITER_BLANKS;
	char *at = line;
	bool more = true;

	if (by_words)
		delimiter = DELIMITER_BLANKS;
	cells->count = cells->filled = 0;
	while (more) {
		char *start = at = skip_blanks(at, delimiter);
		char *end;

		if (by_blanks && !*at && cells->count)
			break;
		if (cells->count == MAX_COLUMNS)
			return "more than the limit of 1024 columns";
		if (*at == '"') {
			end = unquote(&at);
			if (!end)
				return "a quote is not closed; a cell cannot span lines";
			if (!by_blanks)
				at = skip_blanks(at, delimiter);
			if (*at && *at != delimiter && *at != '\t')
				return "text follows a closing quote";
		} else {
			end = at = by_blanks ? at + strcspn(at, " \t") : strchrnul(at, delimiter);
		}
		more = *at++;
		if (by_words && end > start && (end[-1] == ',' || end[-1] == ';'))
			end--;
		*trimmed_end(start, end) = '\0';
		start = skip_blanks(start, DELIMITER_NONE);
		cells->text[cells->count++] = start;
		if (*start)
			cells->filled = cells->count;
	}
	return NULL;
}

bool cell_is_missing(const char *cell)
{
	static const char *const words[] = {"",     "nan",  "-nan", "na", "n/a",      "#n/a",
	                                    "null", "none", "\\N",  "-",  "undefined"};

	if (is_digit(*cell))
		return false;
	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		if (!strcasecmp(cell, words[i]))
			return true;
	return false;
}

bool cell_heads_summary(const char *cell)
{
	static const char *const words[] = {"average", "avg",      "mean",        "median",
	                                    "total",   "totals",   "grand total", "sum",
	                                    "summary", "subtotal", "min",         "minimum",
	                                    "max",     "maximum",  "stddev",      "last"};
	size_t length = strlen(cell);

	if (!isalpha((unsigned char)*cell))
		return false;
	/* sar translates "Average:" into the locale's language, so any word with a colon counts. */
	if (cell[length - 1] == ':')
		return true;
	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		if (!strcasecmp(cell, words[i]))
			return true;
	return false;
}

bool cell_starts_numeric(const char *cell)
{
	cell += starts(cell, MINUS_SIGN);
	cell += strspn(cell, "+-.,$('<>~");
	return is_digit(*cell) || !strcasecmp(cell, "inf") || !strcasecmp(cell, "infinity");
}

/* The length of a thousands separator that exactly three digits follow, else 0. */
static size_t group_mark(const char *at, char decimal)
{
	size_t length = *at == (decimal == '.' ? ',' : '.') || *at == '\''
	                        ? 1
	                        : starts(at, NO_BREAK_SPACE) + starts(at, NARROW_NO_BREAK_SPACE) +
	                                  starts(at, CURLY_APOSTROPHE);

	return length && strspn(at + length, "0123456789") == 3 ? length : 0;
}

static size_t copy_digits(const char **from, char **to)
{
	size_t count = 0;

	for (; is_digit(**from); count++)
		*(*to)++ = *(*from)++;
	return count;
}

/*
 * A fast path. Up to 15 digits and their power of ten are exact doubles, so one division rounds as
 * strtod() would.
 */
static bool short_number(const char *cell, char decimal, double *value)
{
	int64_t whole = 0, divisor = 1;
	const char *at = cell;

	for (; is_digit(*at) && at - cell < DBL_DIG; at++)
		whole = 10 * whole + (*at - '0');
	if (at > cell && *at == decimal && is_digit(at[1]))
		for (at++; is_digit(*at) && at - cell <= DBL_DIG; at++, divisor *= 10)
			whole = 10 * whole + (*at - '0');
	if (at == cell || *at)
		return false;
	*value = (double)whole / (double)divisor;
	return true;
}

bool cell_number(const char *cell, char decimal, double *value)
{
	char plain[400]; /* the largest double, written out, fits */
	char *to = plain;
	const char *first;
	size_t digits, mark;

	if (short_number(cell, decimal, value))
		return true;
	if (strnlen(cell, sizeof(plain)) == sizeof(plain))
		return false;
	if (*cell == '-' || starts(cell, MINUS_SIGN))
		*to++ = '-';
	cell += *cell == '-' || *cell == '+' ? 1 : starts(cell, MINUS_SIGN);

	first = cell;
	digits = copy_digits(&cell, &to);
	while (digits >= 1 && digits <= 3 && *first != '0' && (mark = group_mark(cell, decimal))) {
		cell += mark;
		copy_digits(&cell, &to);
	}
	if (*cell == decimal && (decimal == '.' || (digits && is_digit(cell[1])))) {
		cell++;
		*to++ = '.';
		digits += copy_digits(&cell, &to);
	}
	if (*cell == 'e' || *cell == 'E') {
		*to++ = *cell++;
		if (*cell == '-' || *cell == '+')
			*to++ = *cell++;
		if (!copy_digits(&cell, &to))
			return false;
	}
	if (!digits || *cell)
		return false;
	*to = '\0';
	*value = strtod(plain, NULL);
	return true;
}

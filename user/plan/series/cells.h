/* Splits a line into cells, and reads the numbers in them. */
#ifndef LATCAST_PLAN_SERIES_CELLS_H
#define LATCAST_PLAN_SERIES_CELLS_H

#include <stdbool.h>

#define MAX_COLUMNS 1024

enum {
	DELIMITER_NONE = '\n', /* never occurs within a line, so each line is one cell */
	DELIMITER_BLANKS = ' ',
	DELIMITER_WORDS = '\r', /* blanks, and a comma or semicolon that ends a word is dropped */
};

struct cells {
	int count;
	int filled; /* the count without empty cells at the end */
	char *text[MAX_COLUMNS];
};

/* Returns "" for a column that the row does not have, such as NO_COLUMN. */
static inline const char *cell_at(const struct cells *cells, int column)
{
	return column >= 0 && column < cells->count ? cells->text[column] : "";
}

/* Whether the line is blank, a comment, a rule or a row of empty cells. */
bool line_is_filler(const char *line);
/* Unquotes and trims, in place. Returns NULL, or what is wrong with the line. */
const char *cells_split(char *line, char delimiter, struct cells *cells);

/* Empty, or one of the words that exports write for no value. */
bool cell_is_missing(const char *cell);
/* A word such as "Total" or "Average:". */
bool cell_heads_summary(const char *cell);
/* Whether it begins as a number does, whatever follows. */
bool cell_starts_numeric(const char *cell);
/* `decimal` is '.' or ','; the other may group thousands. Too large a number gives infinity. */
bool cell_number(const char *cell, char decimal, double *value);

#endif

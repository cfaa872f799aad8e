/* A snapshot as lines of text. */
#ifndef LATCAST_OUTPUT_ROWS_H
#define LATCAST_OUTPUT_ROWS_H

#include "output/fields.h"

enum row_style {
	ROWS_TABLE,
	ROWS_JSON,
	ROWS_CSV,
	ROWS_RECORDING, /* CSV behind a column that holds the format's version */
};

#define RECORDING_COLUMN  "latcast_recording"
#define RECORDING_VERSION "1"

#define MAX_COLUMNS 256

struct row_layout {
	enum row_style style;
	bool by[PART_TYPES]; /* the parts that get rows */
	size_t top;
	int width; /* of the table */
	size_t column_count;
	uint8_t columns[MAX_COLUMNS]; /* indexes of `fields`; field_count is an empty column */
};

/* Every column, no parts, and a table of 80 cells. */
struct row_layout rows_layout(enum row_style style);

/* Each returns a string to free, or NULL when out of memory. JSON's header is empty. */
char *rows_header(const struct row_layout *layout);
char *rows_text(const struct row_layout *layout, const struct snapshot *snapshot);
/* The rows that rows_text() writes. */
uint64_t rows_count(const struct row_layout *layout, const struct snapshot *snapshot);

#endif

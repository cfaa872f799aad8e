/* A snapshot as lines of text: a table for people, and JSON and CSV over one list of fields. */
#ifndef LATCAST_OUTPUT_ROWS_H
#define LATCAST_OUTPUT_ROWS_H

#include "row/row.h"

enum row_style {
	ROWS_TABLE,
	ROWS_JSON,
	ROWS_CSV,
	ROWS_RECORDING, /* CSV behind a column that holds the format's version */
};

#define RECORDING_COLUMN  "latcast_recording"
#define RECORDING_VERSION "1"

/* Each returns a string to free, or NULL when out of memory. JSON's header is empty. */
char *rows_header(enum row_style style);
char *rows_text(enum row_style style, const struct snapshot *snapshot);

#endif

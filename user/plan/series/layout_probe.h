/* What the start of a file looks like when it is split at one delimiter. */
#ifndef LATCAST_PLAN_SERIES_LAYOUT_PROBE_H
#define LATCAST_PLAN_SERIES_LAYOUT_PROBE_H

#include "plan/series/cells.h"
#include "plan/series/lines.h"

#define SAMPLE_LINES 4096

/* The first lines that are not filler, kept so that a pipe need be read only once. */
struct sample {
	const char *name;
	size_t count;
	struct line lines[SAMPLE_LINES];
	/* The last comment above those lines, which may be a header. */
	char comment[MAX_LINE_BYTES + 1];
	size_t other_comment_line; /* the first for which sample_comment_differs(), or 0 */
	char scratch[MAX_LINE_BYTES + 1];
	struct cells cells;
};

/* Logs an error and returns NULL on failure. */
struct sample *sample_take(struct lines *lines, const char *name);
void sample_free(struct sample *sample);
/* Whether `line` starts as the comment does, but names other columns. */
bool sample_comment_differs(const struct sample *sample, const char *line);
/* The cells of line `index`, valid until the next call; NULL if it is malformed. */
const struct cells *sample_split(struct sample *sample, size_t index, char delimiter);

enum cell_kind {
	CELL_MISSING,
	CELL_TEXT,
	CELL_CLOCK,   /* a time of day, or the AM, PM or zone after one */
	CELL_NUMERIC, /* starts as a number but is none, such as "12x" */
	CELL_DATE,
	CELL_NUMBER,
	CELL_KINDS,
};

enum cell_kind cell_kind(const char *cell);

struct column_stats {
	enum cell_kind kind; /* the commonest kind among cells that are not missing */
	int cells[CELL_KINDS];
	/* How many numbers could be Unix times, and how many are not whole. */
	int epochs, fractions;
	int rises, falls, unit_steps; /* steps between numbers: up, down, and of exactly 1 */
	int date_changes;
	int placeholders; /* missing cells that Grafana wrote in place of a number */
	double last, last_date;
};

struct layout_probe {
	char delimiter;
	/* The commonest number of cells; 0 if no line holds a number or a date. */
	int width;
	int filled;              /* columns up to the last that is ever filled */
	size_t score;            /* how many bytes of those rows parsed as data */
	size_t rows, colon_rows; /* those rows, and how many have a first cell such as "web:" */
	struct column_stats columns[MAX_COLUMNS];
};

void layout_probe_run(struct sample *sample, char delimiter, struct layout_probe *probe);

/* Numbers that only rise or only fall. */
bool column_is_monotone(const struct column_stats *column);
/* Whole numbers that nearly always step by one. */
bool column_counts_rows(const struct column_stats *column);
bool column_is_epoch(const struct column_stats *column);

#endif

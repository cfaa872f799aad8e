/* How all the rows of a file are read. */
#ifndef LATCAST_PLAN_SERIES_LAYOUT_H
#define LATCAST_PLAN_SERIES_LAYOUT_H

#include "plan/series/layout_probe.h"
#include "plan/series/quantity.h"
#include "plan/series/sar.h"
#include "plan/series/series.h"

#define NO_COLUMN         (-1)
#define MAX_LABEL_COLUMNS 32

/* How strongly two values in a label column suggest two series. */
enum label_role {
	LABEL_NUMBER, /* whole numbers that repeat: an identifier, or just a small measurement */
	LABEL_TEXT,   /* a name, or just a remark on each row */
	/* Names a host or the like, which may also replace another within one series. */
	LABEL_SOURCE,
	LABEL_SERIES, /* names the series itself */
};

struct layout {
	char delimiter;
	size_t first_row;   /* index in the sample */
	const char *header; /* the sample's line, or NULL */
	/* A row has at least `min_width` cells, and none filled past `width`. */
	int min_width, width;

	int value, count, latency; /* columns, or NO_COLUMN */
	int time, time_cells;      /* a date, a time of day and a zone may each have a cell */
	double epoch_unit_ms;      /* 0 when times are text */
	char decimal;              /* the decimal mark; 0 until a row shows it */
	enum date_order dates;

	const struct unit *unit; /* the unit that all values are converted to */
	int unit_column;         /* the column of each row's unit, or NO_COLUMN */
	bool first_is_text;
	bool first_ends_in_colon; /* in most rows, so "web:" is a label there and no summary */
	char prefix[32];          /* the word that starts each row of a program's output, or "" */
	bool series_is_column;    /* --series names a column of a wide table */

	int label_count, labels[MAX_LABEL_COLUMNS];
	enum label_role label_roles[MAX_LABEL_COLUMNS];

	bool header_is_comment, is_log, is_sar, is_recording;
	struct sar_clock sar_start;
	int version, service, port, side, netns, address, container;

	/* The header's cells. Only the first `width` are set, to "" without a header. */
	struct cells names;
	char name_text[MAX_LINE_BYTES + 1];
};

static inline char layout_decimal(const struct layout *layout)
{
	return layout->decimal ? layout->decimal : '.';
}

/* The first column of that name in any letter case and with " " for "_", or NO_COLUMN. */
int column_named(const struct cells *names, const char *name);
/* The same, or by its number from 1. */
int layout_find_column(const struct layout *layout, const char *wanted);
bool name_is_among(const char *name, const char *const *names, size_t count);
/*
 * Whether its last word is `word`, as "id" is in "id", "host_id" and "hostId", but not in "paid".
 */
bool name_ends_in(const char *name, const char *word);
bool names_identifier(const char *name);

bool layout_is_time(const struct layout *layout, int column);

#endif

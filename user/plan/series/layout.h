/* How all the rows of a file are read. */
#ifndef LATCAST_PLAN_SERIES_LAYOUT_H
#define LATCAST_PLAN_SERIES_LAYOUT_H

#include "plan/series/layout_probe.h"
#include "plan/series/quantity.h"
#include "plan/series/sar.h"
#include "plan/series/series.h"

#define NO_COLUMN         (-1)
#define MAX_LABEL_COLUMNS 32

struct layout {
	char delimiter;
	size_t first_row;     /* index in the sample */
	const char *header;   /* the sample's line, or NULL */
	int min_width, width; /* a row has the first, and no filled cell past the second */

	int value, count, latency; /* columns, or NO_COLUMN */
	int time, time_cells;      /* a date, a time of day and a zone may each have a cell */
	double epoch_unit_ms;      /* 0 when times are text */
	char decimal;              /* 0 while no row has shown it */
	enum date_order dates;

	const struct unit *unit; /* that the values are given in */
	int unit_column;         /* where each row's unit has a cell of its own */
	bool first_is_text;
	bool series_is_column; /* as in a table with a column for each series */

	int label_count, labels[MAX_LABEL_COLUMNS];
	bool label_decides[MAX_LABEL_COLUMNS]; /* two values there are surely two series */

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

bool layout_is_time(const struct layout *layout, int column);

#endif

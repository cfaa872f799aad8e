/* How all the rows of a file are read. */
#ifndef LATCAST_PLAN_SERIES_LAYOUT_H
#define LATCAST_PLAN_SERIES_LAYOUT_H

#include "plan/series/series.h"
#include "plan/series/survey.h"

#define NO_COLUMN (-1)

struct layout {
	char delimiter;
	size_t first_row;     /* index in the sample */
	const char *header;   /* the sample's line, or NULL */
	int min_width, width; /* a row has the first, and no filled cell past the second */

	int value, count, latency; /* columns, or NO_COLUMN */
	int time, time_cells;      /* a date, a time of day and a zone may each have a cell */
	double epoch_unit_ms;      /* 0 when times are text */
	char decimal;
	enum date_order dates;

	bool is_recording;
	int version, service, port, side, netns;

	/* The header's cells. Only the first `width` are set, to "" without a header. */
	struct cells names;
	char name_text[MAX_LINE_BYTES + 1];
};

/* The first column of that name in any letter case and with " " for "_", or NO_COLUMN. */
int column_named(const struct cells *names, const char *name);

#endif

/* The one reader of series files. docs/reference/series-files.md says what it takes. */
#ifndef LATCAST_PLAN_SERIES_SERIES_H
#define LATCAST_PLAN_SERIES_SERIES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "plan/series/timestamp.h"

#define MAX_ROWS 10000000
/* Below 2^53, so a double holds every whole value exactly. */
#define MAX_VALUE 1e15

/* The user's options. Whatever is zero is detected from the file. */
struct series_request {
	const char *column;         /* a name, or a number from 1 */
	const char *default_column; /* preferred when several columns hold numbers */
	const char *time_column;    /* a name, or a number from 1 */
	const char *series;         /* the labels of one among several */

	/* One service of a recording. */
	const char *service, *side, *netns;
	uint16_t port;

	bool with_latency; /* also read `mean_us`, when the column is `rate` */
	char decimal;      /* '.' or ',' */
	enum date_order dates;
};

/* At least one row, oldest first. */
struct series {
	const char *name; /* of the file, for messages */
	char column[64];  /* printable; "value" when the file names none */
	const char *unit; /* such as "ms", where the file gives one; or NULL */
	bool is_recording;
	size_t rows;
	double *values;     /* finite, and no larger than MAX_VALUE */
	double *times_ms;   /* NULL when the file has none */
	double *counts;     /* the file's own row numbers, or NULL */
	double *latency_us; /* or NULL; NAN where a row has none */
	double step_ms;     /* the median time between rows; 0 when unknown */
};

/* `path` may be "-". On failure it logs why, frees everything and returns false. */
bool series_read(const char *path, const struct series_request *request, struct series *series);
/* The same from `fd`, which it closes. */
bool series_read_fd(int fd, const char *name, const struct series_request *request,
                    struct series *series);
void series_free(struct series *series);

#endif

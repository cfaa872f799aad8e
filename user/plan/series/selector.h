/* Notices that the rows of a table belong to several series, and takes those of one. */
#ifndef LATCAST_PLAN_SERIES_SELECTOR_H
#define LATCAST_PLAN_SERIES_SELECTOR_H

#include "plan/series/labels.h"
#include "plan/series/layout.h"

/* The times of some rows, in the file's order. */
struct spacing {
	size_t rows, even_steps;
	double last_ms, step_ms, least_ms, most_ms;
};

/* Zeros are a valid start. */
struct selector {
	struct label_sets refused, named, all;
	size_t refused_rows;
	struct spacing whole, spacings[MAX_LABEL_SETS];
	size_t crossings; /* rows that go over another series' time, and not over their own */
};

/* Sets the layout's label columns, once its others are chosen. */
void selector_find_columns(const struct layout_probe *probe, struct layout *layout);

/* Whether the row is one that `wanted`, which may be NULL, asks for. */
bool selector_take(struct selector *selector, const char *wanted, const struct layout *layout,
                   const struct cells *cells);
/* Notes a row that was taken. `time_ms` is NAN in a file without times. */
void selector_count(struct selector *selector, const struct layout *layout,
                    const struct cells *cells, double time_ms);
/* Whether those were of exactly one series. False after a message. */
bool selector_finish(const struct selector *selector, const char *wanted, const char *name);

#endif

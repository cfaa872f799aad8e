/* Selects the rows that --series asks for, and checks that they are those of one series. */
#ifndef LATCAST_PLAN_SERIES_SELECTOR_H
#define LATCAST_PLAN_SERIES_SELECTOR_H

#include "plan/series/label_columns.h"
#include "plan/series/labels.h"

/* How evenly the times of some rows are spaced, in the file's order. */
struct spacing {
	size_t rows, even_steps;
	double last_ms, step_ms, least_ms, most_ms;
};

/* The rows grouped by some of the label columns, as by SQL's GROUP BY. */
struct grouping {
	uint32_t labels;         /* a bit for each of the layout's labels that it groups by */
	enum label_role weakest; /* among the roles of those */
	struct label_sets groups;
	struct spacing whole, spacings[MAX_LABEL_SETS];
	size_t overlaps; /* rows that lie within another group's time, and not within their own */
	size_t switches; /* rows whose group is not that of the row before */
	int last_group;
};

/* One for each role but LABEL_NUMBER, one for each column with that role, and one for all. */
#define MAX_GROUPINGS (3 + MAX_NUMBER_LABELS + 1)

struct selector {
	struct label_sets refused;
	size_t refused_rows, taken_rows;
	int grouping_count;
	struct grouping groupings[MAX_GROUPINGS];
};

/* `selector` is all zeros. */
void selector_start(struct selector *selector, const struct layout *layout);
/* Whether the row is one that `wanted`, which may be NULL, asks for. */
bool selector_take(struct selector *selector, const char *wanted, const struct layout *layout,
                   const struct cells *cells);
/* Notes a row that was taken. `time_ms` is NAN in a file without times. */
void selector_count(struct selector *selector, const struct layout *layout,
                    const struct cells *cells, double time_ms);
/* Returns whether the rows taken were of exactly one series, and logs why if not. */
bool selector_finish(const struct selector *selector, const char *wanted, const char *name);

#endif

/*
 * Progress lines that a program prints among its other output. Each starts with the same word, and
 * names its numbers with the words around them, as pgbench does:
 *
 *	progress: 1.0 s, 886.3 tps, lat 8.018 ms stddev 4.100, 0 failed
 */
#ifndef LATCAST_PLAN_SERIES_PREFIXED_H
#define LATCAST_PLAN_SERIES_PREFIXED_H

#include "plan/series/layout.h"

/*
 * If the rows that `probe` saw are such lines, sets up the layout and probes them again by words.
 */
bool prefixed_detect(struct sample *sample, struct layout_probe *probe, struct layout *layout);
/* Whether the line starts with the layout's prefix. */
bool prefixed_is_row(const struct layout *layout, const char *line);

#endif

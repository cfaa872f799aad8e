/* A snapshot in Prometheus's text format. */
#ifndef LATCAST_OUTPUT_EXPOSITION_H
#define LATCAST_OUTPUT_EXPOSITION_H

#include "output/outputs.h"
#include "row/row_memory.h"

struct evbuffer;
/* What a scrape needs of one snapshot. Counted, since a slow scrape outlives its interval. */
struct exposition;

/* How far a scrape has come. Starts as zeros. */
struct exposition_cursor {
	size_t family;
	size_t service;
};

/* What lasts from one exposition to the next: the totals of kinds and clients. */
struct row_memory exposition_memory(void);
/* Once for each snapshot. NULL when out of memory. */
struct exposition *exposition_new(const struct snapshot *snapshot,
                                  const struct output_options *options, struct row_memory *memory);
struct exposition *exposition_hold(struct exposition *exposition);
void exposition_release(struct exposition *exposition);

/* Adds the next few lines to `out`. False, with nothing added, at the end. */
bool exposition_write_next(const struct exposition *exposition, struct exposition_cursor *cursor,
                           struct evbuffer *out);

#endif

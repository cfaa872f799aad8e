/* The kinds and clients of a service, made fit to show. */
#ifndef LATCAST_OUTPUT_PARTS_H
#define LATCAST_OUTPUT_PARTS_H

#include "row/row.h"

#define DEFAULT_TOP 20

struct ranked_parts {
	struct part_row *items; /* to free */
	size_t count;
};

/*
 * Printable names, each once, with the most time taken first. What follows the first `top` is
 * summed as PART_OTHER, which comes last. False, with an empty list, when out of memory.
 */
bool parts_rank(struct part_list parts, size_t top, struct ranked_parts *ranked);

void part_add(struct part_row *sum, const struct part_row *part);
/* All the time that its requests took: to the last byte where known, and unanswered too. */
uint64_t part_time_ns(const struct part_row *part);
bool part_is_empty(const struct part_row *part);
bool part_is_other(const struct part_row *part);
/* "kind", "client". */
const char *part_type_name(enum part_type type);

#endif

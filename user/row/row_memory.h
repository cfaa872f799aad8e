/* What a reader of snapshots remembers of each service, for as long as the service has a row. */
#ifndef LATCAST_ROW_ROW_MEMORY_H
#define LATCAST_ROW_ROW_MEMORY_H

#include "row/row.h"

struct remembered {
	uint64_t id;
	void *item;
};

/* Starts as zeros but for the first two. */
struct row_memory {
	size_t item_size;
	void (*forget)(void *item); /* frees what an item points to; or NULL */
	struct remembered *entries;
	size_t count;
};

/* Makes entries[i] that of row i. A new service's item is zeros. False when out of memory. */
bool row_memory_follow(struct row_memory *memory, const struct snapshot *snapshot);
void row_memory_clear(struct row_memory *memory);

#endif

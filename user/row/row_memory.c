#include "row/row_memory.h"

#include <stdlib.h>

/* Rows seldom move, so the search starts where this one probably was. */
static void *claim(struct row_memory *memory, uint64_t id, size_t likely)
{
	for (size_t i = 0; i < memory->count; i++) {
		struct remembered *entry = &memory->entries[(likely + i) % memory->count];
		void *item = entry->item;

		if (item && entry->id == id) {
			entry->item = NULL;
			return item;
		}
	}
	return calloc(1, memory->item_size);
}

bool row_memory_follow(struct row_memory *memory, const struct snapshot *snapshot)
{
	struct remembered *entries = calloc(snapshot->row_count + 1, sizeof(*entries));
	size_t count = 0;

	for (; entries && count < snapshot->row_count; count++) {
		entries[count].id = snapshot->rows[count].id;
		entries[count].item = claim(memory, entries[count].id, count);
		if (!entries[count].item)
			break;
	}
	row_memory_clear(memory);
	memory->entries = entries;
	memory->count = count;
	return count == snapshot->row_count;
}

void row_memory_clear(struct row_memory *memory)
{
	for (size_t i = 0; i < memory->count; i++) {
		if (memory->entries[i].item && memory->forget)
			memory->forget(memory->entries[i].item);
		free(memory->entries[i].item);
	}
	free(memory->entries);
	memory->entries = NULL;
	memory->count = 0;
}

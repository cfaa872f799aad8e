#include "output/ledger.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "output/parts.h"
#include "util/array.h"
#include "util/units.h"

#define FADING_NS  (60.0 * NS_PER_S)
#define TIMES_MORE 2

static struct ledger_entry *find(const struct ledger *ledger, const char *name)
{
	for (size_t i = 0; i < ledger->count; i++)
		if (strcmp(ledger->entries[i].total.name, name) == 0)
			return &ledger->entries[i];
	return NULL;
}

static struct ledger_entry *least_time(const struct ledger *ledger, bool is_exported)
{
	struct ledger_entry *least = NULL;

	for (size_t i = 0; i < ledger->count; i++)
		if (ledger->entries[i].is_exported == is_exported &&
		    (!least || ledger->entries[i].recent_ns < least->recent_ns))
			least = &ledger->entries[i];
	return least;
}

/* Starts to track a name. NULL if it has taken less time than every candidate. */
static struct ledger_entry *enter(struct ledger *ledger, const struct part_row *part, size_t top)
{
	struct ledger_entry *entry;

	if (ledger->count < 2 * top) {
		if (!ARRAY_MAKE_ROOM(ledger->entries, ledger->count, ledger->capacity))
			return NULL;
		entry = &ledger->entries[ledger->count++];
		*entry = (struct ledger_entry){.is_exported = ledger->count <= top};
	} else {
		entry = least_time(ledger, false);
		if (!entry || entry->recent_ns >= (double)part_time_ns(part))
			return NULL;
		*entry = (struct ledger_entry){0};
	}
	memcpy(entry->total.name, part->name, PART_NAME_SIZE);
	return entry;
}

/* The displaced name's series end. Moving its totals to (other) would show there as a burst. */
static void promote_if_ahead(const struct ledger *ledger, struct ledger_entry *entry)
{
	struct ledger_entry *holder = least_time(ledger, true);

	if (!holder || entry->recent_ns <= TIMES_MORE * holder->recent_ns)
		return;
	holder->is_exported = false;
	holder->total.requests = holder->total.turns = holder->total.errors = 0;
	holder->total.sum_ns = 0;
	holder->total.unanswered = holder->total.last_byte = (struct partial_time){0};
	entry->is_exported = true;
}

void ledger_add(struct ledger *ledger, struct part_list parts, size_t top, uint64_t elapsed_ns)
{
	double kept = exp(-(double)elapsed_ns / FADING_NS);
	struct ranked_parts ranked;

	memcpy(ledger->other.name, PART_OTHER, sizeof(PART_OTHER));
	for (size_t i = 0; i < ledger->count; i++)
		ledger->entries[i].recent_ns *= kept;
	parts_rank(parts, SIZE_MAX, &ranked);
	for (size_t i = 0; i < ranked.count; i++) {
		const struct part_row *part = &ranked.items[i];
		struct ledger_entry *entry = find(ledger, part->name);

		if (!entry && !part_is_other(part))
			entry = enter(ledger, part, top);
		if (entry)
			entry->recent_ns += (double)part_time_ns(part);
	}
	for (size_t i = 0; i < ledger->count; i++)
		if (!ledger->entries[i].is_exported)
			promote_if_ahead(ledger, &ledger->entries[i]);
	for (size_t i = 0; i < ranked.count; i++) {
		struct ledger_entry *entry = find(ledger, ranked.items[i].name);

		part_add(entry && entry->is_exported ? &entry->total : &ledger->other,
		         &ranked.items[i]);
	}
	free(ranked.items);
}

void ledger_clear(struct ledger *ledger)
{
	free(ledger->entries);
	*ledger = (struct ledger){0};
}

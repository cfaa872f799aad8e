#include "output/parts.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "util/text.h"

void part_add(struct part_row *sum, const struct part_row *part)
{
	bool knows_max = (sum->max_ns || !sum->requests) && (part->max_ns || !part->requests);

	sum->requests += part->requests;
	sum->turns += part->turns;
	sum->errors += part->errors;
	sum->sum_ns += part->sum_ns;
	sum->max_ns = knows_max ? MAX(sum->max_ns, part->max_ns) : 0;
	sum->unanswered = partial_time_sum(sum->unanswered, part->unanswered);
	sum->last_byte = partial_time_sum(sum->last_byte, part->last_byte);
}

/* A reply whose end is not known counts with the mean time to the first byte. */
uint64_t part_time_ns(const struct part_row *part)
{
	uint64_t without_end = part->requests - MIN(part->last_byte.samples, part->requests);
	uint64_t answered_ns = part->last_byte.sum_ns;

	if (without_end)
		answered_ns += part->sum_ns / part->requests * without_end;
	return MAX(answered_ns, part->sum_ns) + part->unanswered.sum_ns;
}

bool part_is_empty(const struct part_row *part)
{
	return !part->requests && !part->errors && !part->unanswered.samples &&
	       !part->last_byte.samples;
}

bool part_is_other(const struct part_row *part)
{
	return strcmp(part->name, PART_OTHER) == 0;
}

const char *part_type_name(enum part_type type)
{
	return type == PART_KIND ? "kind" : "client";
}

static int by_name(const void *left, const void *right)
{
	const struct part_row *a = left, *b = right;

	return strcmp(a->name, b->name);
}

static int by_time(const void *left, const void *right)
{
	const struct part_row *a = left, *b = right;
	uint64_t a_ns = part_time_ns(a), b_ns = part_time_ns(b);

	return a_ns != b_ns ? (a_ns < b_ns ? 1 : -1) : by_name(a, b);
}

/* Two names can become one as they are made printable. */
static size_t merge_equal_names(struct part_row *items, size_t count)
{
	size_t kept = 0;

	qsort(items, count, sizeof(*items), by_name);
	for (size_t i = 0; i < count; i++) {
		if (kept && by_name(&items[kept - 1], &items[i]) == 0)
			part_add(&items[kept - 1], &items[i]);
		else
			items[kept++] = items[i];
	}
	return kept;
}

bool parts_rank(struct part_list parts, size_t top, struct ranked_parts *ranked)
{
	struct part_row other = {.name = PART_OTHER}, *items, *fewer;
	size_t count = 0;

	*ranked = (struct ranked_parts){0};
	if (!parts.count)
		return true;
	items = reallocarray(NULL, parts.count + 1, sizeof(*items));
	if (!items)
		return false;
	for (size_t i = 0; i < parts.count; i++) {
		struct part_row *part = &items[count];

		*part = parts.items[i];
		part->name[PART_NAME_SIZE - 1] = '\0';
		text_make_printable(part->name);
		/* In CSV, a row with an empty name would pass for the service's own. */
		if (!*part->name || part_is_other(part))
			part_add(&other, part);
		else if (!part_is_empty(part))
			count++;
	}
	count = merge_equal_names(items, count);
	qsort(items, count, sizeof(*items), by_time);
	while (count > top)
		part_add(&other, &items[--count]);
	if (!part_is_empty(&other))
		items[count++] = other;
	/* The dashboard keeps the list, and there may have been thousands. */
	fewer = reallocarray(items, count + 1, sizeof(*items));
	*ranked = (struct ranked_parts){fewer ? fewer : items, count};
	return true;
}

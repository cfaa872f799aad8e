#include "output/dashboard/recent_parts.h"

#include <stdlib.h>

#include "util/units.h"

#define HALF_NS  (5 * NS_PER_S)
#define MAX_KEPT 40

/* Replaces `*sum`, which may be `base`, with `base` and `more` together. */
static bool add_up(struct ranked_parts *sum, struct ranked_parts base, struct part_list more)
{
	size_t count = base.count + more.count;
	struct part_row *both = count ? calloc(count, sizeof(*both)) : NULL;
	struct ranked_parts result = {0};
	bool is_whole = both || !count;

	if (both) {
		for (size_t i = 0; i < count; i++)
			both[i] = i < base.count ? base.items[i] : more.items[i - base.count];
		is_whole = parts_rank((struct part_list){both, count}, MAX_KEPT, &result);
	}
	free(both);
	free(sum->items);
	*sum = result;
	return is_whole;
}

bool recent_parts_add(struct recent_parts *recent, struct part_list parts, uint64_t elapsed_ns)
{
	bool is_whole;

	if (recent->newer_ns >= HALF_NS) {
		free(recent->whole.items);
		*recent =
			(struct recent_parts){.whole = recent->newer, .whole_ns = recent->newer_ns};
	}
	recent->whole_ns += elapsed_ns;
	recent->newer_ns += elapsed_ns;
	if (!parts.count)
		return true;
	is_whole = add_up(&recent->whole, recent->whole, parts);
	return add_up(&recent->newer, recent->newer, parts) && is_whole;
}

bool recent_parts_detach(struct recent_parts *copy)
{
	struct ranked_parts shared = copy->whole;

	copy->whole = copy->newer = (struct ranked_parts){0};
	return add_up(&copy->whole, shared, (struct part_list){0});
}

void recent_parts_clear(struct recent_parts *recent)
{
	free(recent->whole.items);
	free(recent->newer.items);
	*recent = (struct recent_parts){0};
}

uint64_t recent_parts_sum_ns(const struct recent_parts *recent)
{
	uint64_t sum_ns = 0;

	for (size_t i = 0; i < recent->whole.count; i++)
		sum_ns += part_time_ns(&recent->whole.items[i]);
	return sum_ns;
}

#include "config/options/topic.h"

#include <string.h>

const struct option_topic *const option_topics[] = {
	&targets_topic,
	&forecast_topic,
	&shedding_topic,
	&requests_topic,
	&output_topic,
	&kernel_topic,
	NULL,
};

const struct watch_option *option_named(const char *name)
{
	for (const struct option_topic *const *topic = option_topics; *topic; topic++)
		for (const struct watch_option *option = (*topic)->options; option->name; option++)
			if (strcmp(option->name, name) == 0)
				return option;
	return NULL;
}

const struct option_topic *topic_of(const struct watch_option *option)
{
	for (const struct option_topic *const *topic = option_topics; *topic; topic++)
		for (const struct watch_option *other = (*topic)->options; other->name; other++)
			if (other == option)
				return *topic;
	return NULL;
}

bool topics_apply(const struct placement *placement, struct reason *why)
{
	for (const struct option_topic *const *topic = option_topics; *topic; topic++)
		if ((*topic)->apply && !(*topic)->apply(placement, why))
			return false;
	return true;
}

void topics_release(struct kernel *kernel, uint32_t slot)
{
	for (const struct option_topic *const *topic = option_topics; *topic; topic++)
		if ((*topic)->release)
			(*topic)->release(kernel, slot);
}

bool given_has_room(const struct given *given, size_t count, size_t limit)
{
	if (count == limit)
		log_message("%s can be given at most %zu times", given->name, limit);
	return count < limit;
}

bool given_choice(const struct given *given, const char *const *choices, unsigned *choice)
{
	return option_choice(given->name, given->text, choices, (int *)choice);
}

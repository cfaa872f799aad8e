#include "watch/options/topic.h"

#include <stdio.h>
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

bool given_ports(const struct given *given, struct port_list *list)
{
	uint16_t port;

	if (!option_port(given->name, given->text, &port) ||
	    !given_has_room(given, list->count, MAX_NAMED_PORTS))
		return false;
	if (!port_list_has(list, port))
		list->items[list->count++] = port;
	return true;
}

bool given_port_prefix(const struct given *given, uint16_t *port, const char **rest)
{
	const char *equals = strchr(given->text, '=');
	char digits[32], name[48];

	*port = 0;
	*rest = equals ? equals + 1 : given->text;
	if (!equals)
		return true;
	snprintf(digits, sizeof(digits), "%.*s", (int)(equals - given->text), given->text);
	snprintf(name, sizeof(name), "the port of %s", given->name);
	return option_port(name, digits, port);
}

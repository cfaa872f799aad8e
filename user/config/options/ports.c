/* Ports as people write them: numbers or names, with an address, in lists, before a value. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/options/topic.h"

#define SERVICES_FILE "/etc/services"
#define BLANKS        " \t\r\n"

/* "NAME PORT/tcp ALIAS...". getservbyname() would need NSS, which a static program lacks. */
static uint16_t port_of_line(char *line, const char *name)
{
	unsigned long port = 0;
	bool is_named = false;
	char *rest;

	line[strcspn(line, "#")] = '\0';
	for (char *word = strtok_r(line, BLANKS, &rest), *end; word;
	     word = strtok_r(NULL, BLANKS, &rest)) {
		unsigned long number = strtoul(word, &end, 10);

		is_named |= strcasecmp(word, name) == 0;
		port = strcmp(end, "/tcp") == 0 ? number : port;
	}
	return is_named && port <= UINT16_MAX ? (uint16_t)port : 0;
}

static bool parse_port(const char *option, const char *text, uint16_t *port)
{
	char line[512];
	FILE *file;

	if (!isalpha((unsigned char)text[0]))
		return option_port(option, text, port);
	*port = 0;
	file = fopen(SERVICES_FILE, "re");
	while (file && !*port && fgets(line, sizeof(line), file))
		*port = port_of_line(line, text);
	if (file)
		fclose(file);
	if (!*port)
		log_message("%s takes a port's number, or a name from " SERVICES_FILE
		            ", which has no '%s'",
		            option, text);
	return *port;
}

static bool parse_endpoint(const char *option, char *text, struct endpoint *endpoint)
{
	char *colon = strrchr(text, ':');

	*endpoint = (struct endpoint){0};
	if (!colon)
		return parse_port(option, text, &endpoint->port);
	*colon = '\0';
	/* "::1:80" is an address by itself. */
	if (text[0] && strcmp(text, "*") != 0 &&
	    ((strchr(text, ':') && text[0] != '[') ||
	     !address_parse(strcmp(text, "localhost") ? text : "127.0.0.1", &endpoint->address))) {
		log_message(
			"%s takes an address and a port as 10.0.0.1:80 or [::1]:80, not '%s:%s'",
			option, text, colon + 1);
		return false;
	}
	return parse_port(option, colon + 1, &endpoint->port);
}

static bool add_port(const struct given *given, struct port_list *list, uint16_t port)
{
	if (port_list_has(list, port))
		return true;
	if (!given_has_room(given, list->count, MAX_NAMED_PORTS))
		return false;
	list->items[list->count++] = port;
	return true;
}

static bool add_endpoint(const struct given *given, struct targets *targets,
                         struct endpoint endpoint)
{
	for (size_t i = 0; i < targets->endpoint_count; i++)
		if (targets->endpoints[i].port == endpoint.port &&
		    address_equals(targets->endpoints[i].address, endpoint.address))
			return true;
	if (!given_has_room(given, targets->endpoint_count, MAX_NAMED_ENDPOINTS))
		return false;
	targets->endpoints[targets->endpoint_count++] = endpoint;
	return true;
}

/* With `takes_addresses`, `list` is the ports of the section's targets. */
static bool take_list(const struct given *given, struct port_list *list, bool takes_addresses)
{
	for (const char *item = given->text;; item += strcspn(item, ",") + 1) {
		struct endpoint endpoint = {0};
		char text[80];
		size_t length;

		item += item == given->text ? 0 : strspn(item, " ");
		length = strcspn(item, ",");
		if (length >= sizeof(text)) {
			log_message("%s takes a port, not '%.40s...'", given->name, item);
			return false;
		}
		snprintf(text, sizeof(text), "%.*s", (int)length, item);
		if (takes_addresses ? !parse_endpoint(given->name, text, &endpoint)
		                    : !parse_port(given->name, text, &endpoint.port))
			return false;
		if (address_is_every(endpoint.address)
		            ? !add_port(given, list, endpoint.port)
		            : !add_endpoint(given, &given->section->targets, endpoint))
			return false;
		if (!item[length])
			return true;
	}
}

bool given_ports(const struct given *given, struct port_list *list)
{
	return take_list(given, list, false);
}

bool given_endpoints(const struct given *given)
{
	return take_list(given, &given->section->targets.ports, true);
}

bool option_has_port_prefix(const struct watch_option *option, const char *text)
{
	return text && strstr(option->value, "[PORT=]") && strchr(text, '=');
}

static void note_prefix(const struct given *given, uint16_t port)
{
	struct section *section = given->section;
	struct port_prefix prefix = {port, ""};

	for (size_t i = 0; i < section->prefix_count; i++)
		if (section->prefixes[i].port == port)
			return;
	snprintf(prefix.option, sizeof(prefix.option), "%s", given->name);
	if (section->prefix_count < MAX_PREFIXES)
		section->prefixes[section->prefix_count++] = prefix;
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
	if (!option_port(name, digits, port))
		return false;
	note_prefix(given, *port);
	return true;
}

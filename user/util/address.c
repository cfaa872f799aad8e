#include "util/address.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

static bool is_ipv4(struct address address)
{
	return !address.words[0] && !address.words[1] && address.words[2] == htonl(0xffff);
}

struct address address_from_ipv4(uint32_t in_network_order)
{
	return (struct address){{0, 0, htonl(0xffff), in_network_order}};
}

bool address_parse(const char *text, struct address *address)
{
	size_t length = strlen(text);
	char bare[INET6_ADDRSTRLEN];
	uint32_t ipv4;

	if (inet_pton(AF_INET, text, &ipv4) == 1) {
		*address = address_from_ipv4(ipv4);
		return true;
	}
	if (text[0] == '[' && text[length - 1] == ']' && length - 2 < sizeof(bare)) {
		snprintf(bare, sizeof(bare), "%.*s", (int)length - 2, text + 1);
		text = bare;
	}
	return inet_pton(AF_INET6, text, address->words) == 1;
}

struct address_text address_format(struct address address)
{
	struct address_text result = {""};

	if (is_ipv4(address))
		inet_ntop(AF_INET, &address.words[3], result.text, sizeof(result.text));
	else if (!address_is_every(address))
		inet_ntop(AF_INET6, address.words, result.text, sizeof(result.text));
	return result;
}

struct endpoint_text endpoint_format(struct endpoint endpoint)
{
	struct address_text address = address_format(endpoint.address);
	bool needs_brackets = strchr(address.text, ':');
	struct endpoint_text result;

	snprintf(result.text, sizeof(result.text), "%s%s%s%s%u", needs_brackets ? "[" : "",
	         address.text, needs_brackets ? "]" : "", address.text[0] ? ":" : "",
	         endpoint.port);
	return result;
}

bool address_equals(struct address a, struct address b)
{
	return memcmp(&a, &b, sizeof(a)) == 0;
}

bool address_is_every(struct address address)
{
	return address_equals(address, (struct address){0});
}

bool address_is_wildcard(struct address address)
{
	return address_is_every(address) || (is_ipv4(address) && !address.words[3]);
}

bool addresses_overlap(struct address a, struct address b)
{
	if (address_is_every(a) || address_is_every(b))
		return true;
	if (is_ipv4(a) && is_ipv4(b) && (!a.words[3] || !b.words[3]))
		return true;
	return address_equals(a, b);
}

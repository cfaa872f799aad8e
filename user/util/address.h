/* IP addresses in one form. IPv4 is mapped as ::ffff:a.b.c.d, and all zeros is the wildcard. */
#ifndef LATCAST_UTIL_ADDRESS_H
#define LATCAST_UTIL_ADDRESS_H

#include <stdbool.h>
#include <stdint.h>

struct address {
	uint32_t words[4]; /* in network order */
};

struct endpoint {
	struct address address;
	uint16_t port;
};

struct address_text {
	char text[48];
};

struct endpoint_text {
	char text[56];
};

struct address address_from_ipv4(uint32_t in_network_order);
/* "10.0.0.1", "fd00::1" or "[fd00::1]". */
bool address_parse(const char *text, struct address *address);
/* The wildcard gives an empty text. */
struct address_text address_format(struct address address);
/* As --port takes it: "80", "10.0.0.1:80" or "[::1]:80". */
struct endpoint_text endpoint_format(struct endpoint endpoint);

bool address_equals(struct address a, struct address b);
bool address_is_every(struct address address);
/* Whether it is the wildcard, or IPv4's own wildcard 0.0.0.0. */
bool address_is_wildcard(struct address address);
/* Whether one connection could match both addresses. */
bool addresses_overlap(struct address a, struct address b);

#endif

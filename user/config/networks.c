#include "config/networks.h"

#include <arpa/inet.h>
#include <string.h>

#include "util/units.h"

#define LIST_BITS 32
#define IPV4_BITS 32
#define IPV6_BITS 128

bool allow_parse(const char *cidr, struct lc_allow_key *key)
{
	size_t length = strcspn(cidr, "/");
	char address[INET6_ADDRSTRLEN] = "";
	uint64_t width, bits;

	if (length >= sizeof(address))
		return false;
	memcpy(address, cidr, length);
	memset(key->address, 0, sizeof(key->address));
	if (inet_pton(AF_INET, address, &key->address[3]) == 1) {
		key->address[2] = htonl(0xffff);
		width = IPV4_BITS;
	} else if (inet_pton(AF_INET6, address, key->address) == 1) {
		width = IPV6_BITS;
	} else {
		return false;
	}
	bits = width;
	if (cidr[length] && (!parse_count(cidr + length + 1, &bits) || bits > width))
		return false;
	key->prefix_bits = (__u32)(LIST_BITS + IPV6_BITS - width + bits);
	return true;
}

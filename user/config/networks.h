/* The argument of --allow and --shed-first. */
#ifndef LATCAST_CONFIG_NETWORKS_H
#define LATCAST_CONFIG_NETWORKS_H

#include <stdbool.h>

#include "service.h"

/* "10.0.0.0/8", "fd00::/16" or one address. Leaves the key's list alone. */
bool allow_parse(const char *cidr, struct lc_allow_key *key);

#endif

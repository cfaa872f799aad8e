/* Whom a service sheds, and when. Plain data: all zeros is the default, and a copy is whole. */
#ifndef LATCAST_CONFIG_OPTIONS_SHEDDING_H
#define LATCAST_CONFIG_OPTIONS_SHEDDING_H

#include <stddef.h>
#include <stdint.h>

#include "service.h"

#define MAX_PORT_THRESHOLDS 256
#define MAX_LISTED          1024
#define MIN_THRESHOLD_NS    1000

struct port_threshold {
	uint16_t port;
	uint64_t threshold_ns;
};

struct client_list {
	struct listed_network {
		struct lc_allow_key key;
		uint16_t port; /* 0: every port */
	} items[MAX_LISTED];
	size_t count;
};

struct shedding_settings {
	uint64_t threshold_ns;
	struct port_threshold port_thresholds[MAX_PORT_THRESHOLDS];
	size_t port_threshold_count;
	struct client_list lists[LC_LISTS];
	bool sheds_requests;
};

#endif

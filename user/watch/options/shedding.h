/* Whom a service sheds, and when. Plain data: all zeros is the default, and a copy is whole. */
#ifndef LATCAST_WATCH_OPTIONS_SHEDDING_H
#define LATCAST_WATCH_OPTIONS_SHEDDING_H

#include <stddef.h>
#include <stdint.h>

#include "service.h"

#define MAX_PORT_THRESHOLDS 256
#define MAX_ALLOWED         1024
#define MIN_THRESHOLD_NS    1000

struct port_threshold {
	uint16_t port;
	uint64_t threshold_ns;
};

struct shedding_settings {
	uint64_t threshold_ns;
	struct port_threshold port_thresholds[MAX_PORT_THRESHOLDS];
	struct lc_allow_key allowed[MAX_ALLOWED];
	size_t port_threshold_count, allowed_count;
};

#endif

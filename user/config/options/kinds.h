/*
 * The settings of --protocol, --select, --ignore and --route. All zeros is the default, and the
 * struct can be copied by assignment.
 */
#ifndef LATCAST_CONFIG_OPTIONS_KINDS_H
#define LATCAST_CONFIG_OPTIONS_KINDS_H

#include "kernel/kinds_rules.h"

#define MAX_PORT_PROTOCOLS 64

struct port_protocol {
	uint16_t port;    /* 0: every port */
	uint8_t unwanted; /* see lc_all_protocols_but() */
};

struct request_settings {
	struct rule rules[MAX_RULES];
	size_t rule_count;
	struct port_protocol protocols[MAX_PORT_PROTOCOLS];
	size_t protocol_count;
};

#endif

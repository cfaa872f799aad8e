/* What the user asked of `watch`. */
#ifndef LATCAST_WATCH_CONFIG_H
#define LATCAST_WATCH_CONFIG_H

#include "discover/discover.h"
#include "kernel/kernel.h"
#include "output/outputs.h"
#include "watch/options/requests.h"
#include "watch/options/shedding.h"

/* What can differ from one service to the next. */
struct service_settings {
	struct shedding_settings shedding;
	struct request_settings requests;
};

/* Some services and their settings: the command line's, or a section's of --config. */
struct section {
	struct targets targets; /* its ports include the shed ports */
	struct port_list shed_ports;
	struct service_settings settings;
};

struct watch_config {
	struct section section;
	enum backend backend;
	enum shed_mode shed_mode;
	struct kernel_options kernel;
	struct output_options output;
	uint64_t count;       /* of intervals; 0 for no limit */
	uint64_t duration_ns; /* 0 for no limit */
	bool times_programs;
	bool verbose;
	bool needs_gate; /* shedding was asked for, so measuring alone will not do */
	bool reloads; /* any service setting may come later, so the programs must leave none out */
	char subject[160];
};

void watch_config_init(struct watch_config *config);
/* Checks that the options fit together, and derives what follows from them. */
bool watch_config_settle(struct watch_config *config, struct reason *why);

#endif

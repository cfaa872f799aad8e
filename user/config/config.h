/* What the user asked of `watch`. */
#ifndef LATCAST_CONFIG_CONFIG_H
#define LATCAST_CONFIG_CONFIG_H

#include "config/options/kinds.h"
#include "config/options/shedding.h"
#include "config/parser.h"
#include "discover/targets.h"
#include "kernel/kernel.h"
#include "output/outputs.h"

#define MAX_PREFIXES 64

/* What can differ from one service to the next. */
struct service_settings {
	struct shedding_settings shedding;
	struct request_settings requests;
};

/* The PORT= of an option's value. */
struct port_prefix {
	uint16_t port;
	char option[24];
};

/* Some services and their settings: the command line's, or a section's of --config. */
struct section {
	struct heading heading; /* all zeros for the command line and [latcast] */
	size_t prefix_count;
	struct port_prefix prefixes[MAX_PREFIXES]; /* one for each port */
	struct targets targets;                    /* its ports include the shed ports */
	struct port_list shed_ports;
	struct service_settings settings;
};

struct watch_config {
	/* A service falls under the first section that names it. */
	struct section *sections[MAX_SECTIONS + 1];
	const struct targets *targets[MAX_SECTIONS + 1]; /* of each */
	size_t section_count;

	enum backend backend;
	enum shed_mode shed_mode;
	struct kernel_options kernel;
	struct output_options output;
	uint64_t count;       /* of intervals; 0 for no limit */
	uint64_t duration_ns; /* 0 for no limit */
	bool times_programs;
	bool verbose;
	bool needs_gate; /* shedding was asked for, so measuring alone will not do */
	bool needs_request_gate;
	bool reloads; /* a reload may turn on any setting, so the programs keep all features */
	char subject[160];

	const char *path; /* of --config, or NULL */
	bool only_checks;
	const struct entries *command_line;
	struct entries file;
};

/* Each returns NULL after a message. `command_line` must outlive the result. */
struct watch_config *watch_config_load(const struct entries *command_line, const char *path);
/* The same from a file that has been read. Takes over `file`. */
struct watch_config *watch_config_build(const struct entries *command_line, const char *path,
                                        struct entries *file);
/* Reads the file again, and refuses a change to what only a restart can change. */
struct watch_config *watch_config_reload(const struct watch_config *running);
void watch_config_free(struct watch_config *config);

#endif

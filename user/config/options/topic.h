/*
 * The options of `watch`, in one table for each topic. The command line and --config both use them.
 */
#ifndef LATCAST_CONFIG_OPTIONS_TOPIC_H
#define LATCAST_CONFIG_OPTIONS_TOPIC_H

#include "config/config.h"
#include "util/values.h"

/* One occurrence of an option, as its parser gets it. */
struct given {
	const char *name; /* for messages: "--port", or "port" in a file */
	const char *text; /* lives as long as `config`; NULL for a switch */
	struct watch_config *config;
	struct section *section; /* not for SCOPE_GENERAL */
};

enum option_scope {
	SCOPE_GENERAL, /* writes the config; changing it takes a restart */
	SCOPE_SERVICE, /* writes the section's settings */
	SCOPE_TARGET,  /* says which services the section is for */
	SCOPE_COMMAND, /* only on the command line */
};

struct watch_option {
	const char *name;
	const char *value; /* its name in the help; NULL for a switch */
	const char *help;
	bool (*take)(const struct given *given); /* false after a message */
	enum option_scope scope;
	char letter;
};

/* A service, and the section that it falls under. */
struct placement {
	struct kernel *kernel;
	uint32_t slot;
	uint32_t upstream_slot; /* of the section's first --upstream; NO_SLOT if none */
	const struct watch_config *config;
	const struct section *section;
};

/* Each function may be NULL. */
struct option_topic {
	const char *heading;
	const struct watch_option *options; /* ends with a NULL name */
	/* Runs once for each section, after all options: validates them and derives settings. */
	bool (*settle)(struct watch_config *config, struct section *section, struct reason *why);
	/*
	 * For a new slot, and after a reload: replaces its settings, with no moment that has none.
	 */
	bool (*apply)(const struct placement *placement, struct reason *why);
	/* Before the slot is given up. */
	void (*release)(struct kernel *kernel, uint32_t slot);
};

extern const struct option_topic targets_topic, forecast_topic, shedding_topic, requests_topic,
	output_topic, kernel_topic;
/* In the order of the help, and ending with NULL. */
extern const struct option_topic *const option_topics[];

/* NULL if there is none. */
const struct watch_option *option_named(const char *name);
const struct option_topic *topic_of(const struct watch_option *option);
bool option_has_port_prefix(const struct watch_option *option, const char *text);

bool topics_apply(const struct placement *placement, struct reason *why);
void topics_release(struct kernel *kernel, uint32_t slot);

/* For the topics' parsers. Each is false after a message. */
bool given_has_room(const struct given *given, size_t count, size_t limit);
/* `choices` ends with NULL. Our enumerations have no negative member, so they are unsigned. */
bool given_choice(const struct given *given, const char *const *choices, unsigned *choice);
/* "80", "redis" or "80,443". The second also takes "10.0.0.1:80" and "[::1]:80". */
bool given_ports(const struct given *given, struct port_list *list);
bool given_endpoints(const struct given *given); /* into its section's targets */
/* Splits "[PORT=]REST". Without a prefix the port is 0. */
bool given_port_prefix(const struct given *given, uint16_t *port, const char **rest);

#endif

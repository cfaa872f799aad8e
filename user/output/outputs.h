/* Everything that `watch` shows, records or serves. Failures have been explained on return. */
#ifndef LATCAST_OUTPUT_OUTPUTS_H
#define LATCAST_OUTPUT_OUTPUTS_H

#include "output/parts.h"

struct event_base;
struct outputs;

enum output_format {
	FORMAT_TUI,
	FORMAT_TABLE,
	FORMAT_JSON,
	FORMAT_CSV,
};

struct output_options {
	enum output_format format;
	const char *record_path;     /* or NULL */
	const char *metrics_address; /* or NULL */
	const char *subject;         /* what is watched, in words: "port 6379" */
	uint64_t interval_ns;
	bool dry_run;
	bool by[PART_TYPES]; /* --by: the parts that get rows and metrics */
	uint32_t top;        /* --top; 0 for DEFAULT_TOP */
};

/* What an output may ask of `watch`, on the event loop's thread. `id` is a service_row's. */
struct output_controls {
	void *context;
	bool (*set_override)(void *context, uint64_t id, enum lc_override override);
	bool (*set_threshold)(void *context, uint64_t id, uint64_t threshold_ns);
	/* Ends the watch as SIGINT does, or with status 1 if `failed`. */
	void (*stop)(void *context, bool failed);
};

/* Whether --metrics could take this, so that a bad one is wrong usage. */
bool outputs_check_metrics_address(const char *address);

/* Opens files and sockets, but leaves the terminal alone. NULL on failure. */
struct outputs *outputs_open(struct event_base *loop, const struct output_options *options,
                             const struct output_controls *controls);
/* Once the hooks are attached. `first` lists the services, with no interval measured yet. */
bool outputs_start(struct outputs *outputs, const struct snapshot *first);
/*
 * Fills in each row's outlook first. Never waits for a terminal, a pipe or a client. A failure
 * calls controls->stop.
 */
void outputs_publish(struct outputs *outputs, const struct snapshot *snapshot);
/* For SIGHUP. False if there is no recording, and the signal so means a hang-up. */
bool outputs_reopen(struct outputs *outputs);
/* Flushes, restores the terminal and frees. False if anything failed since the opening. */
bool outputs_close(struct outputs *outputs);

#endif

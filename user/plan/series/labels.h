/* The labels that tell several series in one file apart, and what --series makes of them. */
#ifndef LATCAST_PLAN_SERIES_LABELS_H
#define LATCAST_PLAN_SERIES_LABELS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MAX_LABELS     64
#define MAX_LABEL_SETS 256

struct labels {
	int count;
	struct label {
		const char *name, *value;
		bool needs_name; /* only NAME=VALUE matches it, not the value alone */
	} items[MAX_LABELS];
};

/* Ignores an empty value, and any past MAX_LABELS. The texts are not copied. */
void labels_add(struct labels *labels, const char *name, const char *value);

/*
 * `wanted` is a label's value, NAME=VALUE, or several of these with commas, perhaps in Prometheus's
 * quotes and braces. NULL and the term * match all.
 */
bool labels_match(const char *wanted, const struct labels *labels);
/* Whether it has the term *, by which the user asks for all that match as one series. */
bool labels_merge(const char *wanted);

/* The different sets of labels that were seen. Zeros are an empty list. */
struct label_sets {
	int count;
	bool overflowed;
	uint64_t hashes[MAX_LABEL_SETS];
	char texts[MAX_LABEL_SETS][1024]; /* NAME=VALUE, each ending in a newline */
};

/* Returns the set's index, or -1 if it is new and there is no room. */
int label_sets_add(struct label_sets *sets, const struct labels *labels);
/* Both log an error that lists the sets in the form that --series takes. */
void label_sets_ask(const struct label_sets *sets, const char *name);
void label_sets_miss(const struct label_sets *sets, const char *name, const char *wanted);

#endif

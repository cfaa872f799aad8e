/* The fields of a row, which JSON, CSV, the recording and the metrics all take from one table. */
#ifndef LATCAST_OUTPUT_FIELDS_H
#define LATCAST_OUTPUT_FIELDS_H

#include "row/row.h"

#define MAX_FIELDS 96

/* A service's own row, or one of its rows of --by. */
struct subject {
	const char *time; /* RFC 3339 */
	uint64_t elapsed_ns;
	const struct service_row *row;
	const struct part_row *part; /* or NULL */
	enum part_type part_type;
};

enum value_type {
	VALUE_NONE,
	VALUE_TEXT, /* any bytes: whoever writes it makes it printable */
	VALUE_FLAG,
	VALUE_COUNT,
	VALUE_NUMBER,
	VALUE_NANOSECONDS, /* written as microseconds, and in a metric as seconds */
};

struct value {
	enum value_type type;
	union {
		const char *text;
		uint64_t count; /* also of a flag */
		double number;
	};
};

struct metric {
	const char *name, *type, *help;
};

/* Either name may be NULL. A text's metric is 1, with the text in a label named as the column. */
struct field {
	const char *column;
	struct metric metric;
};

extern const struct field fields[];
extern const size_t field_count;

/* In step with `fields`. */
void fields_read(const struct subject *subject, struct value values[MAX_FIELDS]);
/* field_count if there is none. */
size_t field_of_column(const char *name, size_t length);

/* The figures that a row of --by has too. */
struct figures {
	uint64_t requests, turns, errors;
	bool knows_turns, knows_errors;
	double rate, mean_ns, max_ns;
	struct partial_time unanswered, last_byte;
};

struct figures subject_figures(const struct subject *subject);
/* NAN without samples. */
double partial_mean_ns(struct partial_time time);
/* NULL for CAUSE_NONE. */
const char *cause_name(enum cause cause);
/* NULL for STATUS_NONE. */
const char *status_name(enum status status);

#endif

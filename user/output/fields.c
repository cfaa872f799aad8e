#include "output/fields.h"

#include <math.h>
#include <string.h>

#include "output/readable.h"
#include "util/units.h"

#define NO_METRIC           NULL, NULL, NULL
#define GAUGE(name, help)   name, "gauge", help
#define COUNTER(name, help) name, "counter", help

const struct field fields[] = {
#define FIELD(column, rows, value, metric) {column, {metric}},
#include "output/fields.def"
#undef FIELD
};

const size_t field_count = ARRAY_SIZE(fields);
_Static_assert(ARRAY_SIZE(fields) <= MAX_FIELDS, "raise MAX_FIELDS");

enum rows_with_field {
	ALL,
	SERVICE, /* not those of --by */
};

static struct value when(bool exists, struct value value)
{
	return exists ? value : (struct value){.type = VALUE_NONE};
}

static struct value text(const char *bytes)
{
	return when(bytes && *bytes, (struct value){VALUE_TEXT, .text = bytes});
}

static struct value flag(bool is_set)
{
	return (struct value){VALUE_FLAG, .count = is_set};
}

static struct value count(uint64_t how_many)
{
	return (struct value){VALUE_COUNT, .count = how_many};
}

static struct value number(double figure)
{
	return when(isfinite(figure), (struct value){VALUE_NUMBER, .number = figure});
}

static struct value duration(double ns)
{
	return when(isfinite(ns), (struct value){VALUE_NANOSECONDS, .number = ns});
}

static struct value part_name(const struct subject *subject, enum part_type type)
{
	return text(subject->part && subject->part_type == type ? subject->part->name : NULL);
}

void fields_read(const struct subject *subject, struct value values[MAX_FIELDS])
{
	const struct service_row *row = subject->row;
	const struct outlook *outlook = &row->outlook;
	const struct figures own = subject_figures(subject);
	const bool has[] = {[ALL] = true, [SERVICE] = !subject->part};

#define FIELD(column, rows, value, metric) *values++ = when(has[rows], value);
#include "output/fields.def"
#undef FIELD
}

size_t field_of_column(const char *name, size_t length)
{
	size_t i = 0;

	while (i < field_count && !(fields[i].column && strlen(fields[i].column) == length &&
	                            memcmp(fields[i].column, name, length) == 0))
		i++;
	return i;
}

struct figures subject_figures(const struct subject *subject)
{
	const struct service_row *row = subject->row;
	const struct part_row *part = subject->part;

	if (!part)
		return (struct figures){
			.requests = row->requests,
			.turns = row->turns,
			.errors = row->errors,
			.knows_turns = row->protocol || !row->requests,
			.knows_errors =
				row->errors || (row->protocol && row->requests > row->turns),
			.rate = row->rate,
			.mean_ns = row->mean_ns,
			.max_ns = row->max_ns,
			.unanswered = row->unanswered,
			.last_byte = row->last_byte,
		};
	return (struct figures){
		.requests = part->requests,
		.turns = part->turns,
		.errors = part->errors,
		.knows_turns = true,
		.knows_errors = part->errors || part->requests > part->turns,
		.rate = subject->elapsed_ns
	                        ? (double)part->requests * NS_PER_S / (double)subject->elapsed_ns
	                        : NAN,
		.mean_ns = partial_mean_ns((struct partial_time){part->requests, part->sum_ns}),
		.max_ns = part->max_ns ? (double)part->max_ns : NAN,
		.unanswered = part->unanswered,
		.last_byte = part->last_byte,
	};
}

double partial_mean_ns(struct partial_time time)
{
	return time.samples ? (double)time.sum_ns / (double)time.samples : NAN;
}

const char *cause_name(enum cause cause)
{
	static const char *const names[] = {
		[CAUSE_LOAD] = "load",
		[CAUSE_BASELINE] = "own time",
		[CAUSE_HUNG] = "hung",
	};

	return names[cause];
}

const char *status_name(enum status status)
{
	static const char *const names[] = {
		[STATUS_OK] = "ok",           [STATUS_SLOW] = "slow",
		[STATUS_FAILING] = "failing", [STATUS_TIMING_OUT] = "timing out",
		[STATUS_HUNG] = "hung",       [STATUS_DOWN] = "down",
	};

	return names[status];
}

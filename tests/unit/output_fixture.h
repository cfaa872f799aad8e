/* What the tests of user/output share: a known row, and the messages that were logged. */
#ifndef LATCAST_TESTS_OUTPUT_FIXTURE_H
#define LATCAST_TESTS_OUTPUT_FIXTURE_H

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "row/row.h"
#include "util/log.h"
#include "util/units.h"

#define assert_has(text, part)                                                                     \
	do {                                                                                       \
		if (!strstr(text, part))                                                           \
			fail_msg("no '%s' in:\n%s", part, text);                                   \
	} while (0)

#define assert_lacks(text, part) assert_null(strstr(text, part))

/* Every figure differs, so that one in the wrong place shows. */
static inline struct service_row busy_row(void)
{
	return (struct service_row){
		.id = 1,
		.name = "redis-server",
		.port = 6379,
		.requests = 200,
		.rate = 100,
		.mean_ns = 2.5e6,
		.p50_ns = 2e6,
		.p90_ns = 4e6,
		.p99_ns = 9e6,
		.max_ns = 12e6,
		.forecast_ns = 3e6,
		.level_ns = 3.25e6,
		.trend_ns = -250e3,
		.state = FORECAST_STEADY,
		.in_flight = 7,
		.gate = LC_GATE_SHEDDING,
		.has_gate = true,
		.threshold_ns = 5 * NS_PER_MS,
		.requests_total = 1000,
		.admitted_total = 40,
		.refused_total = 13,
		.unanswered_total = 2,
	};
}

/* The same, with all that a decoder, a container and the outlook add. */
static inline struct service_row full_row(void)
{
	static const struct part_row kinds[] = {
		{"GET", 150, 0, 3, 150 * NS_PER_MS, .max_ns = 4 * NS_PER_MS},
		{"(turn)", 10, 10, 0, 50 * NS_PER_MS, .max_ns = 6 * NS_PER_MS},
		{"SET", 40, 0, 1, 300 * NS_PER_MS, .max_ns = 12 * NS_PER_MS},
	};
	static const struct part_row clients[] = {
		{"10.0.0.7", 200, 10, 4, .sum_ns = 500 * NS_PER_MS}};
	struct service_row row = busy_row();

	row.protocol = "redis";
	row.turns = 10, row.turns_total = 50;
	row.errors = 4, row.errors_total = 21;
	row.last_byte = (struct partial_time){100, 270 * NS_PER_MS};
	row.last_byte_total = (struct partial_time){500, 1400 * NS_PER_MS};
	row.queue = (struct partial_time){200, 300 * NS_PER_MS};
	row.queue_total = (struct partial_time){990, 1600 * NS_PER_MS};
	row.counts_overflows = row.sheds_requests = true;
	row.overflows_total = 17, row.shed_requests_total = 19;
	row.unanswered = (struct partial_time){3, 6 * NS_PER_S};
	row.unanswered_wait_total = (struct partial_time){5, 9 * NS_PER_S};
	row.in_flight_ns = 1.75e6;
	row.listening = LISTENING_YES;
	snprintf(row.address, sizeof(row.address), "::1");
	snprintf(row.container, sizeof(row.container), "cache");
	row.parts[PART_KIND] = (struct part_list){kinds, ARRAY_SIZE(kinds)};
	row.parts[PART_CLIENT] = (struct part_list){clients, ARRAY_SIZE(clients)};
	row.outlook = (struct outlook){.next_mean_ns = 2.8e6,
	                               .capacity = 110,
	                               .saturates = true,
	                               .saturates_in_s = 6.25,
	                               .cause = CAUSE_LOAD,
	                               .status = STATUS_SLOW};
	return row;
}

static inline struct service_row idle_row(uint64_t id, uint16_t port)
{
	struct service_row row = {.id = id, .port = port};

	row.mean_ns = row.p50_ns = row.p90_ns = row.p99_ns = row.max_ns = NAN;
	row.forecast_ns = row.level_ns = row.trend_ns = NAN;
	return row;
}

static inline struct snapshot snapshot_of(struct service_row *rows, size_t count)
{
	return (struct snapshot){
		.unix_ms = 1700000000250, /* 2023-11-14T22:13:20.250Z */
		.elapsed_ns = NS_PER_S,
		.row_count = count,
		.rows = rows,
	};
}

static inline size_t occurrences(const char *text, const char *part)
{
	size_t count = 0;

	for (; (text = strstr(text, part)); text += strlen(part))
		count++;
	return count;
}

struct logged {
	char text[4096];
};

static inline void append_logged(void *context, const char *line)
{
	struct logged *logged = context;
	size_t used = strlen(logged->text);

	snprintf(logged->text + used, sizeof(logged->text) - used, "%s\n", line);
}

static inline void capture_log(struct logged *logged)
{
	logged->text[0] = '\0';
	log_divert(append_logged, logged);
}

#endif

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

/* The messages between rows, in simulated time. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

#include "util/units.h"
#include "watch/notices.h"

static const struct service_row row = {.name = "redis", .port = 6379, .has_gate = true};

static struct scene {
	struct notices notices;
	struct service_status status;
	uint64_t now_ns;
	int lines;
	char line[256];
} scene;

static void hear(void *context, const char *line)
{
	(void)context;
	scene.lines++;
	snprintf(scene.line, sizeof(scene.line), "%s", line);
}

static int begin(void **state)
{
	(void)state;
	scene = (struct scene){.status = {.threshold_ns = 50 * NS_PER_MS,
	                                  .reason = {.started = "a queue", .stopped = "no queue"}}};
	log_divert(hear, NULL);
	return 0;
}

static void pass_seconds(int seconds)
{
	for (int i = 0; i < seconds; i++) {
		scene.now_ns += NS_PER_S;
		notices_update(&scene.notices, &row, &scene.status, false, scene.now_ns);
	}
}

static void an_episode_is_told_with_its_counts(void **state)
{
	(void)state;
	scene.status.admitted = 100;
	pass_seconds(1);
	scene.status.refused = 7;
	pass_seconds(1);
	assert_string_equal(scene.line,
	                    "redis on port 6379: shedding started: a queue; 7 refused so far");
	scene.status.refused = 20;
	scene.status.admitted = 130;
	pass_seconds(60);
	assert_string_equal(scene.line, "redis on port 6379: shedding stopped: no queue; 20 "
	                                "refused and 30 admitted in 3.00s");
	assert_int_equal(scene.lines, 2);
}

static void a_flapping_gate_gives_twelve_lines_a_minute(void **state)
{
	(void)state;
	for (int i = 0; i < 200; i++) {
		scene.status.refused++;
		pass_seconds(3);
	}
	assert_in_range(scene.lines, 60, 120);
}

static void a_gate_closed_and_released_between_two_looks_is_no_shedding(void **state)
{
	(void)state;
	scene.status.override_moves = 2;
	scene.status.refused = 5;
	pass_seconds(20);
	assert_int_equal(scene.lines, 0);
}

static void losses_name_their_cause_once_a_minute(void **state)
{
	(void)state;
	for (int i = 0; i < 60; i++) {
		scene.status.lost_by[LC_LOSS_TABLE_FULL]++;
		pass_seconds(1);
	}
	assert_int_equal(scene.lines, 1);
	assert_non_null(strstr(scene.line, "--max-connections"));
	pass_seconds(1);
	assert_non_null(strstr(scene.line, "60 events lost"));
	scene.status.lost_by[LC_LOSS_SKIPPED_HOOK]++;
	pass_seconds(60);
	assert_non_null(strstr(scene.line, "1 events lost so far: the kernel skipped a hook"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(an_episode_is_told_with_its_counts, begin),
		cmocka_unit_test_setup(a_flapping_gate_gives_twelve_lines_a_minute, begin),
		cmocka_unit_test_setup(a_gate_closed_and_released_between_two_looks_is_no_shedding,
	                               begin),
		cmocka_unit_test_setup(losses_name_their_cause_once_a_minute, begin),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

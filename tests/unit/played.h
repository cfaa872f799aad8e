/* Checks of what tests/unit/play.h has played. */
#ifndef LATCAST_TESTS_PLAYED_H
#define LATCAST_TESTS_PLAYED_H

#include "play.h"
#include "seeded.h"

/* Defines a test that plays the block however it is cut, and then runs the checks. */
#define PLAYED(name, ...)                                                                          \
	static void name##_script(void);                                                           \
	static void name(void **state)                                                             \
	{                                                                                          \
		(void)state;                                                                       \
		assert_true(play_however_cut(name##_script));                                      \
		__VA_ARGS__;                                                                       \
	}                                                                                          \
	static void name##_script(void)

/* The samples were these, in this order. */
#define expect_ms(...)                                                                             \
	do {                                                                                       \
		const uint64_t expected_ms[] = {__VA_ARGS__};                                      \
                                                                                                   \
		assert_int_equal(play.result.requests, ARRAY_SIZE(expected_ms));                   \
		for (size_t at = 0; at < ARRAY_SIZE(expected_ms); at++)                            \
			assert_int_equal(play.result.samples[at].latency_ns,                       \
			                 expected_ms[at] * PLAY_MS);                               \
	} while (0)

#define expect_count(member, count) assert_int_equal(play.result.member, count)
#define expect_kind(index, text)    assert_string_equal(play.result.samples[index].kind, text)
#define expect_queue_ms(index, ms)                                                                 \
	assert_int_equal((play.result.samples[index].queue_ns + PLAY_MS / 2) / PLAY_MS, ms)

#define expect_decoded()                                                                           \
	do {                                                                                       \
		expect_count(turns, 0);                                                            \
		expect_count(lost, 0);                                                             \
		expect_count(in_flight, 0);                                                        \
	} while (0)

#endif

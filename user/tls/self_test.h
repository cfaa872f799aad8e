/* Runs the uprobes' program once in this process, before it is trusted with a server. */
#ifndef LATCAST_TLS_SELF_TEST_H
#define LATCAST_TLS_SELF_TEST_H

#include "kernel/uprobes.h"

enum self_test_result {
	SELF_TEST_PASSED,
	SELF_TEST_CANNOT_ATTACH,
	SELF_TEST_UNSAFE,
};

/* Gives a reason unless it passes. */
enum self_test_result self_test_run(const struct uprobes *uprobes, struct reason *why);

#endif

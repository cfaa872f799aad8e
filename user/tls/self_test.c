#include "tls/self_test.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "tls/mappings.h"

static void probed_function(void)
{
}

/* Returns 0 or an errno. */
static int attach_to_self(const struct uprobes *uprobes, int folder, struct uprobe_links *links)
{
	struct uprobe_sites sites = {.cookies = {LC_STACK_CHECK}, .count = 1};
	uint64_t address = (uintptr_t)probed_function;
	struct mappings mappings;
	struct mapping mapping;
	int error = mappings_open(&mappings, folder), file;
	bool found = false;

	while (!error && !found && mappings_next_code(&mappings, &mapping))
		found = address >= mapping.start && address < mapping.end;
	mappings_close(&mappings);
	if (!found)
		return error ? error : ENOENT;
	sites.offsets[0] = address - mapping.start + mapping.offset;
	file = openat(folder, mapping.path, O_PATH | O_CLOEXEC);
	if (file < 0)
		return errno;
	error = uprobes_attach(uprobes, getpid(), file, &sites, links);
	close(file);
	return error;
}

enum self_test_result self_test_run(const struct uprobes *uprobes, struct reason *why)
{
	void (*volatile call)(void) = probed_function;
	int folder = open("/proc/self", O_PATH | O_DIRECTORY | O_CLOEXEC);
	struct uprobe_links links = {0};
	int error = folder < 0 ? errno : attach_to_self(uprobes, folder, &links);
	enum lc_stack_check stack;

	if (folder >= 0)
		close(folder);
	if (error) {
		uprobes_explain(error, why);
		return SELF_TEST_CANNOT_ATTACH;
	}
	call();
	uprobes_detach(&links);
	stack = uprobes_stack_check(uprobes);
	if (stack == LC_STACK_OF_TASK)
		return SELF_TEST_PASSED;
	if (stack == LC_STACK_UNCHECKED) {
		because(why, "a uprobe was attached, but did not fire");
		return SELF_TEST_CANNOT_ATTACH;
	}
	because(why,
	        "--inside-tls is not safe on this kernel, which runs uprobes on a per-CPU stack: "
	        "one that is preempted could crash it");
	return SELF_TEST_UNSAFE;
}

/* The program of --inside-tls, and its links to one file in one process. */
#ifndef LATCAST_KERNEL_UPROBES_H
#define LATCAST_KERNEL_UPROBES_H

#include <sys/types.h>

#include "kernel/kernel.h"
#include "tls_probe_points.h"

#define MAX_UPROBE_SITES 48 /* in one file */

/* Descriptors only, so that a child process can use them. */
struct uprobes {
	int program;
	int stack_check; /* the map that takes the result of LC_STACK_CHECK */
	int new_threads; /* a ring buffer with a record for each new thread of a watched server */
};

/* In the order of attaching. */
struct uprobe_sites {
	uint64_t offsets[MAX_UPROBE_SITES]; /* in the file */
	uint64_t cookies[MAX_UPROBE_SITES]; /* enum lc_probe */
	size_t count;
};

struct uprobe_links {
	int fds[MAX_UPROBE_SITES];
	int count;
};

/* Whether the kernel was built with uprobes. */
bool uprobes_are_offered(void);
bool uprobes_load(struct kernel *kernel, struct uprobes *uprobes, struct reason *why);
void uprobes_close(struct uprobes *uprobes);
/* Tells the socket hooks whether to rely on the uprobes. */
void uprobes_announce(struct kernel *kernel, bool attached);

/* Waits for a new thread, or for `fd`. Returns whether `fd` can be read. */
bool uprobes_wait(const struct uprobes *uprobes, int fd, int timeout_ms);

enum lc_stack_check uprobes_stack_check(const struct uprobes *uprobes);

/* Attaches all or none. Returns 0 or an errno. */
int uprobes_attach(const struct uprobes *uprobes, pid_t pid, int file,
                   const struct uprobe_sites *sites, struct uprobe_links *links);
/* Puts such an errno into words. Always returns false. */
bool uprobes_explain(int error, struct reason *why);
void uprobes_detach(struct uprobe_links *links);

#endif

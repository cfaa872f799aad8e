/* The programs of --inside-tls, and their links to one file in one process. */
#ifndef LATCAST_KERNEL_UPROBES_H
#define LATCAST_KERNEL_UPROBES_H

#include <sys/types.h>

#include "kernel/kernel.h"
#include "ssl_functions.h"

/* Descriptors only, so that a child process can use them. */
struct uprobes {
	int on_call, on_return;
	int bell; /* a ring buffer that rings for each new thread of a watched server */
};

struct uprobe_links {
	int fds[2 * LC_SSL_FUNCTIONS];
	int count;
};

bool uprobes_load(struct kernel *kernel, struct uprobes *uprobes, struct reason *why);
void uprobes_close(struct uprobes *uprobes);
/* Tells the socket hooks whether to rely on the uprobes. */
void uprobes_announce(struct kernel *kernel, bool attached);

/* Waits for the bell or for `fd`. Returns whether `fd` can be read. */
bool uprobes_wait(const struct uprobes *uprobes, int fd, int timeout_ms);

/* `offsets` are in the file, 0 for a function that it lacks. Returns 0 or an errno. */
int uprobes_attach(const struct uprobes *uprobes, pid_t pid, int file,
                   const uint64_t offsets[LC_SSL_FUNCTIONS], struct uprobe_links *links);
void uprobes_detach(struct uprobe_links *links);

#endif

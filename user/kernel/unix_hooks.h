/* The programs that follow Unix stream sockets. They are loaded when a service first needs them. */
#ifndef LATCAST_KERNEL_UNIX_HOOKS_H
#define LATCAST_KERNEL_UNIX_HOOKS_H

#include "kernel/kernel.h"
#include "unix_listener.h"

/* A listener, as unix_diag describes it. */
struct unix_listener_id {
	uint64_t netns_cookie;
	uint32_t vfs_device, vfs_inode; /* 0 for an abstract name */
	char name[LC_UNIX_NAME_BYTES];
	size_t name_length;
};

/* Later calls give the first one's answer. */
bool kernel_unix_attach(struct kernel *kernel, struct reason *why);
/*
 * Counts the listener's connections for that slot, in place of an earlier listener of the same
 * name. Returns 0 or a negative errno.
 */
int kernel_unix_follow(struct kernel *kernel, uint32_t slot, const struct unix_listener_id *id);
/* No hook sees a Unix socket close, so call this every 50 to 100 ms, and before the last rows. */
void kernel_unix_sweep(struct kernel *kernel);

#endif

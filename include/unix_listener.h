/* How the loader names a Unix listener to the kernel side. */
#ifndef LATCAST_UNIX_LISTENER_H
#define LATCAST_UNIX_LISTENER_H

#include <linux/types.h>

#define LC_UNIX_PORT            65536 /* in the key of a service that is a Unix socket */
#define LC_UNIX_NAME_BYTES      108
#define LC_MAX_UNIX_CONNECTIONS 16384

/*
 * An accepted socket shares all of this with its listener. A path is told apart by its inode, since
 * clients can reach it from any namespace; an abstract name by its namespace.
 */
struct lc_unix_listener {
	__u64 netns; /* 0 for a path */
	__u32 device, inode;
	char name[LC_UNIX_NAME_BYTES + 4]; /* filled up with zeros */
};

/* What lc_unix_sweep looks at, beside the connections of a service that is being removed. */
enum lc_unix_sweep {
	LC_SWEEP_WAITING, /* connections with a request open */
	LC_SWEEP_ALL,
};

#endif

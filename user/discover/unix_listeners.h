/* The listening Unix stream sockets that a process holds. */
#ifndef LATCAST_DISCOVER_UNIX_LISTENERS_H
#define LATCAST_DISCOVER_UNIX_LISTENERS_H

#include "discover/process.h"

#define UNIX_PATH_SIZE 110 /* sun_path, and a NUL */

struct unix_listener {
	uint64_t inode;
	uint64_t netns_cookie;
	char path[UNIX_PATH_SIZE]; /* printable; an abstract name begins with '@' */
};

/* Visits none if the process has ended or may not be inspected, or the kernel lacks unix_diag. */
void unix_listeners_each(int process_folder,
                         void (*visit)(void *context, const struct unix_listener *listener),
                         void *context);
/* Whether the path is one of systemd's, D-Bus's or a desktop session's. */
bool unix_path_is_of_system(const char *path);

#endif

/* Network namespaces. Holding one open keeps it alive, so none is kept open for long. */
#ifndef LATCAST_DISCOVER_NETNS_H
#define LATCAST_DISCOVER_NETNS_H

#include <stddef.h>
#include <stdint.h>

#include "util/reason.h"

struct netns {
	int fd;
	bool is_own;
	uint64_t inode;  /* what `lsns` shows */
	uint64_t cookie; /* what the BPF programs see */
};

/* `name` is one of `ip netns`, a path, or NULL for our own. */
bool netns_open(const char *name, struct netns *netns, struct reason *why);
void netns_path(const char *name, char *path, size_t size);
/* Whether `name` is an inode number, as rows and `lsns` show it, and no name of `ip netns`. */
bool netns_is_number(const char *name, uint64_t *inode);
/* Takes over `fd`. `name` is for the reason. */
bool netns_adopt(int fd, const char *name, struct netns *netns, struct reason *why);
void netns_close(struct netns *netns);

/* Moves the calling thread there, and back. Returns 0 or a negative errno. */
int netns_enter(const struct netns *netns);
void netns_leave(const struct netns *netns);

#endif

/* A namespace's listening sockets, with what is kept about each between scans. */
#ifndef LATCAST_DISCOVER_LISTENERS_H
#define LATCAST_DISCOVER_LISTENERS_H

#include <stddef.h>

#include "discover/containers.h"
#include "discover/netns.h"
#include "discover/process.h"
#include "discover/targets.h"

/* A process that holds a socket. All zeros if none is known. */
struct owner {
	pid_t pid;
	char name[PROCESS_NAME_SIZE];
	char container[CONTAINER_NAME_SIZE];
};

enum owner_search {
	OWNER_NOT_ASKED,
	OWNER_WANTED,
	OWNER_SEARCHED,
};

/* Where a Unix socket is bound. All zeros for a TCP socket. */
struct unix_address {
	char text[UNIX_PATH_SIZE];  /* printable; an abstract name begins with '@' */
	char name[UNIX_NAME_BYTES]; /* the bytes of sun_path */
	size_t name_length;
	uint32_t vfs_device, vfs_inode; /* 0 for an abstract name */
};

struct listener {
	uint64_t inode;
	struct endpoint bound; /* all zeros for a Unix socket */
	struct unix_address path;
	uint32_t drops, new_drops; /* the kernel's counter, and its latest increase */
	struct owner owner;
	enum owner_search search;
	bool is_new;     /* the previous scan did not see it */
	bool is_latcast; /* this process's own */
	bool is_covered; /* another service takes all its connections */
	/* The first of the lists of targets that names a holder, counted from 1; 0 if none does. */
	uint32_t claim;
	pid_t claim_pid; /* the holder, if that list names it by pid */
};

/* Sorted by inode. All zeros is the empty list. */
struct listeners {
	struct listener *items;
	size_t count, capacity;
	bool has_new_drops;
};

static inline bool listener_is_unix(const struct listener *listener)
{
	return listener->path.text[0];
}

/* On failure the list stays as it was. A kernel without unix_diag shows no Unix sockets. */
bool listeners_refresh(struct listeners *listeners, const struct netns *netns, bool with_unix,
                       struct reason *why);
/* Updates only the drops, of those that are known. */
void listeners_refresh_drops(struct listeners *listeners, const struct netns *netns);
struct listener *listeners_find(const struct listeners *listeners, uint64_t inode);
/* The one that gets connections for `endpoint`, or one of those that do. NULL if none does. */
struct listener *listeners_serving(const struct listeners *listeners, struct endpoint endpoint);
void listeners_free(struct listeners *listeners);

#endif

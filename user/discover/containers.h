/* Which container a process is in, and its name, from what the runtimes leave on the host. */
#ifndef LATCAST_DISCOVER_CONTAINERS_H
#define LATCAST_DISCOVER_CONTAINERS_H

#include <stdbool.h>
#include <stddef.h>

#define CONTAINER_ID_LENGTH 64
#define CONTAINER_NAME_SIZE 128

struct container {
	char id[CONTAINER_ID_LENGTH + 1];
	/* Printable. "NAMESPACE/POD/CONTAINER" under Kubernetes; the short id if none is found. */
	char name[CONTAINER_NAME_SIZE];
	bool is_in_use;
};

/* A cache, so that each container is looked up once. All zeros at first. */
struct containers {
	struct container *items;
	size_t count, capacity;
};

/* NULL for a process of the host, or of latcast's own container. Valid until the next call. */
const struct container *containers_of_process(struct containers *containers, int process_folder);
/* Evicts the containers that were not looked up since the previous call. */
void containers_prune(struct containers *containers);
void containers_free(struct containers *containers);

/* `wanted` is the name, whole parts of a pod's name, or at least 12 digits of the id. */
bool container_matches(const struct container *container, const char *wanted);

/* Finds the id in the text of /proc/PID/cgroup. */
bool container_id_from_cgroups(const char *cgroups, struct container *container);
/* Reads the name that goes with the id from the runtimes' files below `root`. */
bool container_read_name(const char *root, struct container *container);
/* The same from conmon's arguments, each of which ends with a NUL. */
bool container_name_from_monitor(const char *arguments, size_t length, struct container *container);

#endif

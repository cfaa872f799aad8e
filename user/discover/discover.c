#include "discover/discover.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "discover/owners.h"
#include "discover/process.h"
#include "util/array.h"

/* A namespace that holds a target. */
struct place {
	struct place *next;
	struct netns netns; /* open only during a scan */
	struct listeners listeners;
	bool has_new;
};

struct pid_list {
	pid_t *items;
	size_t count, capacity;
};

struct discovery {
	const struct targets *targets;
	int pid_folders[MAX_NAMED_PROCESSES]; /* -1 once the process has ended */
	struct place *places;
	struct pid_list examined, examined_before;

	/* Of the scan in progress. */
	void (*report)(void *context, const struct sighting *sighting);
	void *context;
	struct reason *why;
	bool complete;
};

bool port_list_has(const struct port_list *list, uint16_t port)
{
	for (size_t i = 0; i < list->count; i++)
		if (list->items[i] == port)
			return true;
	return false;
}

bool targets_are_empty(const struct targets *targets)
{
	return !targets->ports.count && !targets->upstreams.count && !targets->pid_count &&
	       !targets->name_count;
}

bool targets_name_processes(const struct targets *targets)
{
	return targets->pid_count || targets->name_count;
}

bool targets_may_gate(const struct targets *targets, uint16_t port)
{
	return targets_name_processes(targets) ||
	       (port ? port_list_has(&targets->ports, port) : targets->ports.count > 0);
}

static struct place *open_place(const struct discovery *discovery, uint64_t inode)
{
	for (struct place *place = discovery->places; place; place = place->next)
		if (place->netns.fd >= 0 && place->netns.inode == inode)
			return place;
	return NULL;
}

/* Takes over `netns`, which this scan has not met yet, and lists its listeners. */
static struct place *visit_place(struct discovery *discovery, struct netns *netns)
{
	struct place *place = discovery->places;

	while (place && place->netns.cookie != netns->cookie)
		place = place->next;
	if (!place) {
		place = calloc(1, sizeof(*place));
		if (!place) {
			netns_close(netns);
			discovery->complete = because(discovery->why, "out of memory");
			return NULL;
		}
		place->next = discovery->places;
		discovery->places = place;
	}
	place->netns = *netns;
	if (!listeners_refresh(&place->listeners, netns, discovery->why))
		discovery->complete = false;
	place->has_new = false;
	for (size_t i = 0; i < place->listeners.count; i++)
		place->has_new |= place->listeners.items[i].is_new;
	return place;
}

static void report_port(const struct discovery *discovery, const struct place *place, uint16_t port,
                        enum lc_side side)
{
	struct sighting sighting = {&place->netns, port, side, "", .is_named = true};

	for (size_t i = 0; side == LC_SERVER && i < place->listeners.count; i++) {
		const struct listener *listener = &place->listeners.items[i];

		if (listener->port == port && !sighting.name[0]) {
			sighting.name = listener->name;
			sighting.listens = true;
		}
	}
	discovery->report(discovery->context, &sighting);
}

static void report_listeners(const struct discovery *discovery, const struct place *place,
                             bool only_targets)
{
	for (size_t i = 0; i < place->listeners.count; i++) {
		const struct listener *listener = &place->listeners.items[i];
		struct sighting sighting = {
			.netns = &place->netns,
			.port = listener->port,
			.side = LC_SERVER,
			.name = listener->name,
			.listens = true,
			.is_named = only_targets,
		};

		if (!only_targets || listener->is_target)
			discovery->report(discovery->context, &sighting);
	}
}

static void scan_ports(struct discovery *discovery)
{
	const struct targets *targets = discovery->targets;
	bool everything = targets_are_empty(targets);
	struct place *place;
	struct netns netns;

	if (!everything && !targets->ports.count && !targets->upstreams.count)
		return;
	if (!netns_open(targets->netns, &netns, discovery->why)) {
		discovery->complete = false;
		return;
	}
	place = visit_place(discovery, &netns);
	if (!place)
		return;
	/* Other ports are not worth a walk over open files. */
	for (size_t i = 0; !everything && i < place->listeners.count; i++)
		place->listeners.items[i].is_new &=
			port_list_has(&targets->ports, place->listeners.items[i].port);
	owners_name_new(&place->listeners, place->netns.inode);

	for (size_t i = 0; i < targets->upstreams.count; i++)
		report_port(discovery, place, targets->upstreams.items[i], LC_UPSTREAM);
	for (size_t i = 0; i < targets->ports.count; i++)
		report_port(discovery, place, targets->ports.items[i], LC_SERVER);
	if (everything)
		report_listeners(discovery, place, false);
}

static struct place *place_of_process(struct discovery *discovery, pid_t pid, int folder)
{
	struct place *place = open_place(discovery, process_netns_inode(folder));
	struct netns netns;
	char name[32];
	int fd;

	if (place)
		return place;
	snprintf(name, sizeof(name), "process %d", pid);
	fd = openat(folder, "ns/net", O_RDONLY | O_CLOEXEC);
	if (fd >= 0 && netns_adopt(fd, name, &netns, discovery->why))
		return visit_place(discovery, &netns);
	if (fd >= 0)
		discovery->complete = false;
	else if (errno == EACCES)
		discovery->complete = because(discovery->why,
		                              "cannot look into %s; that needs root, or "
		                              "CAP_SYS_PTRACE and CAP_DAC_READ_SEARCH",
		                              name);
	return NULL;
}

/* A process can come to hold a listener by opening one, or by being born with it. */
static void examine(struct discovery *discovery, pid_t pid, int folder)
{
	struct place *place = place_of_process(discovery, pid, folder);
	struct pid_list *examined = &discovery->examined;
	bool known = false;

	if (!place)
		return;
	for (size_t i = 0; !known && i < discovery->examined_before.count; i++)
		known = discovery->examined_before.items[i] == pid;
	if ((place->has_new || !known) && !owners_mark_targets(&place->listeners, folder))
		return;
	if (ARRAY_MAKE_ROOM(examined->items, examined->count, examined->capacity))
		examined->items[examined->count++] = pid;
}

static bool examine_if_named(void *context, pid_t pid, int folder)
{
	struct discovery *discovery = context;
	char name[PROCESS_NAME_SIZE];

	if (!process_name(folder, name))
		return true;
	/* The kernel keeps the first 15 bytes of a name. */
	for (size_t i = 0; i < discovery->targets->name_count; i++)
		if (strncmp(name, discovery->targets->names[i], sizeof(name) - 1) == 0)
			examine(discovery, pid, folder);
	return true;
}

static void scan_processes(struct discovery *discovery)
{
	const struct targets *targets = discovery->targets;
	struct pid_list spare = discovery->examined_before;
	char name[PROCESS_NAME_SIZE];

	discovery->examined_before = discovery->examined;
	discovery->examined = spare;
	discovery->examined.count = 0;
	for (size_t i = 0; i < targets->pid_count; i++) {
		int *folder = &discovery->pid_folders[i];

		if (*folder < 0)
			continue;
		if (process_name(*folder, name)) {
			examine(discovery, targets->pids[i], *folder);
		} else if (errno == ESRCH || errno == ENOENT) {
			log_message("process %d has ended; its ports are still watched",
			            targets->pids[i]);
			close(*folder);
			*folder = -1;
		}
	}
	if (targets->name_count)
		process_each(examine_if_named, discovery);
	for (const struct place *place = discovery->places; place; place = place->next)
		if (place->netns.fd >= 0)
			report_listeners(discovery, place, true);
}

/* Closes the places that a scan has opened, and forgets the others. */
static void leave_places(struct discovery *discovery)
{
	for (struct place **link = &discovery->places, *place; (place = *link);) {
		if (place->netns.fd >= 0) {
			netns_close(&place->netns);
			link = &place->next;
			continue;
		}
		*link = place->next;
		listeners_free(&place->listeners);
		free(place);
	}
}

bool discovery_scan(struct discovery *discovery,
                    void (*report)(void *context, const struct sighting *sighting), void *context,
                    struct reason *why)
{
	discovery->report = report;
	discovery->context = context;
	discovery->why = why;
	discovery->complete = true;
	scan_ports(discovery);
	scan_processes(discovery);
	leave_places(discovery);
	return discovery->complete;
}

struct discovery *discovery_open(const struct targets *targets, struct reason *why)
{
	struct discovery *discovery = calloc(1, sizeof(*discovery));
	bool found = true;

	if (!discovery) {
		because(why, "out of memory");
		return NULL;
	}
	discovery->targets = targets;
	for (size_t i = 0; i < targets->pid_count; i++) {
		discovery->pid_folders[i] = process_open(targets->pids[i]);
		if (discovery->pid_folders[i] < 0)
			found = because(why, "there is no process %d; --process NAME waits for one",
			                targets->pids[i]);
	}
	if (found)
		return discovery;
	discovery_close(discovery);
	return NULL;
}

void discovery_close(struct discovery *discovery)
{
	if (!discovery)
		return;
	for (size_t i = 0; i < discovery->targets->pid_count; i++)
		if (discovery->pid_folders[i] >= 0)
			close(discovery->pid_folders[i]);
	leave_places(discovery);
	free(discovery->examined.items);
	free(discovery->examined_before.items);
	free(discovery);
}

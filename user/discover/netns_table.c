#include "discover/netns_table.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <mntent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "util/units.h"

struct netns_walk {
	struct netns_table *namespaces;
	struct reason *why;
	bool only_used; /* enter no namespace but those that are being looked for */
};

bool tracked_netns_is_visited(const struct tracked_netns *ns)
{
	return ns->netns.fd >= 0;
}

struct tracked_netns *netns_table_find(const struct netns_table *namespaces, uint64_t inode)
{
	for (struct tracked_netns *ns = namespaces->first; ns; ns = ns->next)
		if (tracked_netns_is_visited(ns) && ns->netns.inode == inode)
			return ns;
	return NULL;
}

static void set_path(struct tracked_netns *ns, const char *path)
{
	if (path && ns->path && strcmp(path, ns->path) == 0)
		return;
	free(ns->path);
	ns->path = path ? strdup(path) : NULL;
}

static void mark_ended(struct tracked_netns *ns)
{
	ns->has_ended = true;
	listeners_free(&ns->listeners);
	set_path(ns, NULL);
}

static void list_listeners(struct tracked_netns *ns, bool are_unchanged, bool with_unix,
                           struct reason *why)
{
	ns->has_new = ns->listeners.has_new_drops = false;
	if (!are_unchanged)
		listeners_refresh(&ns->listeners, &ns->netns, with_unix, why);
	for (size_t i = 0; i < ns->listeners.count; i++) {
		ns->listeners.items[i].is_new &= !are_unchanged;
		ns->listeners.items[i].is_covered = false;
		ns->has_new |= ns->listeners.items[i].is_new;
	}
}

/* Takes over `netns`. */
static struct tracked_netns *enter(struct netns_table *namespaces, struct netns *netns,
                                   const char *path, struct reason *why)
{
	struct tracked_netns *ns = netns_table_find(namespaces, netns->inode);
	bool is_known;

	if (ns) {
		netns_close(netns);
		return ns;
	}
	for (struct tracked_netns *other = namespaces->first; other; other = other->next)
		if (other->netns.cookie == netns->cookie) {
			ns = other;
		} else if (other->netns.inode == netns->inode) {
			mark_ended(other);
			other->is_replaced = true;
		}
	is_known = ns && !ns->has_ended;
	if (!ns) {
		ns = malloc(sizeof(*ns));
		if (!ns) {
			netns_close(netns);
			because(why, "out of memory");
			return NULL;
		}
		*ns = (struct tracked_netns){.next = namespaces->first, .held_fd = -1};
		namespaces->first = ns;
	}
	ns->netns = *netns;
	ns->has_ended = false;
	set_path(ns, path);
	list_listeners(ns, is_known && namespaces->listeners_unchanged, namespaces->lists_unix,
	               why);
	return ns;
}

struct tracked_netns *netns_table_visit(struct netns_table *namespaces, const char *name,
                                        struct reason *why)
{
	char path[PATH_MAX];
	struct netns netns;

	netns_path(name, path, sizeof(path));
	return netns_open(path, &netns, why) ? enter(namespaces, &netns, path, why) : NULL;
}

struct tracked_netns *netns_table_visit_process(struct netns_table *namespaces, pid_t pid,
                                                int folder, struct reason *why)
{
	struct tracked_netns *ns = netns_table_find(namespaces, process_netns_inode(folder));
	char name[32], path[32];
	struct netns netns;
	int fd;

	if (ns)
		return ns;
	snprintf(name, sizeof(name), "process %d", pid);
	snprintf(path, sizeof(path), "/proc/%d/ns/net", pid);
	fd = openat(folder, "ns/net", O_RDONLY | O_CLOEXEC);
	if (fd >= 0)
		return netns_adopt(fd, name, &netns, why) ? enter(namespaces, &netns, path, why)
		                                          : NULL;
	/* A process that ends meanwhile gives EACCES too. */
	if (errno == EACCES && process_name(folder, path))
		because(why,
		        "cannot look into %s; that needs root, or CAP_SYS_PTRACE and "
		        "CAP_DAC_READ_SEARCH",
		        name);
	else if (errno == EMFILE)
		because(why, "cannot look into %s: %s", name, strerror(errno));
	return NULL;
}

static bool is_missed(const struct tracked_netns *ns)
{
	return ns->users && !ns->has_ended && !tracked_netns_is_visited(ns);
}

static bool is_wanted(const struct netns_walk *netns_walk, uint64_t inode)
{
	for (const struct tracked_netns *ns = netns_walk->namespaces->first;
	     netns_walk->only_used && ns; ns = ns->next)
		if (is_missed(ns) && ns->netns.inode == inode)
			return true;
	return !netns_walk->only_used && !netns_table_find(netns_walk->namespaces, inode);
}

static bool visit_process_netns(void *context, pid_t pid, int folder)
{
	const struct netns_walk *netns_walk = context;
	uint64_t inode = process_netns_inode(folder);

	netns_walk->namespaces->is_partial |= !inode && pid == 1;
	if (inode && is_wanted(netns_walk, inode))
		netns_table_visit_process(netns_walk->namespaces, pid, folder, netns_walk->why);
	return true;
}

static void walk_namespaces(struct netns_walk *netns_walk)
{
	FILE *mounts = setmntent("/proc/self/mounts", "re");
	const struct mntent *mount;
	struct reason ignored; /* other kinds of namespace are mounted too */
	struct stat about;

	/* Mounts first, as a name outlasts any one process. */
	while (mounts && (mount = getmntent(mounts)))
		if (strcmp(mount->mnt_type, "nsfs") == 0 && stat(mount->mnt_dir, &about) == 0 &&
		    is_wanted(netns_walk, about.st_ino))
			netns_table_visit(netns_walk->namespaces, mount->mnt_dir, &ignored);
	if (mounts)
		endmntent(mounts);
	process_each(visit_process_netns, netns_walk);
}

void netns_table_visit_all(struct netns_table *namespaces, struct reason *why)
{
	if (namespaces->has_seen_all)
		return;
	netns_table_visit(namespaces, NULL, why);
	walk_namespaces(&(struct netns_walk){namespaces, why, .only_used = false});
	namespaces->has_seen_all = true;
}

struct tracked_netns *netns_table_visit_number(struct netns_table *namespaces, uint64_t inode,
                                               struct reason *why)
{
	struct reason error = {""};
	struct tracked_netns *ns;

	netns_table_visit_all(namespaces, &error);
	ns = netns_table_find(namespaces, inode);
	if (!ns && error.text[0])
		*why = error;
	else if (!ns)
		because(why, "there is no network namespace %" PRIu64 "; 'lsns -t net' lists them",
		        inode);
	return ns;
}

/*
 * For a namespace that only we hold: a socket that was passed to a process elsewhere may still
 * listen in it.
 */
static bool still_listens(struct tracked_netns *ns)
{
	struct reason ignored;

	if (ns->held_fd < 0)
		return false;
	ns->netns.fd = fcntl(ns->held_fd, F_DUPFD_CLOEXEC, 0);
	set_path(ns, NULL);
	list_listeners(ns, false, false, &ignored);
	return ns->listeners.count;
}

void netns_table_visit_used(struct netns_table *namespaces)
{
	struct reason ignored;
	bool misses_some = false;

	for (struct tracked_netns *ns = namespaces->first; ns; ns = ns->next) {
		if (is_missed(ns) && ns->path && !tracked_netns_has_moved(ns))
			netns_table_visit(namespaces, ns->netns.is_own ? NULL : ns->path, &ignored);
		misses_some |= is_missed(ns);
	}
	if (misses_some && !namespaces->has_seen_all)
		walk_namespaces(&(struct netns_walk){namespaces, &ignored, .only_used = true});
	for (struct tracked_netns *ns = namespaces->first; ns; ns = ns->next)
		if (is_missed(ns) && ns->netns.is_own)
			netns_table_visit(namespaces, NULL, &ignored);
		else if (is_missed(ns) && !still_listens(ns))
			mark_ended(ns);
}

void tracked_netns_refresh_drops(struct tracked_netns *ns)
{
	struct netns netns = {.fd = -1, .is_own = true, .cookie = ns->netns.cookie};
	struct reason ignored;

	ns->drops_read_at_ns = monotonic_ns();
	ns->listeners.has_new_drops = false;
	if (!ns->netns.is_own && (!ns->path || !netns_open(ns->path, &netns, &ignored)))
		return;
	if (netns.cookie == ns->netns.cookie)
		listeners_refresh_drops(&ns->listeners, &netns);
	netns_close(&netns);
}

bool tracked_netns_has_moved(const struct tracked_netns *ns)
{
	struct stat about;

	return ns->path && !ns->netns.is_own &&
	       (stat(ns->path, &about) != 0 || about.st_ino != ns->netns.inode);
}

static void free_netns(struct tracked_netns *ns)
{
	netns_close(&ns->netns);
	listeners_free(&ns->listeners);
	free(ns->path);
	free(ns);
}

void netns_table_leave(struct netns_table *namespaces)
{
	for (struct tracked_netns **link = &namespaces->first, *ns; (ns = *link);) {
		if (tracked_netns_is_visited(ns) || ns->users) {
			netns_close(&ns->netns);
			link = &ns->next;
			continue;
		}
		*link = ns->next;
		free_netns(ns);
	}
	containers_prune(&namespaces->containers);
	namespaces->has_seen_all = false;
}

void netns_table_free(struct netns_table *namespaces)
{
	for (struct tracked_netns *ns; (ns = namespaces->first);) {
		namespaces->first = ns->next;
		free_netns(ns);
	}
	containers_free(&namespaces->containers);
}

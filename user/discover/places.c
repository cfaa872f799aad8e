#include "discover/places.h"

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

struct census {
	struct places *places;
	struct reason *why;
	bool only_used; /* enter no namespace but those that are being looked for */
};

bool place_is_visited(const struct place *place)
{
	return place->netns.fd >= 0;
}

struct place *places_find(const struct places *places, uint64_t inode)
{
	for (struct place *place = places->first; place; place = place->next)
		if (place_is_visited(place) && place->netns.inode == inode)
			return place;
	return NULL;
}

static void set_path(struct place *place, const char *path)
{
	if (path && place->path && strcmp(path, place->path) == 0)
		return;
	free(place->path);
	place->path = path ? strdup(path) : NULL;
}

static void mark_ended(struct place *place)
{
	place->has_ended = true;
	listeners_free(&place->listeners);
	set_path(place, NULL);
}

static void list_listeners(struct place *place, bool they_stand, struct reason *why)
{
	place->has_new = place->listeners.has_new_drops = false;
	if (!they_stand)
		listeners_refresh(&place->listeners, &place->netns, why);
	for (size_t i = 0; i < place->listeners.count; i++) {
		place->listeners.items[i].is_new &= !they_stand;
		place->listeners.items[i].is_covered = false;
		place->has_new |= place->listeners.items[i].is_new;
	}
}

/* Takes over `netns`. */
static struct place *enter(struct places *places, struct netns *netns, const char *path,
                           struct reason *why)
{
	struct place *place = places_find(places, netns->inode);
	bool is_known;

	if (place) {
		netns_close(netns);
		return place;
	}
	for (struct place *other = places->first; other; other = other->next)
		if (other->netns.cookie == netns->cookie) {
			place = other;
		} else if (other->netns.inode == netns->inode) {
			mark_ended(other);
			other->is_replaced = true;
		}
	is_known = place && !place->has_ended;
	if (!place) {
		place = malloc(sizeof(*place));
		if (!place) {
			netns_close(netns);
			because(why, "out of memory");
			return NULL;
		}
		*place = (struct place){.next = places->first, .held_fd = -1};
		places->first = place;
	}
	place->netns = *netns;
	place->has_ended = false;
	set_path(place, path);
	list_listeners(place, is_known && places->listeners_stand, why);
	return place;
}

struct place *places_visit(struct places *places, const char *name, struct reason *why)
{
	char path[PATH_MAX];
	struct netns netns;

	netns_path(name, path, sizeof(path));
	return netns_open(path, &netns, why) ? enter(places, &netns, path, why) : NULL;
}

struct place *places_visit_process(struct places *places, pid_t pid, int folder, struct reason *why)
{
	struct place *place = places_find(places, process_netns_inode(folder));
	char name[32], path[32];
	struct netns netns;
	int fd;

	if (place)
		return place;
	snprintf(name, sizeof(name), "process %d", pid);
	snprintf(path, sizeof(path), "/proc/%d/ns/net", pid);
	fd = openat(folder, "ns/net", O_RDONLY | O_CLOEXEC);
	if (fd >= 0)
		return netns_adopt(fd, name, &netns, why) ? enter(places, &netns, path, why) : NULL;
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

static bool is_missed(const struct place *place)
{
	return place->users && !place->has_ended && !place_is_visited(place);
}

static bool is_wanted(const struct census *census, uint64_t inode)
{
	for (const struct place *place = census->places->first; census->only_used && place;
	     place = place->next)
		if (is_missed(place) && place->netns.inode == inode)
			return true;
	return !census->only_used && !places_find(census->places, inode);
}

static bool count_process(void *context, pid_t pid, int folder)
{
	const struct census *census = context;
	uint64_t inode = process_netns_inode(folder);

	census->places->is_partial |= !inode && pid == 1;
	if (inode && is_wanted(census, inode))
		places_visit_process(census->places, pid, folder, census->why);
	return true;
}

static void take_census(struct census *census)
{
	FILE *mounts = setmntent("/proc/self/mounts", "re");
	const struct mntent *mount;
	struct reason ignored; /* other kinds of namespace are mounted too */
	struct stat about;

	/* Mounts first, as a name outlasts any one process. */
	while (mounts && (mount = getmntent(mounts)))
		if (strcmp(mount->mnt_type, "nsfs") == 0 && stat(mount->mnt_dir, &about) == 0 &&
		    is_wanted(census, about.st_ino))
			places_visit(census->places, mount->mnt_dir, &ignored);
	if (mounts)
		endmntent(mounts);
	process_each(count_process, census);
}

void places_visit_all(struct places *places, struct reason *why)
{
	if (places->has_seen_all)
		return;
	places_visit(places, NULL, why);
	take_census(&(struct census){places, why, .only_used = false});
	places->has_seen_all = true;
}

struct place *places_visit_number(struct places *places, uint64_t inode, struct reason *why)
{
	struct reason trouble = {""};
	struct place *place;

	places_visit_all(places, &trouble);
	place = places_find(places, inode);
	if (!place && trouble.text[0])
		*why = trouble;
	else if (!place)
		because(why, "there is no network namespace %" PRIu64 "; 'lsns -t net' lists them",
		        inode);
	return place;
}

/* Nothing else that we can see refers to it. A socket that was passed on may still serve there. */
static bool still_listens(struct place *place)
{
	struct reason ignored;

	if (place->held_fd < 0)
		return false;
	place->netns.fd = fcntl(place->held_fd, F_DUPFD_CLOEXEC, 0);
	set_path(place, NULL);
	list_listeners(place, false, &ignored);
	return place->listeners.count;
}

void places_visit_used(struct places *places)
{
	struct reason ignored;
	bool misses_some = false;

	for (struct place *place = places->first; place; place = place->next) {
		if (is_missed(place) && place->path && !place_has_moved(place))
			places_visit(places, place->netns.is_own ? NULL : place->path, &ignored);
		misses_some |= is_missed(place);
	}
	if (misses_some && !places->has_seen_all)
		take_census(&(struct census){places, &ignored, .only_used = true});
	for (struct place *place = places->first; place; place = place->next)
		if (is_missed(place) && place->netns.is_own)
			places_visit(places, NULL, &ignored);
		else if (is_missed(place) && !still_listens(place))
			mark_ended(place);
}

void place_look_at_drops(struct place *place)
{
	struct netns netns = {.fd = -1, .is_own = true, .cookie = place->netns.cookie};
	struct reason ignored;

	place->looked_ns = monotonic_ns();
	place->listeners.has_new_drops = false;
	if (!place->netns.is_own && (!place->path || !netns_open(place->path, &netns, &ignored)))
		return;
	if (netns.cookie == place->netns.cookie)
		listeners_look_at_drops(&place->listeners, &netns);
	netns_close(&netns);
}

bool place_has_moved(const struct place *place)
{
	struct stat about;

	return place->path && !place->netns.is_own &&
	       (stat(place->path, &about) != 0 || about.st_ino != place->netns.inode);
}

static void free_place(struct place *place)
{
	netns_close(&place->netns);
	listeners_free(&place->listeners);
	free(place->path);
	free(place);
}

void places_leave(struct places *places)
{
	for (struct place **link = &places->first, *place; (place = *link);) {
		if (place_is_visited(place) || place->users) {
			netns_close(&place->netns);
			link = &place->next;
			continue;
		}
		*link = place->next;
		free_place(place);
	}
	containers_prune(&places->containers);
	places->has_seen_all = false;
}

void places_free(struct places *places)
{
	for (struct place *place; (place = places->first);) {
		places->first = place->next;
		free_place(place);
	}
	containers_free(&places->containers);
}

#include "tls/process_tree.h"

#include <dirent.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/array.h"

static int by_pid(const void *a, const void *b)
{
	return ((const struct member *)a)->pid - ((const struct member *)b)->pid;
}

static struct member *find(const struct family *family, size_t count, pid_t pid)
{
	const struct member key = {.pid = pid};

	return count ? bsearch(&key, family->items, count, sizeof(key), by_pid) : NULL;
}

static pid_t parent_of(pid_t pid)
{
	int folder = process_open(pid);
	pid_t parent = folder < 0 ? 0 : process_parent(folder);

	if (folder >= 0)
		close(folder);
	return parent;
}

static void list_processes(struct family *family)
{
	size_t sorted = family->count;
	DIR *folder = opendir("/proc");
	const struct dirent *entry;

	for (size_t i = 0; i < family->count; i++)
		family->items[i].is_present = !folder;
	while (folder && (entry = readdir(folder))) {
		pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);
		struct member *member = find(family, sorted, pid);

		if (member)
			member->is_present = true;
		else if (pid > 0 && ARRAY_MAKE_ROOM(family->items, family->count, family->capacity))
			family->items[family->count++] =
				(struct member){pid, parent_of(pid), .is_present = true};
	}
	if (folder)
		closedir(folder);
	if (family->count > sorted)
		qsort(family->items, family->count, sizeof(*family->items), by_pid);
}

/* Clears the inode that it was looking for. */
static bool seek_socket(void *context, uint64_t inode)
{
	uint64_t *sought = context;

	if (inode == *sought)
		*sought = 0;
	return *sought != 0;
}

static bool holds(pid_t pid, uint64_t socket_inode)
{
	int folder = process_open(pid);

	if (folder < 0)
		return false;
	process_each_socket(folder, seek_socket, &socket_inode);
	close(folder);
	return !socket_inode;
}

static bool stat_program(pid_t pid, struct stat *status)
{
	int folder = process_open(pid);
	bool found = folder >= 0 && fstatat(folder, "exe", status, 0) == 0;

	if (folder >= 0)
		close(folder);
	return found;
}

static bool run_same_program(pid_t a, pid_t b)
{
	struct stat first, second;

	return stat_program(a, &first) && stat_program(b, &second) &&
	       first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

/* The holder may be a worker. Its master is no service manager, which holds sockets too. */
static void mark_head(struct family *family, const struct holder *holder)
{
	struct member *member = find(family, family->count, holder->pid);

	while (member && !member->socket_inode && member->pid != getppid()) {
		member->socket_inode = holder->socket_inode;
		member->is_judged = true;
		if (!run_same_program(member->pid, member->parent) ||
		    !holds(member->parent, holder->socket_inode))
			return;
		member = find(family, family->count, member->parent);
	}
}

/* Returns whether it has judged any; a child's id can be lower than its parent's. */
static bool judge_children(struct family *family)
{
	bool judged = false;

	for (size_t i = 0; i < family->count; i++) {
		struct member *member = &family->items[i];
		const struct member *parent;

		if (member->is_judged)
			continue;
		parent = find(family, family->count, member->parent);
		if (parent && !parent->is_judged)
			continue;
		if (parent && parent->socket_inode &&
		    (run_same_program(member->pid, parent->pid) ||
		     holds(member->pid, parent->socket_inode)))
			member->socket_inode = parent->socket_inode;
		judged = member->is_judged = true;
	}
	return judged;
}

void family_update(struct family *family, const struct holder *holders, size_t count, bool changed)
{
	size_t kept = 0;

	list_processes(family);
	/* One that is probed stays so: it may still serve connections of a closed listener. */
	for (size_t i = 0; changed && i < family->count; i++) {
		if (!family->items[i].attachments.count || !count) {
			family->items[i].socket_inode = 0;
			family->items[i].is_judged = false;
		}
	}
	for (size_t i = 0; i < count; i++)
		mark_head(family, &holders[i]);
	while (judge_children(family))
		continue;
	for (size_t i = 0; i < family->count; i++) {
		struct member *member = &family->items[i];

		if (!member->is_present || !member->socket_inode) {
			attachments_clear(&member->attachments);
			member->is_fully_probed = false;
		}
		if (member->is_present)
			family->items[kept++] = *member;
	}
	family->count = kept;
}

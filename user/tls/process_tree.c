#include "tls/process_tree.h"

#include <dirent.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/array.h"

static int by_pid(const void *a, const void *b)
{
	return ((const struct process *)a)->pid - ((const struct process *)b)->pid;
}

static struct process *find(const struct process_tree *tree, size_t count, pid_t pid)
{
	const struct process key = {.pid = pid};

	return count ? bsearch(&key, tree->items, count, sizeof(key), by_pid) : NULL;
}

static pid_t parent_of(pid_t pid)
{
	int folder = process_open(pid);
	pid_t parent = folder < 0 ? 0 : process_parent(folder);

	if (folder >= 0)
		close(folder);
	return parent;
}

static void list_processes(struct process_tree *tree)
{
	size_t sorted = tree->count;
	DIR *folder = opendir("/proc");
	const struct dirent *entry;

	for (size_t i = 0; i < tree->count; i++)
		tree->items[i].is_present = !folder;
	while (folder && (entry = readdir(folder))) {
		pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);
		struct process *process = find(tree, sorted, pid);

		if (process)
			process->is_present = true;
		else if (pid > 0 && ARRAY_MAKE_ROOM(tree->items, tree->count, tree->capacity))
			tree->items[tree->count++] =
				(struct process){pid, parent_of(pid), .is_present = true};
	}
	if (folder)
		closedir(folder);
	if (tree->count > sorted)
		qsort(tree->items, tree->count, sizeof(*tree->items), by_pid);
}

/* Sets the sought inode to 0 when it is found. */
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

/* The socket's known owner may be a worker, so its ancestors are marked too while they run the
 * same program. That excludes a service manager, which can also hold the socket. */
static void mark_server_root(struct process_tree *tree, const struct tls_server *server)
{
	struct process *process = find(tree, tree->count, server->pid);

	while (process && !process->socket_inode && process->pid != getppid()) {
		process->socket_inode = server->socket_inode;
		process->is_classified = true;
		if (!run_same_program(process->pid, process->parent) ||
		    !holds(process->parent, server->socket_inode))
			return;
		process = find(tree, tree->count, process->parent);
	}
}

/* Returns whether it classified any. Repeat until not: a child's PID can precede its parent's. */
static bool classify_children(struct process_tree *tree)
{
	bool classified = false;

	for (size_t i = 0; i < tree->count; i++) {
		struct process *process = &tree->items[i];
		const struct process *parent;

		if (process->is_classified)
			continue;
		parent = find(tree, tree->count, process->parent);
		if (parent && !parent->is_classified)
			continue;
		if (parent && parent->socket_inode &&
		    (run_same_program(process->pid, parent->pid) ||
		     holds(process->pid, parent->socket_inode)))
			process->socket_inode = parent->socket_inode;
		classified = process->is_classified = true;
	}
	return classified;
}

void process_tree_update(struct process_tree *tree, const struct tls_server *servers, size_t count,
                         bool changed)
{
	size_t kept = 0;

	list_processes(tree);
	/* A probed process stays probed: it may still serve connections of a closed listener. */
	for (size_t i = 0; changed && i < tree->count; i++) {
		if (!tree->items[i].attachments.count || !count) {
			tree->items[i].socket_inode = 0;
			tree->items[i].is_classified = false;
		}
	}
	for (size_t i = 0; i < count; i++)
		mark_server_root(tree, &servers[i]);
	while (classify_children(tree))
		continue;
	for (size_t i = 0; i < tree->count; i++) {
		struct process *process = &tree->items[i];

		if (!process->is_present || !process->socket_inode) {
			attachments_clear(&process->attachments);
			process->is_fully_probed = false;
		}
		if (process->is_present)
			tree->items[kept++] = *process;
	}
	tree->count = kept;
}

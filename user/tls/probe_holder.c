#include "tls/probe_holder.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "tls/library.h"
#include "util/units.h"

#define SCAN_EVERY_MS      250
#define MIN_SCAN_GAP_US    5000            /* however many new threads appear */
#define CHECK_EVERY_NS     NS_PER_S        /* whether a process has loaded or unloaded code */
#define SEARCH_EVERY_NS    (30 * NS_PER_S) /* in case a file was replaced by one of its size */
#define MAX_REPORTED_NAMES 64

static struct server_list listed;

static bool remember_new_name(const char *name)
{
	static char reported[MAX_REPORTED_NAMES][PROCESS_NAME_SIZE];
	static size_t count;

	for (size_t i = 0; i < count; i++)
		if (strcmp(reported[i], name) == 0)
			return false;
	if (count == MAX_REPORTED_NAMES)
		return false;
	memcpy(reported[count++], name, PROCESS_NAME_SIZE);
	return true;
}

static bool speaks_tls(uint64_t socket_inode)
{
	for (size_t i = 0; i < listed.count; i++)
		if (listed.servers[i].socket_inode == socket_inode && listed.servers[i].speaks_tls)
			return true;
	return false;
}

static bool is_any_probed(const struct process_tree *tree, uint64_t socket_inode)
{
	for (size_t i = 0; i < tree->count; i++)
		if (tree->items[i].socket_inode == socket_inode && tree->items[i].attachments.count)
			return true;
	return false;
}

/* Nothing is said of a server without TLS, or of a launcher whose workers are probed. */
static void search(const struct uprobes *uprobes, const struct process_tree *tree,
                   struct process *process, int folder, int socket)
{
	struct reason why = {"it has neither OpenSSL with its symbols nor Go's crypto/tls"};
	bool failed =
		!attachments_update(&process->attachments, uprobes, process->pid, folder, &why);
	char name[PROCESS_NAME_SIZE] = "";

	process->is_fully_probed = !failed && process->attachments.count;
	if ((failed || !is_any_probed(tree, process->socket_inode)) &&
	    speaks_tls(process->socket_inode) && process_netns_inode(folder) &&
	    process_name(folder, name) && remember_new_name(name))
		dprintf(socket, "cannot see inside the TLS of %s, and times its turns: %s", name,
		        why.text);
}

static void probe_all(const struct uprobes *uprobes, struct process_tree *tree, bool again,
                      int socket)
{
	uint64_t now_ns = monotonic_ns();

	for (size_t i = 0; i < tree->count; i++) {
		struct process *process = &tree->items[i];
		bool is_due = !process->searched_at_ns || (again && !process->is_fully_probed) ||
		              now_ns - process->searched_at_ns > SEARCH_EVERY_NS;
		uint64_t code_size;
		int folder;

		if (!process->socket_inode ||
		    (!is_due && now_ns - process->checked_at_ns < CHECK_EVERY_NS))
			continue;
		process->checked_at_ns = now_ns;
		folder = process_open(process->pid);
		if (folder < 0)
			continue;
		code_size = library_code_size(folder);
		if (is_due || code_size != process->code_size) {
			process->code_size = code_size;
			process->searched_at_ns = now_ns;
			search(uprobes, tree, process, folder, socket);
		}
		close(folder);
	}
}

static void close_other_files(const struct uprobes *uprobes, int socket)
{
	const int kept[] = {socket, uprobes->program, uprobes->new_threads};
	int highest = 0;

	for (size_t i = 0; i < ARRAY_SIZE(kept); i++)
		highest = kept[i] > highest ? kept[i] : highest;
	close_range(highest + 1, ~0U, 0);
	for (int fd = 0; fd < highest; fd++)
		if (fd != kept[0] && fd != kept[1] && fd != kept[2])
			close(fd);
}

_Noreturn void probe_holder_run(const struct uprobes *uprobes, int socket)
{
	struct process_tree tree = {0};
	sigset_t all;

	/* This process ends with its parent, and must not run the signal handlers that it
	 * inherited. */
	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, NULL);
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	prctl(PR_SET_NAME, "latcast-probes");
	close_other_files(uprobes, socket);
	for (;; usleep(MIN_SCAN_GAP_US)) {
		bool changed = uprobes_wait(uprobes, socket, SCAN_EVERY_MS);

		if (changed && recv(socket, &listed, sizeof(listed), 0) <= 0)
			_exit(EXIT_SUCCESS);
		process_tree_update(&tree, listed.servers, listed.count, changed);
		probe_all(uprobes, &tree, changed, socket);
		if (changed)
			dprintf(socket, PROBE_HOLDER_DONE);
	}
}

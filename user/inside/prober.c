#include "inside/prober.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "inside/library.h"
#include "kernel/host.h"
#include "util/units.h"

#define LOOK_EVERY_MS 250
#define REST_US       5000           /* between looks, however often the bell rings */
#define RETRY_NS      (2 * NS_PER_S) /* a process may load OpenSSL later */
#define NAMES_TOLD    64

static struct prober_orders orders;

/* These kernels return from a probe by a system call, for which a filter may kill the process. */
static bool filter_could_kill(int folder)
{
	char status[4096];
	struct utsname system;
	unsigned long patch;

	if (!host_is_at_least(6, 11) || host_is_at_least(6, 14) || uname(&system) ||
	    strcmp(system.machine, "x86_64") != 0)
		return false;
	patch = strtoul(system.release + strlen("6.11."), NULL, 10);
	if (host_is_at_least(6, 12) && patch >= (host_is_at_least(6, 13) ? 3 : 14))
		return false;
	process_read(folder, "status", status, sizeof(status));
	return !strstr(status, "\nSeccomp:\t0");
}

/* Returns why not, or NULL. */
static const char *probe(const struct uprobes *uprobes, struct member *member, int folder)
{
	uint64_t offsets[LC_SSL_FUNCTIONS];
	int file = library_find(folder, offsets), error = -file;

	if (file == -ENOENT)
		return "it has no OpenSSL with symbols, as Go, Java and stripped programs do not";
	if (file >= 0 && filter_could_kill(folder)) {
		close(file);
		return "on this kernel its seccomp filter could kill it; 6.12.14 and 6.13.3 mend "
		       "that";
	}
	if (file >= 0) {
		error = uprobes_attach(uprobes, member->pid, file, offsets, &member->links);
		close(file);
	}
	if (error == EPERM || error == EACCES)
		return "that needs root, or CAP_SYS_ADMIN and CAP_SYS_PTRACE";
	return error && error != ESRCH ? strerror(error) : NULL;
}

static bool is_news(const char *name)
{
	static char told[NAMES_TOLD][PROCESS_NAME_SIZE];
	static size_t count;

	for (size_t i = 0; i < count; i++)
		if (strcmp(told[i], name) == 0)
			return false;
	if (count == NAMES_TOLD)
		return false;
	memcpy(told[count++], name, PROCESS_NAME_SIZE);
	return true;
}

/* Nothing is said of a server without TLS, or of a launcher whose workers are probed. */
static bool is_missed(const struct family *family, uint64_t socket_inode)
{
	bool speaks_tls = false;

	for (size_t i = 0; i < orders.count; i++)
		speaks_tls |= orders.holders[i].socket_inode == socket_inode &&
		              orders.holders[i].speaks_tls;
	for (size_t i = 0; speaks_tls && i < family->count; i++)
		if (family->items[i].socket_inode == socket_inode && family->items[i].links.count)
			return false;
	return speaks_tls;
}

static void probe_all(const struct uprobes *uprobes, struct family *family, bool again, int socket)
{
	for (size_t i = 0; i < family->count; i++) {
		struct member *member = &family->items[i];
		char name[PROCESS_NAME_SIZE] = "";
		const char *why_not;
		int folder;

		if (!member->socket_inode || member->links.count ||
		    (!again && monotonic_ns() < member->next_try_ns))
			continue;
		member->next_try_ns = monotonic_ns() + RETRY_NS;
		folder = process_open(member->pid);
		if (folder < 0)
			continue;
		why_not = probe(uprobes, member, folder);
		if (why_not && process_netns_inode(folder) &&
		    is_missed(family, member->socket_inode) && process_name(folder, name) &&
		    is_news(name))
			dprintf(socket, "cannot see inside the TLS of %s, and times its turns: %s",
			        name, why_not);
		close(folder);
	}
}

static void keep_only(const struct uprobes *uprobes, int socket)
{
	const int kept[] = {socket, uprobes->on_call, uprobes->on_return, uprobes->bell};
	int highest = 0;

	for (size_t i = 0; i < ARRAY_SIZE(kept); i++)
		highest = kept[i] > highest ? kept[i] : highest;
	close_range(highest + 1, ~0U, 0);
	for (int fd = 0; fd < highest; fd++)
		if (fd != kept[0] && fd != kept[1] && fd != kept[2] && fd != kept[3])
			close(fd);
}

_Noreturn void prober_run(const struct uprobes *uprobes, int socket)
{
	struct family family = {0};
	sigset_t all;

	/* latcast's handlers and the terminal's signals are not for us. */
	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, NULL);
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	prctl(PR_SET_NAME, "latcast-probes");
	keep_only(uprobes, socket);
	for (;; usleep(REST_US)) {
		bool changed = uprobes_wait(uprobes, socket, LOOK_EVERY_MS);

		if (changed && recv(socket, &orders, sizeof(orders), 0) <= 0)
			_exit(EXIT_SUCCESS);
		family_update(&family, orders.holders, orders.count, changed);
		probe_all(uprobes, &family, changed, socket);
		if (changed)
			dprintf(socket, PROBER_DONE);
	}
}

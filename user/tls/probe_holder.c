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

#define LOOK_EVERY_MS   250
#define REST_US         5000            /* between looks, however often the bell rings */
#define CHECK_EVERY_NS  NS_PER_S        /* whether a process has loaded or unloaded code */
#define SEARCH_EVERY_NS (30 * NS_PER_S) /* anyway: it may have swapped a file for its like */
#define NAMES_TOLD      64

static struct prober_orders orders;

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

static bool speaks_tls(uint64_t socket_inode)
{
	for (size_t i = 0; i < orders.count; i++)
		if (orders.holders[i].socket_inode == socket_inode && orders.holders[i].speaks_tls)
			return true;
	return false;
}

static bool is_any_probed(const struct family *family, uint64_t socket_inode)
{
	for (size_t i = 0; i < family->count; i++)
		if (family->items[i].socket_inode == socket_inode &&
		    family->items[i].attachments.count)
			return true;
	return false;
}

/* Nothing is said of a server without TLS, or of a launcher whose workers are probed. */
static void search(const struct uprobes *uprobes, const struct family *family,
                   struct member *member, int folder, int socket)
{
	struct reason why = {
		"it has no OpenSSL with symbols, as Go, Java and stripped programs do not"};
	bool failed = !attachments_update(&member->attachments, uprobes, member->pid, folder, &why);
	char name[PROCESS_NAME_SIZE] = "";

	member->is_fully_probed = !failed && member->attachments.count;
	if ((failed || !is_any_probed(family, member->socket_inode)) &&
	    speaks_tls(member->socket_inode) && process_netns_inode(folder) &&
	    process_name(folder, name) && is_news(name))
		dprintf(socket, "cannot see inside the TLS of %s, and times its turns: %s", name,
		        why.text);
}

static void probe_all(const struct uprobes *uprobes, struct family *family, bool again, int socket)
{
	uint64_t now_ns = monotonic_ns();

	for (size_t i = 0; i < family->count; i++) {
		struct member *member = &family->items[i];
		bool is_due = !member->searched_at_ns || (again && !member->is_fully_probed) ||
		              now_ns - member->searched_at_ns > SEARCH_EVERY_NS;
		uint64_t code_size;
		int folder;

		if (!member->socket_inode ||
		    (!is_due && now_ns - member->checked_at_ns < CHECK_EVERY_NS))
			continue;
		member->checked_at_ns = now_ns;
		folder = process_open(member->pid);
		if (folder < 0)
			continue;
		code_size = library_code_size(folder);
		if (is_due || code_size != member->code_size) {
			member->code_size = code_size;
			member->searched_at_ns = now_ns;
			search(uprobes, family, member, folder, socket);
		}
		close(folder);
	}
}

static void keep_only(const struct uprobes *uprobes, int socket)
{
	const int kept[] = {socket, uprobes->program, uprobes->bell};
	int highest = 0;

	for (size_t i = 0; i < ARRAY_SIZE(kept); i++)
		highest = kept[i] > highest ? kept[i] : highest;
	close_range(highest + 1, ~0U, 0);
	for (int fd = 0; fd < highest; fd++)
		if (fd != kept[0] && fd != kept[1] && fd != kept[2])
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

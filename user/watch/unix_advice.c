#include "watch/unix_advice.h"

#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "util/text.h"
#include "util/units.h"

/* Bounds a scan's work among thousands of processes. The others wait for the next scan. */
#define MAX_CHECKS_PER_SCAN 256

struct scan {
	struct unix_advice *advice;
	uint64_t now_ns;
	size_t checks;

	/* Of the current process. */
	char name[PROCESS_NAME_SIZE];
	const struct match *match; /* NULL if it is known only as the owner of a port */
};

static bool was_warned_of(const struct unix_advice *advice, const struct unix_listener *listener)
{
	for (size_t i = 0; i < advice->warned_count; i++)
		if (advice->warned[i].netns_cookie == listener->netns_cookie &&
		    strcmp(advice->warned[i].path, listener->path) == 0)
			return true;
	return false;
}

static void warn_once(void *context, const struct unix_listener *listener)
{
	const struct scan *scan = context;
	struct unix_advice *advice = scan->advice;
	bool is_named_itself = scan->match && !scan->match->is_by_container;

	/* systemd holds a copy of every socket that it hands to a server. */
	if (!is_named_itself &&
	    (unix_path_is_of_system(listener->path) || strcmp(scan->name, "systemd") == 0))
		return;
	if (scan->match)
		advice->section_has_socket[scan->match->list] = true;
	if (advice->warned_count == MAX_UNIX_WARNINGS || was_warned_of(advice, listener))
		return;
	advice->warned[advice->warned_count++] = *listener;
	log_message("%s listens on the Unix socket %s; latcast sees only TCP, so requests on that "
	            "socket are not counted",
	            scan->name, listener->path);
	if (advice->warned_count == MAX_UNIX_WARNINGS)
		log_message("further Unix sockets are not listed; 'ss -xlp' shows them all");
}

static void check_if_due(struct scan *scan, pid_t pid, const struct match *match)
{
	struct unix_check *check = &scan->advice->checks[(size_t)pid % UNIX_CHECK_SLOTS];
	int folder;

	if (!pid || pid == getpid() || scan->checks == MAX_CHECKS_PER_SCAN ||
	    (check->pid == pid && scan->now_ns < check->next_at_ns))
		return;
	if (check->pid != pid)
		*check = (struct unix_check){.pid = pid, .first_at_ns = scan->now_ns};
	check->next_at_ns = scan->now_ns + MAX(scan->now_ns - check->first_at_ns, NS_PER_S);
	scan->checks++;
	scan->match = match;
	folder = process_open(pid);
	if (folder < 0)
		return;
	if (process_name(folder, scan->name)) {
		text_make_printable(scan->name);
		unix_listeners_each(folder, warn_once, scan);
	}
	close(folder);
}

void unix_advice_give(struct unix_advice *advice, const struct service_table *table,
                      const struct matches *named)
{
	struct scan scan = {.advice = advice, .now_ns = monotonic_ns()};

	for (size_t i = 0; i < named->count; i++)
		check_if_due(&scan, named->items[i].pid, &named->items[i]);
	for (size_t i = 0; i < table->count; i++)
		if (table->items[i]->ns && table->items[i]->role != ROLE_BYSTANDER)
			check_if_due(&scan, table->items[i]->owner_pid, NULL);
}

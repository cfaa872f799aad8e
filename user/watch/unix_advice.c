#include "watch/unix_advice.h"

#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "util/text.h"
#include "util/units.h"

/* Bounds a scan's work among thousands of processes. The others wait for the next scan. */
#define MAX_CHECKS_PER_SCAN 256
/* A server opens its listeners before its thousands of connections. */
#define MAX_SOCKETS_WALKED 1024

struct scan {
	struct unix_advice *advice;
	const struct service_table *table;
	uint64_t now_ns;
	size_t checks;

	/* Of the current process. */
	const struct tracked_netns *ns;
	size_t sockets_walked;
	char name[PROCESS_NAME_SIZE];
	const struct match *match; /* NULL if it is known only as the owner of a port */
};

static bool has_service(const struct service_table *table, const struct listener *listener)
{
	for (size_t i = 0; i < table->count && service_is_unix(table->items[i]); i++)
		if (table->items[i]->ns && table->items[i]->listener_inode == listener->inode)
			return true;
	return false;
}

static bool was_warned_of(const struct scan *scan, const char *path)
{
	for (size_t i = 0; i < scan->advice->warned_count; i++)
		if (scan->advice->warned[i].netns_cookie == scan->ns->netns.cookie &&
		    strcmp(scan->advice->warned[i].path, path) == 0)
			return true;
	return false;
}

static void warn_once(const struct scan *scan, const struct listener *listener)
{
	struct unix_advice *advice = scan->advice;
	bool is_named_itself = scan->match && !scan->match->is_by_container;

	/* systemd holds a copy of every socket that it hands to a server. */
	if (!is_named_itself &&
	    (unix_listener_is_of_system(listener) || strcmp(scan->name, "systemd") == 0))
		return;
	if (scan->match)
		advice->section_has_socket[scan->match->list] = true;
	if (advice->warned_count == MAX_UNIX_WARNINGS || was_warned_of(scan, listener->path.text))
		return;
	advice->warned[advice->warned_count].netns_cookie = scan->ns->netns.cookie;
	memcpy(advice->warned[advice->warned_count++].path, listener->path.text, UNIX_PATH_SIZE);
	log_message("%s listens on the Unix socket %s, whose requests are not counted; %s",
	            scan->name, listener->path.text,
	            scan->table->unix_failure.text[0] ? scan->table->unix_failure.text
	                                              : "--unix watches it");
	if (advice->warned_count == MAX_UNIX_WARNINGS)
		log_message("further Unix sockets are not listed; 'ss -xlp' shows them all");
}

static bool take_socket(void *context, uint64_t inode)
{
	struct scan *scan = context;
	const struct listener *listener = listeners_find(&scan->ns->listeners, inode);

	if (listener && listener_is_unix(listener) && !has_service(scan->table, listener))
		warn_once(scan, listener);
	return ++scan->sockets_walked < MAX_SOCKETS_WALKED;
}

static bool has_unix_listeners(const struct tracked_netns *ns)
{
	for (size_t i = 0; i < ns->listeners.count; i++)
		if (listener_is_unix(&ns->listeners.items[i]))
			return true;
	return false;
}

static void check_if_due(struct scan *scan, const struct tracked_netns *ns, pid_t pid,
                         const struct match *match)
{
	struct unix_check *check = &scan->advice->checks[(size_t)pid % UNIX_CHECK_SLOTS];
	int folder;

	if (!pid || pid == getpid() || scan->checks == MAX_CHECKS_PER_SCAN ||
	    (check->pid == pid && scan->now_ns < check->next_at_ns && !ns->has_new) ||
	    !has_unix_listeners(ns))
		return;
	if (check->pid != pid)
		*check = (struct unix_check){.pid = pid, .first_at_ns = scan->now_ns};
	check->next_at_ns = scan->now_ns + MAX(scan->now_ns - check->first_at_ns, NS_PER_S);
	scan->checks++;
	scan->match = match;
	scan->ns = ns;
	scan->sockets_walked = 0;
	folder = process_open(pid);
	if (folder < 0)
		return;
	if (process_name(folder, scan->name)) {
		text_make_printable(scan->name);
		process_each_socket(folder, take_socket, scan);
	}
	close(folder);
}

void unix_advice_give(struct unix_advice *advice, const struct service_table *table,
                      const struct matches *named)
{
	struct scan scan = {advice, table, .now_ns = monotonic_ns()};

	for (size_t i = 0; i < named->count; i++)
		check_if_due(&scan, named->items[i].ns, named->items[i].pid, &named->items[i]);
	for (size_t i = 0; i < table->count; i++)
		if (table->items[i]->ns && service_has_rows(table->items[i]))
			check_if_due(&scan, table->items[i]->ns, table->items[i]->owner_pid, NULL);
}

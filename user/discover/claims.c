#include "discover/claims.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "discover/owners.h"
#include "util/array.h"

struct claim_scan {
	struct claims *claims;
	struct netns_table *namespaces;
	struct target_lists lists;
	struct reason *why;
	bool wants_names, wants_containers;
};

static struct named_process *find_named(const struct claims *claims, pid_t pid)
{
	for (size_t i = 0; i < claims->named_count; i++)
		if (claims->named[i].pid == pid)
			return &claims->named[i];
	return NULL;
}

static bool open_named(struct claims *claims, pid_t pid, struct reason *why)
{
	int folder;

	if (find_named(claims, pid))
		return true;
	if (!ARRAY_MAKE_ROOM(claims->named, claims->named_count, claims->named_capacity))
		return because(why, "out of memory");
	folder = process_open(pid);
	if (folder < 0)
		return because(why, "there is no process %d; --process NAME waits for one", pid);
	claims->named[claims->named_count++] = (struct named_process){pid, folder};
	return true;
}

static void close_named(struct claims *claims, size_t i)
{
	if (claims->named[i].folder >= 0)
		close(claims->named[i].folder);
	claims->named[i] = claims->named[--claims->named_count];
}

static bool is_named(struct target_lists lists, pid_t pid)
{
	for (size_t i = 0; i < lists.count; i++)
		if (targets_name_pid(lists.items[i], pid))
			return true;
	return false;
}

bool claims_retarget(struct claims *claims, struct netns_table *namespaces,
                     struct target_lists lists, struct reason *why)
{
	size_t count_before = claims->named_count;
	bool found = true;

	for (size_t list = 0; list < lists.count; list++)
		for (size_t i = 0; found && i < lists.items[list]->pid_count; i++)
			found = open_named(claims, lists.items[list]->pids[i], why);
	for (size_t i = claims->named_count; i--;)
		if (found ? !is_named(lists, claims->named[i].pid) : i >= count_before)
			close_named(claims, i);
	if (!found)
		return false;
	claims->matches.count = 0;
	for (struct tracked_netns *ns = namespaces->first; ns; ns = ns->next)
		for (size_t i = 0; i < ns->listeners.count; i++)
			ns->listeners.items[i].claim = 0;
	return true;
}

/* Claims a process's listeners. Its files are walked only if it, or a listener, is new. */
static void examine(const struct claim_scan *scan, size_t list, struct claim claim,
                    bool is_by_container)
{
	const struct targets *targets = scan->lists.items[list];
	const struct matches *before = &scan->claims->matches_before;
	struct matches *matches = &scan->claims->matches;
	struct tracked_netns *ns =
		netns_table_visit_process(scan->namespaces, claim.pid, claim.folder, scan->why);
	bool known = false;

	if (!ns)
		return;
	claim.number = (uint32_t)list + 1;
	claim.only = is_by_container && (targets_port_count(targets) || targets->unix_count)
	                     ? targets
	                     : NULL;
	for (size_t i = 0; !known && i < before->count; i++)
		known = before->items[i].pid == claim.pid && before->items[i].list == list;
	if ((ns->has_new || !known) && !owners_claim(scan->namespaces, ns, &claim))
		return;
	if (ARRAY_MAKE_ROOM(matches->items, matches->count, matches->capacity))
		matches->items[matches->count++] =
			(struct match){claim.pid, list, ns, is_by_container};
}

static bool examine_if_named(void *context, pid_t pid, int folder)
{
	const struct claim_scan *scan = context;
	const struct claim claim = {.pid = pid, .folder = folder};
	struct container container = {0};
	char name[PROCESS_NAME_SIZE] = "";

	if (scan->wants_names && !process_name(folder, name))
		return true;
	if (scan->wants_containers) {
		const struct container *known =
			containers_of_process(&scan->namespaces->containers, folder);

		if (known)
			container = *known;
	}
	for (size_t list = 0; list < scan->lists.count; list++) {
		const struct targets *targets = scan->lists.items[list];

		/* The kernel keeps the first 15 bytes of a name. */
		for (size_t i = 0; i < targets->name_count; i++)
			if (strncmp(name, targets->names[i], sizeof(name) - 1) == 0)
				examine(scan, list, claim, false);
		for (size_t i = 0; container.id[0] && i < targets->container_count; i++)
			if (container_matches(&container, targets->containers[i]))
				examine(scan, list, claim, true);
	}
	return true;
}

static void examine_by_id(const struct claim_scan *scan, size_t list, struct named_process *process)
{
	char name[PROCESS_NAME_SIZE];

	if (!process || process->folder < 0)
		return;
	if (process_name(process->folder, name)) {
		examine(scan, list,
		        (struct claim){
				.pid = process->pid, .folder = process->folder, .is_by_pid = true},
		        false);
	} else if (errno == ESRCH || errno == ENOENT) {
		log_message("process %d has ended; its ports are still watched", process->pid);
		close(process->folder);
		process->folder = -1;
	}
}

void claims_scan(struct claims *claims, struct netns_table *namespaces, struct target_lists lists,
                 struct reason *why)
{
	struct claim_scan scan = {claims, namespaces, lists, why, false, false};
	struct matches spare = claims->matches_before;

	claims->matches_before = claims->matches;
	claims->matches = spare;
	claims->matches.count = 0;
	for (size_t list = 0; list < lists.count; list++) {
		const struct targets *targets = lists.items[list];

		for (size_t i = 0; i < targets->pid_count; i++)
			examine_by_id(&scan, list, find_named(claims, targets->pids[i]));
		scan.wants_names |= targets->name_count > 0;
		scan.wants_containers |= targets->container_count > 0;
	}
	if (scan.wants_names || scan.wants_containers)
		process_each(examine_if_named, &scan);
}

void claims_free(struct claims *claims)
{
	while (claims->named_count)
		close_named(claims, 0);
	free(claims->named);
	free(claims->matches.items);
	free(claims->matches_before.items);
}

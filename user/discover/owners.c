#include "discover/owners.h"

#include <string.h>
#include <unistd.h>

#include "discover/targets.h"
#include "util/text.h"

#define FIRST_SOCKETS 256

struct search {
	struct netns_table *namespaces;
	const struct claim *claim; /* NULL when searching for owners */
	size_t wanted_in_all;
	bool is_quick_pass; /* only the first sockets of each process */

	/* Of the current process. */
	struct tracked_netns *ns;
	struct owner owner;
	int folder;
	size_t sockets;
	size_t wanted; /* its walk ends when this many are found */
};

static bool read_name(int folder, char name[PROCESS_NAME_SIZE])
{
	if (!process_name(folder, name))
		return false;
	text_make_printable(name);
	if (!name[0])
		name[0] = '?', name[1] = '\0';
	return true;
}

static bool is_wanted(const struct search *search, const struct listener *listener)
{
	const struct claim *claim = search->claim;

	if (!claim)
		return listener->search == OWNER_WANTED;
	return (!listener->claim || listener->claim > claim->number) &&
	       (!claim->only || targets_reach(claim->only, listener->bound) ||
	        targets_name_path(claim->only, listener->path.text));
}

static size_t count_wanted(const struct search *search, const struct tracked_netns *ns)
{
	size_t count = 0;

	for (size_t i = 0; i < ns->listeners.count; i++)
		count += is_wanted(search, &ns->listeners.items[i]);
	return count;
}

static bool describe_owner(struct search *search)
{
	const struct container *container;

	if (search->owner.name[0])
		return true;
	container = containers_of_process(&search->namespaces->containers, search->folder);
	if (container)
		memcpy(search->owner.container, container->name, sizeof(container->name));
	return read_name(search->folder, search->owner.name);
}

static bool take_socket(void *context, uint64_t inode)
{
	struct search *search = context;
	struct listener *listener = listeners_find(&search->ns->listeners, inode);

	if (!listener || !is_wanted(search, listener))
		return !search->is_quick_pass || ++search->sockets < FIRST_SOCKETS;
	if (!describe_owner(search))
		return false;
	listener->owner = search->owner;
	listener->search = OWNER_SEARCHED;
	listener->is_latcast = search->owner.pid == getpid();
	if (search->claim) {
		listener->claim = search->claim->number;
		listener->claim_pid = search->claim->is_by_pid ? search->claim->pid : 0;
	} else {
		search->wanted_in_all--;
	}
	return --search->wanted > 0;
}

static bool walk_files(struct search *search, struct tracked_netns *ns, pid_t pid, int folder)
{
	search->ns = ns;
	search->owner = (struct owner){.pid = pid};
	search->folder = folder;
	search->sockets = 0;
	search->wanted = count_wanted(search, ns);
	return !search->wanted || process_each_socket(folder, take_socket, search);
}

static void try_process(struct search *search, pid_t pid, int folder)
{
	struct tracked_netns *ns =
		netns_table_find(search->namespaces, process_netns_inode(folder));

	if (ns)
		walk_files(search, ns, pid, folder);
}

static bool try_all_but_init(void *context, pid_t pid, int folder)
{
	struct search *search = context;

	if (pid != 1)
		try_process(search, pid, folder);
	return search->wanted_in_all > 0;
}

static void try_one(struct search *search, pid_t pid)
{
	int folder = search->wanted_in_all ? process_open(pid) : -1;

	if (folder < 0)
		return;
	try_process(search, pid, folder);
	close(folder);
}

void owners_want(struct listener *listener)
{
	if (listener->search == OWNER_NOT_ASKED)
		listener->search = OWNER_WANTED;
}

void owners_seek(struct netns_table *namespaces)
{
	struct search search = {.namespaces = namespaces};

	for (const struct tracked_netns *ns = namespaces->first; ns; ns = ns->next)
		search.wanted_in_all += count_wanted(&search, ns);
	try_one(&search, getpid());
	/* A server opens its listeners before its thousands of connections. */
	for (int pass = 0; pass < 2 && search.wanted_in_all; pass++) {
		search.is_quick_pass = pass == 0;
		process_each(try_all_but_init, &search);
	}
	search.is_quick_pass = false;
	/* Last, because systemd keeps a copy of each socket that it hands to a server. */
	try_one(&search, 1);
	for (struct tracked_netns *ns = namespaces->first; search.wanted_in_all && ns;
	     ns = ns->next)
		for (size_t i = 0; i < ns->listeners.count; i++)
			if (ns->listeners.items[i].search == OWNER_WANTED)
				ns->listeners.items[i].search = OWNER_SEARCHED;
}

const struct owner *owners_find(struct netns_table *namespaces, struct listener *listener)
{
	owners_want(listener);
	if (listener->search == OWNER_WANTED)
		owners_seek(namespaces);
	return &listener->owner;
}

/* `now` is kept from call to call, as one process often holds many. */
static void check_owner(struct listener *listener, struct owner *now)
{
	if (!listener->owner.pid)
		return;
	if (now->pid != listener->owner.pid) {
		int folder = process_open(listener->owner.pid);

		now->pid = listener->owner.pid;
		/* A zombie still has its name, but no namespace. */
		if (folder < 0 || !process_netns_inode(folder) || !read_name(folder, now->name))
			now->name[0] = '\0';
		if (folder >= 0)
			close(folder);
	}
	if (strcmp(now->name, listener->owner.name) != 0) {
		listener->owner = (struct owner){0};
		listener->search = OWNER_WANTED;
	}
}

void owners_check(struct netns_table *namespaces)
{
	struct owner now = {0};

	for (struct tracked_netns *ns = namespaces->first; ns; ns = ns->next)
		for (size_t i = 0; tracked_netns_is_visited(ns) && i < ns->listeners.count; i++)
			if (!ns->listeners.items[i].is_new)
				check_owner(&ns->listeners.items[i], &now);
}

bool owners_claim(struct netns_table *namespaces, struct tracked_netns *ns,
                  const struct claim *claim)
{
	return walk_files(&(struct search){.namespaces = namespaces, .claim = claim}, ns,
	                  claim->pid, claim->folder);
}

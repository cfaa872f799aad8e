#include "discover/discover.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "discover/owners.h"
#include "discover/unix_listeners.h"
#include "util/array.h"

/*
 * Ties an inode number that the user named to its namespace, since the kernel reuses the numbers.
 */
struct pin {
	uint64_t inode, cookie;
};

struct discovery {
	struct target_lists lists;
	struct netns_table namespaces;
	struct claims claims;
	/* Of each list's ports in this scan; NULL if it has none. */
	struct tracked_netns **port_namespaces;
	struct pin *pins;
	size_t pin_count, pin_capacity;
	bool warned_partial;

	/* Of the scan in progress. */
	void (*report)(void *context, const struct found_port *found);
	void *context;
};

static struct tracked_netns *visit_numbered(struct discovery *discovery, uint64_t inode,
                                            struct reason *why)
{
	struct tracked_netns *ns = netns_table_visit_number(&discovery->namespaces, inode, why);

	for (size_t i = 0; i < discovery->pin_count; i++) {
		if (discovery->pins[i].inode != inode)
			continue;
		if (ns && ns->netns.cookie == discovery->pins[i].cookie)
			return ns;
		because(why, "network namespace %" PRIu64 " has ended", inode);
		return NULL;
	}
	if (ns && ARRAY_MAKE_ROOM(discovery->pins, discovery->pin_count, discovery->pin_capacity))
		discovery->pins[discovery->pin_count++] = (struct pin){inode, ns->netns.cookie};
	return ns;
}

static struct tracked_netns *visit_port_netns(struct discovery *discovery,
                                              const struct targets *targets, struct reason *why)
{
	uint64_t inode;

	if (targets->everywhere) {
		netns_table_visit_all(&discovery->namespaces, why);
		if (discovery->namespaces.is_partial && !discovery->warned_partial)
			log_message("cannot look into every process, so containers may be missed; "
			            "that needs CAP_SYS_PTRACE");
		discovery->warned_partial = discovery->namespaces.is_partial;
		return NULL;
	}
	if (targets->container_count ||
	    (targets_name_processes(targets) && !targets_port_count(targets) &&
	     !targets->upstreams.count && !targets->unix_count))
		return NULL;
	if (netns_is_number(targets->netns, &inode))
		return visit_numbered(discovery, inode, why);
	return netns_table_visit(&discovery->namespaces, targets->netns, why);
}

static bool is_port_netns(const struct discovery *discovery, size_t list,
                          const struct tracked_netns *ns)
{
	return discovery->lists.items[list]->everywhere ? tracked_netns_is_visited(ns)
	                                                : discovery->port_namespaces[list] == ns;
}

/* Other ports are not worth a walk over open files. */
static void mark_listeners(const struct targets *targets, const struct tracked_netns *ns)
{
	for (size_t i = 0; i < ns->listeners.count; i++) {
		struct listener *listener = &ns->listeners.items[i];

		if (listener_is_unix(listener)) {
			if (targets_are_empty(targets) && !unix_listener_is_of_system(listener))
				owners_want(listener);
			continue;
		}
		if (targets_are_empty(targets) || targets_reach(targets, listener->bound))
			owners_want(listener);
		listener->is_covered |= port_list_has(&targets->ports, listener->bound.port);
		for (size_t j = 0; j < targets->endpoint_count; j++)
			listener->is_covered |=
				targets->endpoints[j].port == listener->bound.port &&
				address_equals(targets->endpoints[j].address,
			                       listener->bound.address);
	}
}

/* A listener goes to the first target that finds it, since the kernel counts it for one service. */
static void report_unix(struct discovery *discovery, struct found_port found,
                        struct listener *listener)
{
	if (listener && listener->is_covered)
		return;
	if (listener) {
		listener->is_covered = true;
		owners_find(&discovery->namespaces, listener);
	}
	found.listener = listener;
	discovery->report(discovery->context, &found);
}

static void report_named_path(struct discovery *discovery, size_t list, struct tracked_netns *ns,
                              enum lc_side side, const char *path)
{
	struct listener *listener = unix_listeners_find(&ns->listeners, path);

	if (listener || !discovery->lists.items[list]->everywhere)
		report_unix(discovery,
		            (struct found_port){ns, .side = side, ROLE_NAMED, list, .path = path},
		            listener);
}

/* Newest first: a server that restarts may leave an old socket of the same name, unreachable. */
static void report_unix_listeners(struct discovery *discovery, size_t list,
                                  struct tracked_netns *ns, enum role role)
{
	const struct targets *targets = discovery->lists.items[list];
	bool skips_system =
		role == ROLE_FOUND || (targets->container_count && !targets->unix_count);

	for (size_t i = ns->listeners.count; i--;) {
		struct listener *listener = &ns->listeners.items[i];

		if (listener_is_unix(listener) &&
		    listener->claim == (role == ROLE_NAMED ? list + 1 : 0) &&
		    !(skips_system && unix_listener_is_of_system(listener)))
			report_unix(discovery,
			            (struct found_port){ns, .side = LC_SERVER, role, list,
			                                listener->claim_pid,
			                                .path = listener->path.text},
			            listener);
	}
}

static void report_upstreams(struct discovery *discovery, size_t list, struct tracked_netns *ns)
{
	const struct targets *targets = discovery->lists.items[list];

	for (size_t i = 0; i < targets->upstreams.count; i++) {
		struct found_port found = {ns,
		                           {.port = targets->upstreams.items[i]},
		                           LC_UPSTREAM,
		                           ROLE_NAMED,
		                           .list = list};

		if (found.endpoint.port)
			discovery->report(discovery->context, &found);
		else
			report_named_path(discovery, list, ns, LC_UPSTREAM, targets->upstream_path);
	}
}

static void report_ports(struct discovery *discovery, size_t list, struct tracked_netns *ns)
{
	const struct targets *targets = discovery->lists.items[list];

	report_upstreams(discovery, list, ns);
	for (size_t i = 0; i < targets_port_count(targets); i++) {
		struct found_port found = {ns, targets_port(targets, i), LC_SERVER, ROLE_NAMED,
		                           .list = list};

		if (!targets->everywhere || listeners_serving(&ns->listeners, found.endpoint))
			discovery->report(discovery->context, &found);
	}
	for (size_t i = 0; i < targets->unix_count; i++)
		report_named_path(discovery, list, ns, LC_SERVER, targets->unix_paths[i]);
}

/* 0.0.0.0 and :: make one service, unless they are different servers'. */
static struct endpoint own_endpoint(const struct tracked_netns *ns, const struct listener *listener)
{
	if (!address_is_wildcard(listener->bound.address))
		return listener->bound;
	for (size_t i = 0; i < ns->listeners.count; i++) {
		const struct listener *other = &ns->listeners.items[i];

		if (other->bound.port == listener->bound.port && other->claim != listener->claim &&
		    address_is_every(other->bound.address))
			return listener->bound;
	}
	return (struct endpoint){.port = listener->bound.port};
}

static void report_claimed(struct discovery *discovery, size_t list, struct tracked_netns *ns)
{
	const struct port_list *ports = &discovery->lists.items[list]->ports;

	for (size_t i = 0; i < ns->listeners.count; i++) {
		const struct listener *listener = &ns->listeners.items[i];

		if (listener->claim == list + 1 && !listener_is_unix(listener) &&
		    !(is_port_netns(discovery, list, ns) &&
		      port_list_has(ports, listener->bound.port)))
			discovery->report(discovery->context,
			                  &(struct found_port){ns, own_endpoint(ns, listener),
			                                       LC_SERVER, ROLE_NAMED, list,
			                                       .named_pid = listener->claim_pid});
	}
	report_unix_listeners(discovery, list, ns, ROLE_NAMED);
}

static void report_named(struct discovery *discovery, size_t list)
{
	const struct matches *matches = &discovery->claims.matches;

	for (size_t i = 0; i < matches->count; i++)
		if (matches->items[i].list == list && matches->items[i].is_by_container)
			report_upstreams(discovery, list, matches->items[i].ns);
	for (struct tracked_netns *ns = discovery->namespaces.first; ns; ns = ns->next) {
		if (is_port_netns(discovery, list, ns))
			report_ports(discovery, list, ns);
		if (tracked_netns_is_visited(ns) &&
		    targets_name_processes(discovery->lists.items[list]))
			report_claimed(discovery, list, ns);
	}
}

static bool is_beside_claimed_wildcard(const struct tracked_netns *ns,
                                       const struct listener *listener)
{
	for (size_t i = 0; i < ns->listeners.count; i++) {
		const struct listener *other = &ns->listeners.items[i];

		if (other->claim && other->bound.port == listener->bound.port &&
		    address_is_wildcard(other->bound.address))
			return true;
	}
	return false;
}

static void report_others(const struct discovery *discovery, struct tracked_netns *ns)
{
	struct found_port found = {ns, .side = LC_SERVER, .role = ROLE_BYSTANDER};

	for (size_t list = discovery->lists.count; list--;)
		if (targets_are_empty(discovery->lists.items[list]) &&
		    is_port_netns(discovery, list, ns)) {
			found.role = ROLE_FOUND;
			found.list = list;
		}
	if (found.role == ROLE_BYSTANDER && !discovery->claims.matches.count)
		return;
	for (size_t i = 0; i < ns->listeners.count; i++) {
		const struct listener *listener = &ns->listeners.items[i];

		if (listener->claim || listener->is_covered || listener_is_unix(listener))
			continue;
		if (discovery->claims.matches.count && is_beside_claimed_wildcard(ns, listener))
			found.endpoint = listener->bound;
		else if (found.role == ROLE_FOUND && !listener->is_latcast)
			found.endpoint = (struct endpoint){.port = listener->bound.port};
		else
			continue;
		discovery->report(discovery->context, &found);
	}
}

void discovery_scan(struct discovery *discovery, bool listeners_unchanged,
                    void (*report)(void *context, const struct found_port *found), void *context,
                    struct reason *why)
{
	struct netns_table *namespaces = &discovery->namespaces;

	discovery->report = report;
	discovery->context = context;
	namespaces->listeners_unchanged = listeners_unchanged;
	for (size_t list = 0; list < discovery->lists.count; list++)
		discovery->port_namespaces[list] =
			visit_port_netns(discovery, discovery->lists.items[list], why);
	claims_scan(&discovery->claims, namespaces, discovery->lists, why);
	netns_table_visit_used(namespaces);

	owners_check(namespaces);
	for (size_t list = 0; list < discovery->lists.count; list++)
		for (const struct tracked_netns *ns = namespaces->first; ns; ns = ns->next)
			if (is_port_netns(discovery, list, ns))
				mark_listeners(discovery->lists.items[list], ns);
	owners_seek(namespaces);

	for (size_t list = 0; list < discovery->lists.count; list++)
		report_named(discovery, list);
	for (struct tracked_netns *ns = namespaces->first; ns; ns = ns->next)
		if (tracked_netns_is_visited(ns))
			report_others(discovery, ns);
	/* Last, so that they take no slot from a port. */
	for (size_t list = 0; list < discovery->lists.count; list++)
		for (struct tracked_netns *ns = namespaces->first; ns; ns = ns->next)
			if (targets_are_empty(discovery->lists.items[list]) &&
			    is_port_netns(discovery, list, ns))
				report_unix_listeners(discovery, list, ns, ROLE_FOUND);
}

const struct listener *discovery_listener(struct discovery *discovery,
                                          const struct tracked_netns *ns, struct endpoint endpoint)
{
	struct listener *listener = listeners_serving(&ns->listeners, endpoint);

	if (listener)
		owners_find(&discovery->namespaces, listener);
	return listener;
}

const struct matches *discovery_matches(const struct discovery *discovery)
{
	return &discovery->claims.matches;
}

void discovery_end_scan(struct discovery *discovery)
{
	netns_table_leave(&discovery->namespaces);
}

/* A namespace that was already named may be gone for a restart, which must not fail the reload. */
static bool check_netns(struct discovery *discovery, const struct targets *targets,
                        struct reason *why)
{
	if (!targets->netns || !discovery->lists.count)
		return true;
	for (size_t list = 0; list < discovery->lists.count; list++) {
		const char *before = discovery->lists.items[list]->netns;

		if (before && strcmp(before, targets->netns) == 0)
			return true;
	}
	return visit_port_netns(discovery, targets, why);
}

bool discovery_retarget(struct discovery *discovery, struct target_lists lists, struct reason *why)
{
	struct tracked_netns **port_namespaces =
		calloc(lists.count, sizeof(struct tracked_netns *));
	bool fits = port_namespaces || because(why, "out of memory");

	for (size_t list = 0; fits && list < lists.count; list++)
		fits = check_netns(discovery, lists.items[list], why);
	fits = fits && claims_retarget(&discovery->claims, &discovery->namespaces, lists, why);
	netns_table_leave(&discovery->namespaces);
	free(fits ? discovery->port_namespaces : port_namespaces);
	if (fits) {
		discovery->port_namespaces = port_namespaces;
		discovery->lists = lists;
	}
	return fits;
}

struct discovery *discovery_open(bool with_unix)
{
	struct discovery *discovery = calloc(1, sizeof(*discovery));

	if (discovery)
		discovery->namespaces.lists_unix = with_unix;
	return discovery;
}

void discovery_close(struct discovery *discovery)
{
	if (!discovery)
		return;
	claims_free(&discovery->claims);
	netns_table_free(&discovery->namespaces);
	free(discovery->port_namespaces);
	free(discovery->pins);
	free(discovery);
}

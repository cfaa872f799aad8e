#include "watch/gate_selection.h"

#include <stdlib.h>
#include <string.h>

#include "util/array.h"

struct endpoint endpoint_of_key(const struct lc_service_key *key)
{
	struct endpoint endpoint = {.port = (uint16_t)key->port};

	memcpy(&endpoint.address, key->address, sizeof(endpoint.address));
	return endpoint;
}

static void take_found_port(void *context, const struct found_port *found)
{
	const struct listeners *all = &found->ns->listeners;
	struct named_listener named = {found->ns->netns.cookie, found->endpoint, true};
	struct selection *selection = context;

	if (found->role != ROLE_NAMED)
		return;
	for (size_t i = 0; i < all->count; i++)
		named.is_alone &=
			all->items[i].bound.port != named.endpoint.port || all->items[i].claim;
	if (ARRAY_MAKE_ROOM(selection->listeners, selection->listener_count,
	                    selection->listener_capacity))
		selection->listeners[selection->listener_count++] = named;
}

static bool find_listeners(struct selection *selection, struct reason *why)
{
	static struct targets processes;
	const struct targets *list = &processes;
	struct discovery *discovery = discovery_open(false);
	char subject[160];

	if (!discovery)
		return because(why, "out of memory");
	processes = *selection->targets;
	processes.netns = NULL;
	processes.everywhere = false;
	processes.ports.count = processes.endpoint_count = processes.upstreams.count = 0;
	if (discovery_retarget(discovery, (struct target_lists){&list, 1}, why))
		discovery_scan(discovery, false, take_found_port, selection, why);
	discovery_close(discovery);
	if (why->text[0] || selection->listener_count)
		return !why->text[0];
	targets_describe(list, subject, sizeof(subject));
	return because(
		why,
		"%s has no listening port, or does not run; 'latcast gate status' lists all gates",
		subject);
}

static bool find_netns(struct selection *selection, struct reason *why)
{
	const char *name = selection->targets->netns;
	struct netns_table namespaces = {0};
	const struct tracked_netns *ns;
	uint64_t inode;

	ns = netns_is_number(name, &inode) ? netns_table_visit_number(&namespaces, inode, why)
	                                   : NULL;
	if (ns) {
		selection->netns = ns->netns.cookie;
	} else if (!why->text[0]) {
		struct netns netns;

		if (netns_open(name, &netns, why)) {
			selection->netns = netns.cookie;
			netns_close(&netns);
		}
	}
	netns_table_free(&namespaces);
	return selection->netns;
}

bool selection_open(struct selection *selection, const struct targets *targets, struct reason *why)
{
	bool is_local = !targets->everywhere && !targets_name_processes(targets) &&
	                !targets_are_empty(targets);

	*selection = (struct selection){.targets = targets};
	why->text[0] = '\0';
	if (targets->unix_count || targets->upstream_path)
		return because(
			why,
			"a Unix socket has no gate; name the TCP port in front of it with --port");
	if ((targets->netns || is_local) && !find_netns(selection, why))
		return false;
	return !targets_name_processes(targets) || find_listeners(selection, why);
}

static enum fit fit_ports(const struct targets *targets, struct endpoint gate)
{
	if (!targets_port_count(targets) || port_list_has(&targets->ports, gate.port))
		return FIT_YES;
	for (size_t i = 0; i < targets->endpoint_count; i++) {
		struct endpoint named = targets->endpoints[i];

		if (named.port == gate.port && (address_equals(named.address, gate.address) ||
		                                (!address_is_wildcard(gate.address) &&
		                                 addresses_overlap(named.address, gate.address))))
			return FIT_YES;
	}
	return targets_reach(targets, gate) ? FIT_TOO_WIDE : FIT_NO;
}

static enum fit fit_processes(const struct selection *selection, uint64_t netns,
                              struct endpoint gate)
{
	enum fit fit = selection->listener_count ? FIT_NO : FIT_YES;

	for (size_t i = 0; i < selection->listener_count; i++) {
		const struct named_listener *named = &selection->listeners[i];

		if (named->netns != netns || named->endpoint.port != gate.port ||
		    !addresses_overlap(named->endpoint.address, gate.address))
			continue;
		if (named->is_alone || address_equals(named->endpoint.address, gate.address))
			return FIT_YES;
		if (address_is_wildcard(gate.address))
			fit = FIT_TOO_WIDE;
	}
	return fit;
}

enum fit selection_fit(const struct selection *selection, const struct lc_service_key *gate,
                       const struct lc_service_key *source)
{
	const struct port_list *upstreams = &selection->targets->upstreams;
	enum fit by_port = fit_ports(selection->targets, endpoint_of_key(gate));
	enum fit by_process = fit_processes(selection, gate->netns, endpoint_of_key(gate));

	if (by_port == FIT_NO || by_process == FIT_NO ||
	    (selection->netns && gate->netns != selection->netns))
		return FIT_NO;
	if (upstreams->count &&
	    (source->side != LC_UPSTREAM || !port_list_has(upstreams, (uint16_t)source->port)))
		return FIT_NO;
	return by_port == FIT_YES ? by_process : by_port;
}

void selection_close(struct selection *selection)
{
	free(selection->listeners);
}

#include "discover/survey.h"

#include <ifaddrs.h>
#include <inttypes.h>
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>

#include "discover/forwards.h"
#include "discover/owners.h"
#include "util/units.h"

struct advice {
	char text[CONTAINER_NAME_SIZE + 64];
};

static void visit_all(struct netns_table *namespaces)
{
	struct reason ignored;

	netns_table_visit_all(namespaces, &ignored);
}

size_t survey_count_others(struct netns_table *namespaces)
{
	size_t count = 0;

	visit_all(namespaces);
	for (const struct tracked_netns *ns = namespaces->first; ns; ns = ns->next)
		count += !ns->netns.is_own && ns->listeners.count;
	return count;
}

struct tracked_netns *survey_find(struct netns_table *namespaces, uint64_t cookie)
{
	struct reason ignored;

	netns_table_visit(namespaces, NULL, &ignored);
	for (int attempt = 0; attempt < 2; attempt++) {
		for (struct tracked_netns *ns = namespaces->first; ns; ns = ns->next)
			if (ns->netns.cookie == cookie)
				return ns;
		visit_all(namespaces);
	}
	return NULL;
}

static bool is_address(const struct sockaddr *candidate, struct address address)
{
	const struct sockaddr_in6 *ipv6 = (const void *)candidate;
	const struct sockaddr_in *ipv4 = (const void *)candidate;

	if (candidate && candidate->sa_family == AF_INET)
		return address_equals(address_from_ipv4(ipv4->sin_addr.s_addr), address);
	return candidate && candidate->sa_family == AF_INET6 &&
	       memcmp(&ipv6->sin6_addr, &address, sizeof(address)) == 0;
}

static bool has_address(const struct tracked_netns *ns, struct address address)
{
	struct ifaddrs *all = NULL;
	bool found = false;

	if (netns_enter(&ns->netns))
		return false;
	if (getifaddrs(&all) == 0) {
		for (const struct ifaddrs *one = all; one; one = one->ifa_next)
			found |= is_address(one->ifa_addr, address);
		freeifaddrs(all);
	}
	netns_leave(&ns->netns);
	return found;
}

/* The options that name a listener. */
static struct advice name_target(struct netns_table *namespaces, const struct tracked_netns *ns,
                                 struct listener *listener)
{
	const struct owner *owner = owners_find(namespaces, listener);
	uint16_t port = listener->bound.port;
	struct advice advice;

	if (owner->container[0])
		snprintf(advice.text, sizeof(advice.text), "--container %s --port %u",
		         owner->container, port);
	else if (ns->netns.is_own)
		snprintf(advice.text, sizeof(advice.text), "--port %u", port);
	else
		snprintf(advice.text, sizeof(advice.text), "--netns %" PRIu64 " --port %u",
		         ns->netns.inode, port);
	return advice;
}

/* Containers of separate networks can have the same address, so this counts the candidates. */
static size_t find_servers(struct netns_table *namespaces, const struct tracked_netns *from,
                           struct endpoint endpoint, struct advice *advice)
{
	bool is_anywhere = address_is_every(endpoint.address);
	size_t count = 0;

	visit_all(namespaces);
	for (const struct tracked_netns *ns = namespaces->first; ns; ns = ns->next) {
		struct listener *listener = listeners_serving(&ns->listeners, endpoint);

		if (listener && (is_anywhere ? ns != from : has_address(ns, endpoint.address)) &&
		    !count++)
			*advice = name_target(namespaces, ns, listener);
	}
	return count;
}

/* These hold a published port so that nothing else takes it. Most clients never reach them. */
static bool is_placeholder(const struct owner *owner)
{
	static const char *const names[] = {"docker-proxy", "dockerd", "conmon", "crio",
	                                    "kube-proxy"};

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (strcmp(owner->name, names[i]) == 0)
			return true;
	return false;
}

static enum reach explain_forward(struct netns_table *namespaces, const struct tracked_netns *ns,
                                  struct endpoint destination, bool is_served, struct reason *why)
{
	struct advice advice = {"the server there, with --container, --process or --netns"};
	size_t candidates = find_servers(namespaces, ns, destination, &advice);

	because(why, "the firewall passes %s clients on to %s, so a gate here %s; %sname %s",
	        is_served ? "some" : "its", endpoint_format(destination).text,
	        is_served ? "does not meet those" : "has no effect",
	        candidates > 1 ? "several namespaces have that address: perhaps " : "",
	        advice.text);
	return is_served ? REACH_PART : REACH_NONE;
}

enum reach survey_reach(struct netns_table *namespaces, struct tracked_netns *ns,
                        struct endpoint endpoint, struct reason *why)
{
	struct listener *listener = listeners_serving(&ns->listeners, endpoint);
	const struct listener *beside =
		listeners_serving(&ns->listeners, (struct endpoint){.port = endpoint.port});
	bool is_served = listener && !is_placeholder(owners_find(namespaces, listener));
	struct endpoint destination;
	struct advice advice;
	size_t count;

	if (forwards_find(&ns->netns, endpoint.port, &destination) &&
	    !(listener && destination.port == endpoint.port &&
	      has_address(ns, destination.address)))
		return explain_forward(namespaces, ns, destination, is_served, why);
	if (is_served)
		return REACH_FULL;
	if (listener) {
		because(why,
		        "%s holds it; if it is a published port, clients go past a gate here: name "
		        "the server with --container",
		        listener->owner.name);
		return REACH_PART;
	}
	count = beside ? 0
	               : find_servers(namespaces, ns, (struct endpoint){.port = endpoint.port},
	                              &advice);
	if (beside)
		because(why,
		        "nothing listens on that address, so a gate has no effect; --port %s names "
		        "the server on another",
		        endpoint_format(beside->bound).text);
	else if (count)
		because(why,
		        "nothing listens on it here yet, so a gate has no effect; %zu other "
		        "namespace%s a server on that port: %s%s",
		        count, count > 1 ? "s have" : " has", advice.text,
		        count > 1 ? " is one" : "");
	else
		because(why, "nothing listens on it yet, so a gate has no effect; a server in a "
		             "container needs --container, --process, --pid or --netns");
	return REACH_NOT_YET;
}

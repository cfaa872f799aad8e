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

static void visit_all(struct places *places)
{
	struct reason ignored;

	places_visit_all(places, &ignored);
}

size_t survey_count_others(struct places *places)
{
	size_t count = 0;

	visit_all(places);
	for (const struct place *place = places->first; place; place = place->next)
		count += !place->netns.is_own && place->listeners.count;
	return count;
}

struct place *survey_find(struct places *places, uint64_t cookie)
{
	struct reason ignored;

	places_visit(places, NULL, &ignored);
	for (int attempt = 0; attempt < 2; attempt++) {
		for (struct place *place = places->first; place; place = place->next)
			if (place->netns.cookie == cookie)
				return place;
		visit_all(places);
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

static bool has_address(const struct place *place, struct address address)
{
	struct ifaddrs *all = NULL;
	bool found = false;

	if (netns_enter(&place->netns))
		return false;
	if (getifaddrs(&all) == 0) {
		for (const struct ifaddrs *one = all; one; one = one->ifa_next)
			found |= is_address(one->ifa_addr, address);
		freeifaddrs(all);
	}
	netns_leave(&place->netns);
	return found;
}

/* The options that name a listener. */
static struct advice name_target(struct places *places, const struct place *place,
                                 struct listener *listener)
{
	const struct owner *owner = owners_find(places, listener);
	uint16_t port = listener->bound.port;
	struct advice advice;

	if (owner->container[0])
		snprintf(advice.text, sizeof(advice.text), "--container %s --port %u",
		         owner->container, port);
	else if (place->netns.is_own)
		snprintf(advice.text, sizeof(advice.text), "--port %u", port);
	else
		snprintf(advice.text, sizeof(advice.text), "--netns %" PRIu64 " --port %u",
		         place->netns.inode, port);
	return advice;
}

/* Containers of separate networks can have the same address, so this counts the candidates. */
static size_t find_servers(struct places *places, const struct place *from,
                           struct endpoint endpoint, struct advice *advice)
{
	bool is_anywhere = address_is_every(endpoint.address);
	size_t count = 0;

	visit_all(places);
	for (const struct place *place = places->first; place; place = place->next) {
		struct listener *listener = listeners_serving(&place->listeners, endpoint);

		if (listener &&
		    (is_anywhere ? place != from : has_address(place, endpoint.address)) &&
		    !count++)
			*advice = name_target(places, place, listener);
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

static enum reach explain_forward(struct places *places, const struct place *place,
                                  struct endpoint destination, bool is_served, struct reason *why)
{
	struct advice advice = {"the server there, with --container, --process or --netns"};
	size_t candidates = find_servers(places, place, destination, &advice);

	because(why, "the firewall passes %s clients on to %s, so a gate here %s; %sname %s",
	        is_served ? "some" : "its", endpoint_format(destination).text,
	        is_served ? "does not meet those" : "has no effect",
	        candidates > 1 ? "several namespaces have that address: perhaps " : "",
	        advice.text);
	return is_served ? REACH_PART : REACH_NONE;
}

enum reach survey_reach(struct places *places, struct place *place, struct endpoint endpoint,
                        struct reason *why)
{
	struct listener *listener = listeners_serving(&place->listeners, endpoint);
	const struct listener *beside =
		listeners_serving(&place->listeners, (struct endpoint){.port = endpoint.port});
	bool is_served = listener && !is_placeholder(owners_find(places, listener));
	struct endpoint destination;
	struct advice advice;
	size_t count;

	if (forwards_find(&place->netns, endpoint.port, &destination) &&
	    !(listener && destination.port == endpoint.port &&
	      has_address(place, destination.address)))
		return explain_forward(places, place, destination, is_served, why);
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
	               : find_servers(places, place, (struct endpoint){.port = endpoint.port},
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

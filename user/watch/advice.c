#include "watch/advice.h"

#include <stdio.h>
#include <string.h>

#include "discover/forwards.h"
#include "discover/survey.h"

/* Checking a port reads the whole firewall, so a scan checks only so many. */
#define MAX_LOOKS        16
#define MAX_SILENT_LOOKS 3
#define PORTS_LISTED     8

/* Reuses the owner that is already known, which saves a walk over open files for each port. */
static void reuse_owner(const struct service *service, const struct tracked_netns *ns)
{
	struct listener *listener = listeners_find(&ns->listeners, service->listener_inode);

	if (!listener)
		return;
	memcpy(listener->owner.name, service->row.name, sizeof(service->row.name));
	memcpy(listener->owner.container, service->row.container, sizeof(service->row.container));
	listener->search = OWNER_SEARCHED;
}

static void advise_on_ports(const struct service_table *table, struct netns_table *namespaces)
{
	size_t looks = 0, silent = 0;

	for (size_t i = 0; i < table->count; i++) {
		struct service *service = table->items[i];
		bool is_due = service->needs_advice && service->ns;
		struct tracked_netns *ns;
		struct reason why;

		service->needs_advice = false;
		if (is_due && service_is_unix(service)) {
			log_message(
				"%s: nothing listens on it in this network namespace yet; a server "
				"in a container needs --container, --process, --pid or --netns",
				service_describe(service).text);
			continue;
		}
		if (!is_due || (service->row.listening == LISTENING_NO ? ++silent > MAX_SILENT_LOOKS
		                                                       : ++looks > MAX_LOOKS))
			continue;
		ns = survey_find(namespaces, service->ns->netns.cookie);
		if (!ns)
			continue;
		reuse_owner(service, ns);
		if (survey_reach(namespaces, ns, service->endpoint, &why) != REACH_FULL)
			log_message("%s: %s", service_describe(service).text, why.text);
	}
	if (silent > MAX_SILENT_LOOKS)
		log_message("nothing listens on %zu more ports yet", silent - MAX_SILENT_LOOKS);
}

static bool has_prefix(const struct section *section, uint16_t port)
{
	for (size_t i = 0; i < section->prefix_count; i++)
		if (section->prefixes[i].port == port)
			return true;
	return false;
}

static bool is_in_force(const struct service *service)
{
	return service->ns && service->section != NO_SECTION;
}

/*
 * A PORT= prefix under [latcast] is copied to many sections, and only one of them needs the port.
 */
static bool prefix_has_service(const struct service_table *table, uint16_t port)
{
	for (size_t i = 0; i < table->count; i++) {
		const struct service *service = table->items[i];

		if (service->endpoint.port == port && is_in_force(service) &&
		    has_prefix(table->config->sections[service->section], port))
			return true;
	}
	return false;
}

/* Returns how many there are, up to PORTS_LISTED. */
static size_t list_ports(const struct service_table *table, size_t section,
                         uint16_t ports[PORTS_LISTED])
{
	size_t count = 0;

	for (size_t i = 0; i < table->count && count < PORTS_LISTED; i++) {
		const struct service *service = table->items[i];

		if (is_in_force(service) && service->section == section &&
		    service->row.side == LC_SERVER && !service_is_unix(service) &&
		    (!count || ports[count - 1] != service->endpoint.port))
			ports[count++] = service->endpoint.port;
	}
	return count;
}

static void warn_of_unused_prefix(const struct port_prefix *prefix, const uint16_t *ports,
                                  size_t count)
{
	char list[PORTS_LISTED * 8] = "";
	struct endpoint destination = {0};
	uint16_t better = ports[0];
	struct reason ignored;
	struct netns own;

	if (netns_open(NULL, &own, &ignored)) {
		forwards_find(&own, prefix->port, &destination);
		netns_close(&own);
	}
	for (size_t i = 0; i < count; i++) {
		snprintf(list + strlen(list), sizeof(list) - strlen(list), "%s%u", i ? ", " : "",
		         ports[i]);
		better = ports[i] == destination.port ? ports[i] : better;
	}
	log_message("%s %u=... has no effect: the server listens on %s, not on %u; a published "
	            "port goes by the server's own number, as in %s %u=...",
	            prefix->option, prefix->port, list, prefix->port, prefix->option, better);
}

static void advise_on_prefixes(struct advice *advice, const struct service_table *table,
                               size_t index)
{
	const struct section *section = table->config->sections[index];
	uint16_t ports[PORTS_LISTED];
	size_t count = section->prefix_count ? list_ports(table, index, ports) : 0;

	for (size_t i = 0; count && i < section->prefix_count; i++) {
		uint16_t port = section->prefixes[i].port;
		uint64_t *told = &advice->warned_prefixes[port / 64];

		if (!(*told >> port % 64 & 1) && !prefix_has_service(table, port))
			warn_of_unused_prefix(&section->prefixes[i], ports, count);
		*told |= 1ULL << port % 64;
	}
}

static bool has_unix_row(const struct service_table *table, size_t section)
{
	for (size_t i = 0; i < table->count && service_is_unix(table->items[i]); i++)
		if (table->items[i]->section == section && service_has_rows(table->items[i]))
			return true;
	return false;
}

static void advise_at_start(const struct service_table *table, size_t index, bool has_unix_socket,
                            struct netns_table *namespaces)
{
	const struct targets *targets = table->config->targets[index];
	uint16_t ports[PORTS_LISTED];
	char subject[160];
	size_t others;
	bool has_port = list_ports(table, index, ports);

	targets_describe(targets, subject, sizeof(subject));
	if (!has_port && has_unix_row(table, index)) {
		if (table->config->sections[index]->settings.shedding.threshold_ns &&
		    !targets->upstreams.count)
			log_message("%s: " NO_GATE_ON_UNIX, subject);
	} else if (!has_port && (targets_name_processes(targets) || !targets->upstreams.count)) {
		log_message("%s: %s; %sports are followed as they appear", subject,
		            has_unix_socket ? "there is no TCP port to watch, only a Unix socket"
		                            : "nothing listens there yet",
		            targets->container_count && targets_port_count(targets)
		                    ? "--port takes the container's own port, not a published one; "
		                    : "");
	}
	if (!targets_are_empty(targets) || targets->netns || targets->everywhere)
		return;
	others = survey_count_others(namespaces);
	if (others)
		log_message("%zu other network namespace%s listeners; add --all to watch them too, "
		            "or name one with --container",
		            others, others > 1 ? "s have" : " has");
}

void advice_give(struct advice *advice, const struct service_table *table,
                 const struct matches *named)
{
	struct netns_table namespaces = {0};

	advise_on_ports(table, &namespaces);
	unix_advice_give(&advice->unix_sockets, table, named);
	for (size_t i = 0; i < table->config->section_count; i++) {
		if (!advice->has_started)
			advise_at_start(table, i, advice->unix_sockets.section_has_socket[i],
			                &namespaces);
		if (targets_name_processes(table->config->targets[i]))
			advise_on_prefixes(advice, table, i);
	}
	advice->has_started = true;
	netns_table_free(&namespaces);
}

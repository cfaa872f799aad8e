#include "watch/service_table.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/options/topic.h"
#include "gate_state.h"
#include "kernel/request_gate.h"
#include "unix_listener.h"
#include "util/array.h"
#include "util/text.h"
#include "util/units.h"

/* Bounds the retired services that wait for their last row during a long --interval. */
#define MAX_RETIRED 4096

struct position {
	struct endpoint endpoint;
	enum lc_side side;
	uint64_t netns_inode;
	const char *path; /* printable; only for a Unix socket */
};

static int compare(const struct service *service, struct position position)
{
	if (service->endpoint.port != position.endpoint.port)
		return service->endpoint.port < position.endpoint.port ? -1 : 1;
	if (service->row.side != position.side)
		return service->row.side < position.side ? -1 : 1;
	if (service->netns_inode != position.netns_inode)
		return service->netns_inode < position.netns_inode ? -1 : 1;
	if (service_is_unix(service))
		return strcmp(service->row.address, position.path);
	return memcmp(&service->endpoint.address, &position.endpoint.address,
	              sizeof(struct address));
}

static size_t index_after(const struct service_table *table, struct position position)
{
	size_t low = 0, high = table->count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (compare(table->items[middle], position) <= 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

bool service_has_same_identity(const struct service *older, const struct service *newer)
{
	return compare(older, (struct position){newer->endpoint, newer->row.side,
	                                        newer->netns_inode, newer->row.address}) == 0;
}

struct service_text service_describe(const struct service *service)
{
	const struct service_row *row = &service->row;
	struct service_text result;
	char netns[48] = "";

	if (row->netns && !row->container[0])
		snprintf(netns, sizeof(netns), " in namespace %" PRIu64, row->netns);
	snprintf(result.text, sizeof(result.text), "%s %s%s%s%s",
	         service_is_unix(service) ? "socket" : "port",
	         service_is_unix(service) ? row->address : endpoint_format(service->endpoint).text,
	         row->container[0] ? " of " : "", row->container, netns);
	return result;
}

static struct service *find(const struct service_table *table, const struct tracked_netns *ns,
                            struct position position)
{
	for (size_t i = index_after(table, position);
	     i-- && compare(table->items[i], position) == 0;)
		if (table->items[i]->ns == ns)
			return table->items[i];
	return NULL;
}

struct service *service_table_find(const struct service_table *table,
                                   const struct tracked_netns *ns, struct endpoint endpoint,
                                   enum lc_side side)
{
	return find(table, ns, (struct position){endpoint, side, ns->netns.inode, ""});
}

static void copy_printable(char text[UNIX_PATH_SIZE], const char *path)
{
	snprintf(text, UNIX_PATH_SIZE, "%s", path);
	text_make_printable(text);
}

struct service *service_table_find_unix(const struct service_table *table,
                                        const struct tracked_netns *ns, const char *path,
                                        enum lc_side side)
{
	char text[UNIX_PATH_SIZE];

	copy_printable(text, path);
	return find(table, ns, (struct position){.side = side, ns->netns.inode, text});
}

bool service_table_serves(const struct service_table *table, const struct service *service,
                          struct endpoint bound)
{
	const struct service *own;

	if (service_is_unix(service) || bound.port != service->endpoint.port ||
	    !addresses_overlap(bound.address, service->endpoint.address))
		return false;
	own = service_table_find(table, service->ns, bound, LC_SERVER);
	return !own || own == service;
}

struct service *service_table_add(struct service_table *table, const struct found_port *found,
                                  struct reason *why)
{
	const struct netns *netns = &found->ns->netns;
	struct slot_plan plan = {
		.key = {.netns = netns->cookie, .port = found->endpoint.port, .side = found->side},
		.source = NO_SLOT};
	struct service *service = calloc(1, sizeof(*service));
	int slot = -ENOMEM;
	size_t i;

	/* On a Unix socket, the round trip of a caller is the latency of the server. */
	if (found->path)
		plan.key = (struct lc_service_key){.port = LC_UNIX_PORT};
	memcpy(plan.key.address, &found->endpoint.address, sizeof(plan.key.address));
	if (service && array_make_room(&table->items, sizeof(struct service *), table->count,
	                               &table->capacity))
		slot = kernel_add_service(table->kernel, &plan);
	if (slot < 0) {
		because(why, "cannot follow port %u: %s", found->endpoint.port, strerror(-slot));
		free(service);
		return NULL;
	}
	service->endpoint = found->endpoint;
	service->netns_inode = netns->inode;
	service->ns = found->ns;
	service->slot = (uint32_t)slot;
	service->read_ns = monotonic_ns();
	service->row.id = ++table->next_id;
	service->row.netns = netns->is_own ? 0 : netns->inode;
	service->row.port = found->endpoint.port;
	service->row.side = found->side;
	copy_printable(service->row.address,
	               found->path ? found->path : address_format(found->endpoint.address).text);
	i = index_after(table, (struct position){found->endpoint, found->side, netns->inode,
	                                         service->row.address});
	kernel_read_row(table->kernel, service->slot, 0, false, &service->row);

	service->ns->users++;
	table->slots_used++;
	memmove(&table->items[i + 1], &table->items[i],
	        (table->count++ - i) * sizeof(struct service *));
	table->items[i] = service;
	return service;
}

static void set_gate(struct service_table *table, struct service *service, bool has_gate)
{
	service->row.has_gate = has_gate;
	__atomic_store_n(&kernel_service(table->kernel, service->slot)->has_gate, has_gate,
	                 __ATOMIC_SEQ_CST);
}

/* A failure is an error only if the user asked for shedding. */
static void add_gate(struct service_table *table, struct service *service, struct reason *why)
{
	struct reason failure;

	if (service->row.has_gate || !tracked_netns_is_visited(service->ns))
		return;
	service->gate_failed = !gates_acquire(&table->gates, service->ns, &failure);
	if (!service->gate_failed)
		set_gate(table, service, true);
	else if (table->config->needs_gate)
		*why = failure;
	else if (!table->warned_no_gate)
		log_message("measuring without a gate: %s", failure.text);
	table->warned_no_gate |= service->gate_failed;
}

static void add_request_gate(struct service_table *table, struct service *service,
                             struct reason *why)
{
	if (service->has_request_gate || !tracked_netns_is_visited(service->ns) ||
	    !gates_acquire_devices(&table->gates, service->ns, why))
		return;
	service->has_request_gate = true;
	request_gate_switch(table->kernel, service->slot, true);
	request_gate_update_fallback(table->kernel, service->slot, service->spares_kinds);
}

static void remove_request_gate(struct service_table *table, struct service *service)
{
	service->wants_request_gate = false;
	if (!service->has_request_gate)
		return;
	service->has_request_gate = false;
	request_gate_switch(table->kernel, service->slot, false);
	gates_release_devices(&table->gates, service->ns);
}

void service_table_remove_gate(struct service_table *table, struct service *service,
                               const char *cause)
{
	struct lc_service *shared;

	if (!service->row.has_gate)
		return;
	set_gate(table, service, false);
	remove_request_gate(table, service);
	shared = kernel_service(table->kernel, service->slot);
	lc_set_override(shared, LC_OVERRIDE_AUTO);
	gates_release(&table->gates, service->ns);
	log_message("%s: gate removed: %s", service_describe(service).text, cause);
}

uint32_t service_table_upstream_slot(const struct service_table *table,
                                     const struct service *service)
{
	const struct service *upstream = NULL;
	const struct port_list *upstreams;

	if (service->section == NO_SECTION)
		return NO_SLOT;
	upstreams = &table->config->targets[service->section]->upstreams;
	if (upstreams->count && !upstreams->items[0])
		upstream = service_table_find_unix(
			table, service->ns, table->config->targets[service->section]->upstream_path,
			LC_UPSTREAM);
	else if (upstreams->count)
		upstream = service_table_find(table, service->ns,
		                              (struct endpoint){.port = upstreams->items[0]},
		                              LC_UPSTREAM);
	return upstream ? upstream->slot : NO_SLOT;
}

static void leave_slot(struct service_table *table, struct service *service)
{
	service->ns->users--;
	service->ns = NULL;
	service->slot = NO_SLOT;
	table->slots_used--;
}

static void start(struct service_table *table, struct service *service, struct reason *why)
{
	int error = kernel_start_service(table->kernel, service->slot);

	service->is_started = true;
	if (!error)
		return;
	because(why, "cannot follow port %u: %s", service->endpoint.port, strerror(-error));
	service_table_remove_gate(table, service, why->text);
	topics_release(table->kernel, service->slot);
	leave_slot(table, service);
	service->is_finished = true;
}

static bool spares_kinds(const struct request_settings *settings, uint16_t port)
{
	for (size_t i = 0; i < settings->rule_count; i++) {
		const struct rule *rule = &settings->rules[i];

		if (rule->type != LC_RULE_ROUTE && (!rule->port || rule->port == port))
			return true;
	}
	return false;
}

void service_table_apply(struct service_table *table, struct service *service, struct reason *why)
{
	static struct section no_settings;
	struct placement placement = {table->kernel, service->slot,
	                              service_table_upstream_slot(table, service), table->config,
	                              service->section == NO_SECTION
	                                      ? &no_settings
	                                      : table->config->sections[service->section]};

	if (service->role == ROLE_NAMED && service->row.side == LC_SERVER &&
	    !service_is_unix(service))
		add_gate(table, service, why);
	else
		service_table_remove_gate(table, service, "it is no longer named");
	service->upstream_slot = placement.upstream_slot;
	/* Off before the settings change and on after, so that no request meets the wrong ones. */
	service->wants_request_gate =
		service->row.has_gate && placement.section->settings.shedding.sheds_requests;
	if (!service->wants_request_gate)
		remove_request_gate(table, service);
	/* Without its allow list, the gate would refuse clients that must always pass. */
	if (!topics_apply(&placement, why)) {
		service_table_remove_gate(table, service, why->text);
	}
	service->spares_kinds =
		spares_kinds(&placement.section->settings.requests, service->endpoint.port);
	kernel_follow_reads(table->kernel, service->slot);
	if (service->wants_request_gate)
		add_request_gate(table, service, why);
	if (!service->is_started)
		start(table, service, why);
}

static uint64_t events_of(const struct service_row *row)
{
	return row->requests_total + row->admitted_total + row->refused_total +
	       row->shed_requests_total + row->unanswered_total + row->lost_total;
}

/* Copies the row's --by lists, whose memory is released with the slot. */
static void keep_parts(struct service *service)
{
	for (int type = 0; type < PART_TYPES; type++) {
		struct part_list *list = &service->row.parts[type];
		struct part_row *copy = list->count ? calloc(list->count, sizeof(*copy)) : NULL;

		if (copy)
			memcpy(copy, list->items, list->count * sizeof(*copy));
		service->last_parts[type] = copy;
		*list = (struct part_list){copy, copy ? list->count : 0};
	}
}

void service_table_read_row(struct service_table *table, struct service *service, uint64_t now_ns,
                            bool last)
{
	struct service_row *row = &service->row;

	kernel_read_row(table->kernel, service->slot, now_ns - service->read_ns, last, row);
	if (service_is_unix(service))
		row->parts[PART_CLIENT] = (struct part_list){0}; /* its clients have no address */
	for (int protocol = LC_HTTP; protocol < LC_PROTOCOL_COUNT; protocol++)
		service->is_hidden &= !row->protocols_total[protocol];
}

void service_table_retire(struct service_table *table, struct service *service, const char *cause)
{
	uint64_t events_before = events_of(&service->row);

	if (!service->ns)
		return;
	service_table_remove_gate(table, service, cause);
	service_table_read_row(table, service, monotonic_ns(), true);
	keep_parts(service);
	service->has_unreported_counts = events_of(&service->row) != events_before;
	service->is_finished |=
		!service_has_rows(service) || table->count - table->slots_used >= MAX_RETIRED;
	topics_release(table->kernel, service->slot);
	kernel_remove_service(table->kernel, service->slot);
	leave_slot(table, service);
}

static void free_service(struct service *service)
{
	for (int type = 0; type < PART_TYPES; type++)
		free(service->last_parts[type]);
	free(service);
}

void service_table_sweep(struct service_table *table)
{
	size_t kept = 0;

	for (size_t i = 0; i < table->count; i++) {
		struct service *service = table->items[i];
		bool shadows_newer = !service->ns && !service->has_unreported_counts &&
		                     i + 1 < table->count &&
		                     service_has_same_identity(service, table->items[i + 1]);

		if (service->is_finished || shadows_newer) {
			service_table_retire(table, service, "nothing listens there any more");
			free_service(service);
		} else {
			table->items[kept++] = service;
		}
	}
	table->count = kept;
}

void service_table_free(struct service_table *table)
{
	gates_close(&table->gates);
	for (size_t i = 0; i < table->count; i++)
		free_service(table->items[i]);
	free(table->items);
}

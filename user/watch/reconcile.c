#include "watch/reconcile.h"

#include <inttypes.h>
#include <string.h>

#include "kernel/unix_hooks.h"
#include "util/units.h"
#include "watch/overflows.h"

#define RETIRE_NS (10 * NS_PER_S) /* a server that restarts within this keeps its totals */

static void count_over_limit(struct reconciler *scan, const struct found_port *found)
{
	uint16_t port = found->endpoint.port;
	uint64_t *word = &scan->over_limit_seen[port / 64];

	if (scan->over_limit_netns != found->ns->netns.cookie)
		memset(scan->over_limit_seen, 0, sizeof(scan->over_limit_seen));
	scan->over_limit_netns = found->ns->netns.cookie;
	scan->ports_over_limit += !(*word >> port % 64 & 1);
	*word |= 1ULL << port % 64;
}

static bool is_discovered(const struct reconciler *scan, const struct service *service)
{
	return service->discovered_at_ns == scan->now_ns;
}

static const struct targets *targets_of(const struct reconciler *scan,
                                        const struct service *service)
{
	return service->section == NO_SECTION ? NULL
	                                      : scan->table->config->targets[service->section];
}

/*
 * A service named by --port may not be where its clients arrive; one named by its process always
 * is.
 */
static bool is_named_by_port(const struct reconciler *scan, const struct service *service)
{
	const struct targets *targets = targets_of(scan, service);

	return service->role == ROLE_NAMED && service->row.side == LC_SERVER && targets &&
	       !targets->container_count && targets_reach(targets, service->endpoint);
}

static bool lacks_gate(const struct reconciler *scan, const struct service *service)
{
	if (service->wants_request_gate && !service->has_request_gate)
		return true;
	return service->role == ROLE_NAMED && service->row.side == LC_SERVER &&
	       !service_is_unix(service) && !service->row.has_gate &&
	       (!service->gate_failed || scan->table->config->needs_gate);
}

/*
 * Updates the row's process and container. They stay while nothing listens, until another socket
 * does.
 */
static void describe(const struct reconciler *scan, struct service *service,
                     const struct listener *listener)
{
	struct service_row *row = &service->row;

	service->needs_advice |= listener && row->listening == LISTENING_NO &&
	                         is_named_by_port(scan, service) && scan->table->config->needs_gate;
	row->listening = listener ? LISTENING_YES : LISTENING_NO;
	service->owner_pid = listener ? listener->owner.pid : 0;
	if (!listener || (!listener->owner.pid && listener->inode == service->listener_inode))
		return;
	service->listener_inode = listener->inode;
	memcpy(row->name, listener->owner.name, sizeof(row->name));
	memcpy(row->container, listener->owner.container, sizeof(row->container));
}

/* Only a socket that was named by its path is worth an error. Of the others, unix_advice.c tells.
 */
static bool can_watch_unix(struct reconciler *scan, const struct found_port *found)
{
	struct service_table *table = scan->table;
	const struct targets *targets = table->config->targets[found->list];

	/* Most of these never get a row, so they leave half of the slots to ports that come later.
	 */
	if (found->role == ROLE_FOUND &&
	    table->slots_used >= table->config->kernel.max_services / 2)
		return false;
	if (kernel_unix_attach(table->kernel, &table->unix_failure))
		return true;
	if (found->side == LC_UPSTREAM || targets_name_path(targets, found->path))
		scan->error = table->unix_failure;
	return false;
}

static void follow_unix(struct reconciler *scan, struct service *service,
                        const struct listener *listener)
{
	struct unix_listener_id id = {.netns_cookie = service->ns->netns.cookie};
	int error;

	if (service->row.side == LC_SERVER)
		describe(scan, service, listener);
	service->needs_advice &= !listener;
	if (!listener)
		return;
	service->listener_inode = listener->inode;
	id.vfs_device = listener->path.vfs_device;
	id.vfs_inode = listener->path.vfs_inode;
	id.name_length = listener->path.name_length;
	memcpy(id.name, listener->path.name, sizeof(id.name));
	error = kernel_unix_follow(scan->table->kernel, service->slot, &id);
	if (error)
		because(&scan->error, "cannot follow %s: %s", service_describe(service).text,
		        strerror(-error));
}

static void take_found_port(void *context, const struct found_port *found)
{
	struct reconciler *scan = context;
	struct service_table *table = scan->table;
	struct service *service =
		found->path ? service_table_find_unix(table, found->ns, found->path, found->side)
			    : service_table_find(table, found->ns, found->endpoint, found->side);
	size_t section = found->role == ROLE_BYSTANDER ? NO_SECTION : found->list;
	bool is_new;

	if (service && is_discovered(scan, service))
		return;
	if (service && service->role != found->role &&
	    (service->role == ROLE_BYSTANDER || found->role == ROLE_BYSTANDER)) {
		/* The old server's counters must not carry over to the new one. */
		service_table_retire(table, service, "another server has taken the port");
		service = NULL;
	}
	is_new = !service;
	if (is_new && found->path && !can_watch_unix(scan, found))
		return;
	if (is_new && table->slots_used == table->config->kernel.max_services)
		count_over_limit(scan, found);
	else if (is_new)
		service = service_table_add(table, found, &scan->error);
	if (!service)
		return;
	service->is_hidden =
		found->path && found->role == ROLE_FOUND && (is_new || service->is_hidden);
	is_new |= scan->is_reload || service->role != found->role || service->section != section;
	service->role = found->role;
	service->section = section;
	service->named_pid = found->named_pid;
	service->discovered_at_ns = scan->now_ns;
	service->needs_advice |= is_new && (found->path || is_named_by_port(scan, service));
	if (is_new || lacks_gate(scan, service) ||
	    service->upstream_slot != service_table_upstream_slot(table, service))
		service_table_apply(table, service, &scan->error);
	if (found->path)
		follow_unix(scan, service, found->listener);
}

static const struct listener *listener_of(const struct reconciler *scan,
                                          const struct service *service)
{
	const struct listener *listener =
		discovery_listener(scan->discovery, service->ns, service->endpoint);
	const struct service *own;

	if (!listener || address_is_wildcard(listener->bound.address) ||
	    is_discovered(scan, service))
		return listener;
	own = service_table_find(scan->table, service->ns, listener->bound, LC_SERVER);
	return own && own != service ? NULL : listener;
}

/*
 * Whether another visible service could get the same connections. Only those that the latest scan
 * found count if `discovered`, and only the others if not.
 */
static bool has_overlapping_service(const struct reconciler *scan, const struct service *service,
                                    bool discovered)
{
	for (size_t i = 0; i < scan->table->count; i++) {
		const struct service *other = scan->table->items[i];

		if (other != service && other->ns == service->ns &&
		    other->endpoint.port == service->endpoint.port &&
		    other->row.side == service->row.side && other->role != ROLE_BYSTANDER &&
		    is_discovered(scan, other) == discovered &&
		    addresses_overlap(other->endpoint.address, service->endpoint.address))
			return true;
	}
	return false;
}

/* --pid cannot find its ports again once the process has ended, so they stay. */
static bool is_kept_for_pid(const struct reconciler *scan, const struct service *service)
{
	const struct targets *targets = targets_of(scan, service);

	return targets && service->named_pid && targets_name_pid(targets, service->named_pid);
}

/*
 * Why a service that the scan did not find must retire at once; NULL if its server may come back.
 */
static const char *cause_to_retire(const struct reconciler *scan, const struct service *service,
                                   const struct listener *listener)
{
	const struct targets *targets = targets_of(scan, service);

	if (service->ns->is_replaced || (service->ns->has_ended && service->role != ROLE_NAMED))
		return "its network namespace has ended";
	if (service->role == ROLE_BYSTANDER)
		return listener && has_overlapping_service(scan, service, false) &&
		                       !has_overlapping_service(scan, service, true)
		               ? NULL
		               : "";
	if (!targets)
		return "it is no longer named";
	if (!is_kept_for_pid(scan, service) && scan->is_reload &&
	    (listener || !(service->role == ROLE_NAMED ? targets_name_processes(targets)
	                                               : targets_are_empty(targets))))
		return "it is no longer named";
	if (service->is_hidden)
		return "";
	if (!service_is_unix(service) && has_overlapping_service(scan, service, true))
		return "its server listens on another address now";
	if (!is_kept_for_pid(scan, service) && listener && listener->owner.pid &&
	    (strcmp(listener->owner.name, service->row.name) != 0 ||
	     strcmp(listener->owner.container, service->row.container) != 0))
		return "another server has taken the port";
	return NULL;
}

static void review(struct reconciler *scan, struct service *service)
{
	bool is_server = service->row.side == LC_SERVER;
	bool is_unix = service_is_unix(service);
	const struct listener *listener = is_server && !is_unix ? listener_of(scan, service) : NULL;
	const char *cause =
		is_discovered(scan, service) ? NULL : cause_to_retire(scan, service, listener);

	if (is_server && !(cause && listener) && !(is_unix && is_discovered(scan, service)))
		describe(scan, service, listener);
	if (!cause)
		overflows_take(scan->table, service);
	if (cause)
		service_table_retire(scan->table, service, cause);
	else if (service->ns->has_ended)
		service_table_remove_gate(scan->table, service, "its network namespace has ended");
	else if (scan->is_reload && !is_discovered(scan, service))
		service_table_apply(scan->table, service, &scan->error);
}

static void run_once(struct reconciler *scan, bool listeners_unchanged)
{
	struct service_table *table = scan->table;

	scan->now_ns = monotonic_ns();
	scan->ports_over_limit = scan->over_limit_netns = 0;
	scan->error.text[0] = '\0';
	discovery_scan(scan->discovery, listeners_unchanged, take_found_port, scan, &scan->error);
	for (size_t i = 0; i < table->count; i++)
		if (table->items[i]->ns)
			review(scan, table->items[i]);
	service_table_sweep(table);
	if (!listeners_unchanged)
		gates_refresh(&table->gates);
	discovery_end_scan(scan->discovery);
}

bool reconcile_run(struct reconciler *scan, enum scan_kind kind)
{
	uint32_t limit = scan->table->config->kernel.max_services;

	service_table_sweep(scan->table);
	scan->is_reload = kind == SCAN_RELOAD;
	run_once(scan, kind == SCAN_CACHED);
	scan->is_reload = false;
	if (scan->ports_over_limit && scan->table->slots_used < limit)
		run_once(scan, true); /* those that have just retired made room */

	if (scan->ports_over_limit && !scan->warned_of_limit)
		log_message("%" PRIu64 " listening ports are not followed: the limit is %u "
		            "services; raise --max-services, or name the ports",
		            scan->ports_over_limit, limit);
	scan->warned_of_limit = scan->ports_over_limit > 0;
	return !scan->error.text[0];
}

/* A service stays while it has open connections, or an override that the operator has set. */
bool reconcile_may_retire(const struct reconciler *scan, const struct service *service)
{
	struct service_status status;

	if (scan->now_ns - service->discovered_at_ns < RETIRE_NS)
		return false;
	if (service->ns->has_ended)
		return true;
	if (is_kept_for_pid(scan, service))
		return false;
	status = kernel_status(scan->table->kernel, service->slot);
	return !status.connections && status.override == LC_OVERRIDE_AUTO;
}

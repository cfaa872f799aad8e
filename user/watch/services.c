#include "watch/services.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "kernel/request_gate.h"
#include "util/array.h"
#include "util/units.h"
#include "watch/advice.h"
#include "watch/overflows.h"
#include "watch/probing.h"
#include "watch/scan.h"

/* Listing a namespace's listeners walks a table of the whole machine, so many are listed rarely. */
#define FEW_SERVICES 32
#define FULL_SCAN_NS (60 * NS_PER_S)
#define GATES_LISTED 8
#define DROPS_SHARE  1000 /* of an interval, one part in this many goes to reading drops */

struct services {
	struct roster roster;
	struct scan scan;
	struct advice advice;
	uint64_t read_ns, full_scan_ns;
	size_t overflows_cursor;
	struct service_row *rows; /* of the latest snapshot */
	size_t row_count, row_capacity;
};

static struct target_lists lists_of(const struct watch_config *config)
{
	return (struct target_lists){config->targets, config->section_count};
}

void services_advise(struct services *services)
{
	advice_give(&services->advice, &services->roster);
}

static void scan_and_tell(struct services *services, enum scan_kind kind)
{
	struct reason before = services->scan.trouble;

	if (!scan_run(&services->scan, kind) &&
	    strcmp(before.text, services->scan.trouble.text) != 0)
		log_message("%s", services->scan.trouble.text);
	if (kind != SCAN_QUIET)
		services->full_scan_ns = services->scan.now_ns;
	services_advise(services);
}

void services_rescan(struct services *services, bool is_quiet)
{
	is_quiet &= services->roster.count > FEW_SERVICES &&
	            monotonic_ns() - services->full_scan_ns < FULL_SCAN_NS;
	scan_and_tell(services, is_quiet ? SCAN_QUIET : SCAN_FULL);
}

/* A process that has no port yet has no gate yet. The user should not learn later that it fails. */
static bool try_gate(struct roster *roster, const struct watch_config *config, struct reason *why)
{
	struct kernel_gate *gate;
	struct netns own;

	if (config->needs_request_gate && !request_gate_load(roster->kernel, why))
		return false;
	if (roster->gates.first || !config->needs_gate)
		return true;
	if (!netns_open(NULL, &own, why))
		return false;
	gate = kernel_gate_attach(roster->kernel, &own, config->shed_mode, why);
	netns_close(&own);
	if (!gate)
		return false;
	kernel_gate_detach(gate);
	return true;
}

struct services *services_open(const struct watch_config *config, struct kernel *kernel,
                               struct reason *why)
{
	struct services *services = calloc(1, sizeof(*services));

	because(why, "out of memory");
	if (!services)
		return NULL;
	services->roster =
		(struct roster){config, kernel, .gates = {kernel, config->shed_mode, NULL}};
	services->scan.roster = &services->roster;
	services->scan.discovery = discovery_open();
	services->read_ns = services->full_scan_ns = monotonic_ns();
	if (services->scan.discovery &&
	    discovery_retarget(services->scan.discovery, lists_of(config), why)) {
		if (!scan_run(&services->scan, SCAN_FULL))
			*why = services->scan.trouble;
		else if (try_gate(&services->roster, config, why))
			return services;
	}
	services_close(services);
	return NULL;
}

static size_t section_named(const struct watch_config *config, const char *name)
{
	for (size_t i = 0; i < config->section_count; i++)
		if (strcmp(config->sections[i]->heading.name, name) == 0)
			return i;
	return NO_SECTION;
}

bool services_reload(struct services *services, const struct watch_config *config,
                     struct reason *why)
{
	struct roster *roster = &services->roster;

	if (!try_gate(roster, config, why) ||
	    !discovery_retarget(services->scan.discovery, lists_of(config), why))
		return false;
	for (size_t i = 0; i < roster->count; i++) {
		size_t *section = &roster->items[i]->section;

		if (*section != NO_SECTION)
			*section = section_named(config,
			                         roster->config->sections[*section]->heading.name);
	}
	roster->config = config;
	memset(&services->advice, 0, sizeof(services->advice));
	scan_and_tell(services, SCAN_RELOAD);
	return true;
}

void services_remove_gates(struct services *services, const char *cause)
{
	struct roster *roster = &services->roster;
	size_t count = 0;

	gates_close(&roster->gates);
	for (size_t i = 0; i < roster->count; i++) {
		const struct service *service = roster->items[i];
		bool is_idle = !roster->config->needs_gate && !service->row.threshold_ns &&
		               service->row.override != LC_OVERRIDE_CLOSE;

		if (service->row.has_gate && !is_idle && ++count <= GATES_LISTED)
			log_message("%s: gate removed: %s", service_describe(service).text, cause);
	}
	if (count > GATES_LISTED)
		log_message("%zu more gates removed: %s", count - GATES_LISTED, cause);
}

void services_close(struct services *services)
{
	if (!services)
		return;
	roster_free(&services->roster);
	discovery_close(services->scan.discovery);
	free(services->rows);
	free(services);
}

void services_probe(const struct services *services, struct inside *inside)
{
	probing_update(&services->roster, inside);
}

static void weigh_request_gate(struct roster *roster, struct service *service)
{
	if (!request_gate_weigh(roster->kernel, service->slot, service->spares_kinds) ||
	    service->told_of_sparing)
		return;
	service->told_of_sparing = true;
	log_message("%s: most traffic cannot get a 503 (not plain HTTP/1, or behind "
	            "TCP_DEFER_ACCEPT, local NAT or SYN cookies) and is let through, because "
	            "refusing connections would also refuse what --select or --ignore spares",
	            service_describe(service).text);
}

void services_tell(struct services *services)
{
	struct roster *roster = &services->roster;
	uint64_t now_ns = monotonic_ns();

	roster_sweep(roster);
	for (size_t i = 0; i < roster->count; i++) {
		struct service *service = roster->items[i];
		struct service_status status;

		if (!service->place || service->role == ROLE_BYSTANDER)
			continue;
		weigh_request_gate(roster, service);
		status = kernel_status(roster->kernel, service->slot);
		notices_update(&service->notices, &service->row, &status,
		               roster->config->output.dry_run, now_ns);
	}
	gates_follow_devices(&roster->gates);
	if (gates_need_scan(&roster->gates))
		services_rescan(services, false);
}

static void add_row(struct services *services, const struct service *service)
{
	if (ARRAY_MAKE_ROOM(services->rows, services->row_count, services->row_capacity))
		services->rows[services->row_count++] = service->row;
}

static struct snapshot wrap_rows(const struct services *services)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return (struct snapshot){
		.unix_ms = now.tv_sec * 1000 + now.tv_nsec / (long)NS_PER_MS,
		.ports_over_limit = services->scan.ports_over_limit,
		.cost = kernel_own_cost(services->roster.kernel),
		.row_count = services->row_count,
		.rows = services->rows,
	};
}

struct snapshot services_list(struct services *services)
{
	services->row_count = 0;
	for (size_t i = 0; i < services->roster.count; i++)
		if (services->roster.items[i]->role != ROLE_BYSTANDER)
			add_row(services, services->roster.items[i]);
	return wrap_rows(services);
}

/*
 * The kernel reuses inode numbers, so a new namespace's rows can look like those of one that has
 * ended. The newer service then skips this snapshot, and its next row covers the time. If their
 * containers tell them apart, it skips only one.
 */
static bool must_wait(const struct roster *roster, size_t index)
{
	const struct service *service = roster->items[index];

	while (index-- && service_is_twin(roster->items[index], service))
		if (!service->was_withheld ||
		    strcmp(roster->items[index]->row.container, service->row.container) == 0)
			return true;
	return false;
}

struct snapshot services_snapshot(struct services *services, bool last)
{
	struct roster *roster = &services->roster;
	struct snapshot snapshot;
	uint64_t now_ns;

	roster_sweep(roster);
	overflows_update(roster, &services->overflows_cursor,
	                 last ? UINT64_MAX : roster->config->output.interval_ns / DROPS_SHARE);
	now_ns = monotonic_ns();
	services->row_count = 0;
	for (size_t i = 0; i < roster->count; i++) {
		struct service *service = roster->items[i];

		if (service->role == ROLE_BYSTANDER)
			continue;
		if (!last && must_wait(roster, i)) {
			service->was_withheld = true;
			continue;
		}
		service->is_finished =
			!last && (!service->place || scan_may_retire(&services->scan, service));
		if (service->place)
			kernel_read_row(roster->kernel, service->slot, now_ns - service->read_ns,
			                last, &service->row);
		service->read_ns = now_ns;
		add_row(services, service);
	}
	snapshot = wrap_rows(services);
	snapshot.elapsed_ns = now_ns - services->read_ns;
	services->read_ns = now_ns;
	return snapshot;
}

static struct lc_service *gated_service(const struct roster *roster, uint64_t id)
{
	for (size_t i = 0; i < roster->count; i++)
		if (roster->items[i]->row.id == id && roster->items[i]->row.has_gate)
			return kernel_service(roster->kernel, roster->items[i]->slot);
	return NULL;
}

bool services_set_override(struct services *services, uint64_t id, enum lc_override override)
{
	struct lc_service *service = gated_service(&services->roster, id);

	if (service)
		lc_set_override(service, override);
	return service;
}

bool services_set_threshold(struct services *services, uint64_t id, uint64_t threshold_ns)
{
	const struct lc_service *service = gated_service(&services->roster, id);

	if (!service || (threshold_ns && threshold_ns < MIN_THRESHOLD_NS))
		return false;
	__atomic_store_n(&kernel_service(services->roster.kernel, service->source)->threshold_ns,
	                 threshold_ns, __ATOMIC_SEQ_CST);
	kernel_follow_reads(services->roster.kernel, service->source);
	return true;
}

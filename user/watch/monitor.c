#include "watch/monitor.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "gate_state.h"
#include "kernel/request_gate.h"
#include "kernel/unix_hooks.h"
#include "util/array.h"
#include "util/units.h"
#include "watch/advice.h"
#include "watch/overflows.h"
#include "watch/probing.h"
#include "watch/reconcile.h"

/*
 * Listing a namespace's listeners walks a machine-wide table, so with many services it is done
 * rarely.
 */
#define FEW_SERVICES 32
#define FULL_SCAN_NS (60 * NS_PER_S)
#define GATES_LISTED 8
#define DROPS_SHARE  1000 /* reading drop counters may take 1/1000 of an interval */

struct monitor {
	struct service_table table;
	struct reconciler scan;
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

void monitor_advise(struct monitor *monitor)
{
	advice_give(&monitor->advice, &monitor->table, discovery_matches(monitor->scan.discovery));
}

static void scan_and_report(struct monitor *monitor, enum scan_kind kind)
{
	struct reason before = monitor->scan.error;

	if (!reconcile_run(&monitor->scan, kind) &&
	    strcmp(before.text, monitor->scan.error.text) != 0)
		log_message("%s", monitor->scan.error.text);
	if (kind != SCAN_CACHED)
		monitor->full_scan_ns = monitor->scan.now_ns;
	monitor_advise(monitor);
}

void monitor_rescan(struct monitor *monitor, bool may_use_cache)
{
	may_use_cache &= monitor->table.count > FEW_SERVICES &&
	                 monotonic_ns() - monitor->full_scan_ns < FULL_SCAN_NS;
	scan_and_report(monitor, may_use_cache ? SCAN_CACHED : SCAN_FULL);
}

/*
 * Test-attaches a gate, so that a failure shows at the start even if no named process listens yet.
 */
static bool try_gate(struct service_table *table, const struct watch_config *config,
                     struct reason *why)
{
	struct kernel_gate *gate;
	struct netns own;

	if (config->needs_request_gate && !request_gate_load(table->kernel, why))
		return false;
	if (table->gates.first || !config->needs_gate)
		return true;
	if (!netns_open(NULL, &own, why))
		return false;
	gate = kernel_gate_attach(table->kernel, &own, config->shed_mode, why);
	netns_close(&own);
	if (!gate)
		return false;
	kernel_gate_detach(gate);
	return true;
}

struct monitor *monitor_open(const struct watch_config *config, struct kernel *kernel,
                             struct reason *why)
{
	struct monitor *monitor = calloc(1, sizeof(*monitor));

	because(why, "out of memory");
	if (!monitor)
		return NULL;
	monitor->table =
		(struct service_table){config, kernel, .gates = {kernel, config->shed_mode, NULL}};
	monitor->scan.table = &monitor->table;
	monitor->scan.discovery = discovery_open(true);
	monitor->read_ns = monitor->full_scan_ns = monotonic_ns();
	if (monitor->scan.discovery &&
	    discovery_retarget(monitor->scan.discovery, lists_of(config), why)) {
		if (!reconcile_run(&monitor->scan, SCAN_FULL))
			*why = monitor->scan.error;
		else if (try_gate(&monitor->table, config, why))
			return monitor;
	}
	monitor_close(monitor);
	return NULL;
}

static size_t section_named(const struct watch_config *config, const char *name)
{
	for (size_t i = 0; i < config->section_count; i++)
		if (strcmp(config->sections[i]->heading.name, name) == 0)
			return i;
	return NO_SECTION;
}

bool monitor_reload(struct monitor *monitor, const struct watch_config *config, struct reason *why)
{
	struct service_table *table = &monitor->table;

	if (!try_gate(table, config, why) ||
	    !discovery_retarget(monitor->scan.discovery, lists_of(config), why))
		return false;
	for (size_t i = 0; i < table->count; i++) {
		size_t *section = &table->items[i]->section;

		if (*section != NO_SECTION)
			*section = section_named(config,
			                         table->config->sections[*section]->heading.name);
	}
	table->config = config;
	memset(&monitor->advice, 0, sizeof(monitor->advice));
	scan_and_report(monitor, SCAN_RELOAD);
	return true;
}

void monitor_remove_gates(struct monitor *monitor, const char *cause)
{
	struct service_table *table = &monitor->table;
	size_t count = 0;

	gates_close(&table->gates);
	for (size_t i = 0; i < table->count; i++) {
		const struct service *service = table->items[i];
		bool is_idle = !table->config->needs_gate && !service->row.threshold_ns &&
		               service->row.override != LC_OVERRIDE_CLOSE;

		if (service->row.has_gate && !is_idle && ++count <= GATES_LISTED)
			log_message("%s: gate removed: %s", service_describe(service).text, cause);
	}
	if (count > GATES_LISTED)
		log_message("%zu more gates removed: %s", count - GATES_LISTED, cause);
}

void monitor_close(struct monitor *monitor)
{
	if (!monitor)
		return;
	service_table_free(&monitor->table);
	discovery_close(monitor->scan.discovery);
	free(monitor->rows);
	free(monitor);
}

bool monitor_has_unix_sockets(const struct monitor *monitor)
{
	/* They sort first, having no port. */
	return monitor->table.count && service_is_unix(monitor->table.items[0]);
}

void monitor_probe(const struct monitor *monitor, struct tls_probes *probes)
{
	probing_update(&monitor->table, probes);
}

static void update_request_fallback(struct service_table *table, struct service *service)
{
	if (!request_gate_update_fallback(table->kernel, service->slot, service->spares_kinds) ||
	    service->warned_unsheddable)
		return;
	service->warned_unsheddable = true;
	log_message("%s: most traffic cannot get a 503 (not plain HTTP/1, or behind "
	            "TCP_DEFER_ACCEPT, local NAT or SYN cookies) and is let through, because "
	            "refusing connections would also refuse what --select or --ignore spares",
	            service_describe(service).text);
}

void monitor_report_changes(struct monitor *monitor)
{
	struct service_table *table = &monitor->table;
	uint64_t now_ns = monotonic_ns();

	service_table_sweep(table);
	for (size_t i = 0; i < table->count; i++) {
		struct service *service = table->items[i];
		struct service_status status;

		if (!service->ns || !service_has_rows(service))
			continue;
		update_request_fallback(table, service);
		status = kernel_status(table->kernel, service->slot);
		notices_update(&service->notices, &service->row, &status,
		               table->config->output.dry_run, now_ns);
		kind_hints_give(table, service);
	}
	gates_follow_devices(&table->gates);
	if (gates_need_scan(&table->gates))
		monitor_rescan(monitor, false);
}

static void add_row(struct monitor *monitor, const struct service *service)
{
	if (ARRAY_MAKE_ROOM(monitor->rows, monitor->row_count, monitor->row_capacity))
		monitor->rows[monitor->row_count++] = service->row;
}

static struct snapshot wrap_rows(const struct monitor *monitor)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return (struct snapshot){
		.unix_ms = now.tv_sec * 1000 + now.tv_nsec / (long)NS_PER_MS,
		.ports_over_limit = monitor->scan.ports_over_limit,
		.cost = kernel_own_cost(monitor->table.kernel),
		.row_count = monitor->row_count,
		.rows = monitor->rows,
	};
}

struct snapshot monitor_list(struct monitor *monitor)
{
	monitor->row_count = 0;
	for (size_t i = 0; i < monitor->table.count; i++)
		if (service_has_rows(monitor->table.items[i]))
			add_row(monitor, monitor->table.items[i]);
	return wrap_rows(monitor);
}

/*
 * The kernel reuses inode numbers, so a new namespace's rows can look like those of one that has
 * ended. The newer service then skips this snapshot, and its next row covers the time. If their
 * containers tell them apart, it skips only one.
 */
static bool must_wait(const struct service_table *table, size_t index)
{
	const struct service *service = table->items[index];

	while (index-- && service_has_same_identity(table->items[index], service))
		if (!service->was_withheld ||
		    strcmp(table->items[index]->row.container, service->row.container) == 0)
			return true;
	return false;
}

struct snapshot monitor_snapshot(struct monitor *monitor, bool last)
{
	struct service_table *table = &monitor->table;
	struct snapshot snapshot;
	uint64_t now_ns;

	service_table_sweep(table);
	kernel_unix_sweep(table->kernel);
	overflows_update(table, &monitor->overflows_cursor,
	                 last ? UINT64_MAX : table->config->output.interval_ns / DROPS_SHARE);
	now_ns = monotonic_ns();
	monitor->row_count = 0;
	for (size_t i = 0; i < table->count; i++) {
		struct service *service = table->items[i];

		if (service->role == ROLE_BYSTANDER)
			continue;
		if (!last && must_wait(table, i)) {
			service->was_withheld = true;
			continue;
		}
		service->is_finished =
			!last && (!service->ns || reconcile_may_retire(&monitor->scan, service));
		if (service->ns)
			service_table_read_row(table, service, now_ns, last);
		service->read_ns = now_ns;
		if (service_has_rows(service))
			add_row(monitor, service);
	}
	snapshot = wrap_rows(monitor);
	snapshot.elapsed_ns = now_ns - monitor->read_ns;
	monitor->read_ns = now_ns;
	return snapshot;
}

static struct lc_service *gated_service(const struct service_table *table, uint64_t id)
{
	for (size_t i = 0; i < table->count; i++)
		if (table->items[i]->row.id == id && table->items[i]->row.has_gate)
			return kernel_service(table->kernel, table->items[i]->slot);
	return NULL;
}

bool monitor_set_override(struct monitor *monitor, uint64_t id, enum lc_override override)
{
	struct lc_service *service = gated_service(&monitor->table, id);

	if (service)
		lc_set_override(service, override);
	return service;
}

bool monitor_set_threshold(struct monitor *monitor, uint64_t id, uint64_t threshold_ns)
{
	const struct lc_service *service = gated_service(&monitor->table, id);

	if (!service || (threshold_ns && threshold_ns < MIN_THRESHOLD_NS))
		return false;
	__atomic_store_n(&kernel_service(monitor->table.kernel, service->source)->threshold_ns,
	                 threshold_ns, __ATOMIC_SEQ_CST);
	kernel_follow_reads(monitor->table.kernel, service->source);
	return true;
}

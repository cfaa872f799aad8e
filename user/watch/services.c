#include "watch/services.h"

#include <errno.h>
#include <malloc.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "util/units.h"
#include "watch/notices.h"
#include "watch/options/topic.h"

#define RETIRE_NS (10 * NS_PER_S) /* a server that restarts within this keeps its totals */

struct service {
	struct lc_service_key key;
	uint32_t slot;
	struct kernel_gate *gate; /* shared within a namespace; NULL if it has none */
	uint64_t sighted_ns;
	uint64_t read_ns;
	bool listens;
	bool is_finished; /* its last row has been given out */
	struct notices notices;
};

struct services {
	const struct watch_config *config;
	struct kernel *kernel;
	struct discovery *discovery;
	/* In step with each other, and ordered by port. */
	struct service *items;
	struct service_row *rows;
	size_t count;

	uint64_t next_id;
	uint64_t read_ns;
	uint64_t scan_ns;
	uint64_t ports_over_limit;
	uint64_t over_limit_seen[65536 / 64]; /* a port may have many listeners */
	bool told_limit, told_gateless;
	struct reason trouble; /* of the latest scan; empty if it had none */
};

static int compare_keys(const struct lc_service_key *a, const struct lc_service_key *b)
{
	if (a->port != b->port)
		return a->port < b->port ? -1 : 1;
	if (a->side != b->side)
		return a->side < b->side ? -1 : 1;
	return (a->netns > b->netns) - (a->netns < b->netns);
}

/* The index of `key`, or where it would go. */
static size_t position_of(const struct services *services, const struct lc_service_key *key)
{
	size_t low = 0, high = services->count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (compare_keys(&services->items[middle].key, key) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static struct service *find(const struct services *services, const struct lc_service_key *key)
{
	size_t i = position_of(services, key);

	return i < services->count && compare_keys(&services->items[i].key, key) == 0
	               ? &services->items[i]
	               : NULL;
}

static struct kernel_gate *gate_of_namespace(const struct services *services, uint64_t cookie)
{
	for (size_t i = 0; i < services->count; i++)
		if (services->items[i].key.netns == cookie && services->items[i].gate)
			return services->items[i].gate;
	return NULL;
}

static void apply_settings(struct services *services, const struct service *service)
{
	const struct section *section = &services->config->section;
	struct lc_service_key key = {.netns = service->key.netns,
	                             .port = section->targets.upstreams.items[0],
	                             .side = LC_UPSTREAM};
	const struct service *upstream = find(services, &key);
	struct placement placement = {services->kernel, service->slot,
	                              upstream ? upstream->slot : NO_SLOT, services->config,
	                              section};

	topics_apply(&placement, &services->trouble);
}

static void count_over_limit(struct services *services, uint16_t port)
{
	uint64_t *word = &services->over_limit_seen[port / 64];

	services->ports_over_limit += !(*word >> port % 64 & 1);
	*word |= 1ULL << port % 64;
}

static struct service *insert(struct services *services, const struct service *service,
                              const struct sighting *sighting)
{
	size_t i = position_of(services, &service->key);
	size_t after = services->count++ - i;

	memmove(&services->items[i + 1], &services->items[i], after * sizeof(*services->items));
	memmove(&services->rows[i + 1], &services->rows[i], after * sizeof(*services->rows));
	services->items[i] = *service;
	services->rows[i] = (struct service_row){
		.id = ++services->next_id,
		.netns = sighting->netns->is_own ? 0 : sighting->netns->inode,
		.port = sighting->port,
		.side = sighting->side,
		.has_gate = service->gate != NULL,
	};
	kernel_read_row(services->kernel, service->slot, 0, false, &services->rows[i]);
	return &services->items[i];
}

/* NULL if it fails. That is trouble only for a user who asked for shedding. */
static struct kernel_gate *attach_gate(struct services *services, const struct netns *netns)
{
	struct reason why;
	struct kernel_gate *gate =
		kernel_gate_attach(services->kernel, netns, services->config->shed_mode, &why);

	malloc_trim(0); /* libbpf has just freed its copy of the kernel's BTF */
	if (!gate && services->config->needs_gate)
		services->trouble = why;
	else if (!gate && !services->told_gateless)
		log_message("measuring without a gate: %s", why.text);
	services->told_gateless |= !gate;
	return gate;
}

static struct service *add(struct services *services, struct lc_service_key key,
                           const struct sighting *sighting)
{
	struct slot_plan plan = {.key = key,
	                         .has_gate = sighting->is_named && key.side == LC_SERVER,
	                         .source = NO_SLOT};
	struct service service = {key, .read_ns = monotonic_ns()};
	struct kernel_gate *attached = NULL;
	int slot;

	if (services->count == services->config->kernel.max_services) {
		count_over_limit(services, sighting->port);
		return NULL;
	}
	if (plan.has_gate) {
		service.gate = gate_of_namespace(services, key.netns);
		if (!service.gate)
			service.gate = attached = attach_gate(services, sighting->netns);
		if (!service.gate && services->config->needs_gate)
			return NULL;
		plan.has_gate = service.gate != NULL;
	}
	slot = kernel_add_service(services->kernel, &plan);
	if (slot < 0) {
		because(&services->trouble, "cannot follow port %u: %s", key.port, strerror(-slot));
		if (attached)
			kernel_gate_detach(attached);
		return NULL;
	}
	service.slot = (uint32_t)slot;
	apply_settings(services, &service);
	return insert(services, &service, sighting);
}

static void take_sighting(void *context, const struct sighting *sighting)
{
	struct lc_service_key key = {
		.netns = sighting->netns->cookie, .port = sighting->port, .side = sighting->side};
	struct services *services = context;
	struct service *service = find(services, &key);
	struct service_row *row;

	if (!service)
		service = add(services, key, sighting);
	if (!service)
		return;
	row = &services->rows[service - services->items];
	/* Of several processes on one port, the first names it. */
	if (sighting->name[0] && (service->sighted_ns != services->scan_ns || !row->name[0]))
		snprintf(row->name, sizeof(row->name), "%s", sighting->name);
	service->sighted_ns = services->scan_ns;
	service->listens = sighting->listens;
	service->is_finished = false;
}

static void remove_at(struct services *services, size_t i)
{
	struct service gone = services->items[i];
	size_t after = --services->count - i;

	memmove(&services->items[i], &services->items[i + 1], after * sizeof(*services->items));
	memmove(&services->rows[i], &services->rows[i + 1], after * sizeof(*services->rows));
	topics_release(services->kernel, gone.slot);
	kernel_remove_service(services->kernel, gone.slot);
	if (gone.gate && !gate_of_namespace(services, gone.key.netns))
		kernel_gate_detach(gone.gate);
}

static bool scan(struct services *services)
{
	for (size_t i = services->count; i--;)
		if (services->items[i].is_finished)
			remove_at(services, i);
	services->scan_ns = monotonic_ns();
	services->ports_over_limit = 0;
	memset(services->over_limit_seen, 0, sizeof(services->over_limit_seen));
	services->trouble.text[0] = '\0';
	discovery_scan(services->discovery, take_sighting, services, &services->trouble);

	if (services->ports_over_limit && !services->told_limit)
		log_message(
			"%llu listening ports are not followed: the limit is %u services; raise "
			"--max-services, or name the ports",
			(unsigned long long)services->ports_over_limit,
			services->config->kernel.max_services);
	services->told_limit = services->ports_over_limit > 0;
	return !services->trouble.text[0];
}

void services_rescan(struct services *services)
{
	struct reason before = services->trouble;

	if (!scan(services) && strcmp(before.text, services->trouble.text) != 0)
		log_message("%s", services->trouble.text);
}

/* A process that has no port yet has no gate yet. The user should not learn later that it fails. */
static bool try_gate(struct services *services)
{
	struct kernel_gate *gate;
	struct netns own;

	if (services->count || !services->config->needs_gate)
		return true;
	if (!netns_open(NULL, &own, &services->trouble))
		return false;
	gate = attach_gate(services, &own);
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
	services->config = config;
	services->kernel = kernel;
	services->read_ns = monotonic_ns();
	/* Pages that no service reaches are never touched. */
	services->items = calloc(config->kernel.max_services, sizeof(*services->items));
	services->rows = reallocarray(NULL, config->kernel.max_services, sizeof(*services->rows));
	if (services->items && services->rows)
		services->discovery = discovery_open(&config->section.targets, why);
	if (services->discovery && scan(services) && try_gate(services))
		return services;
	if (services->discovery)
		*why = services->trouble;
	services_close(services);
	return NULL;
}

void services_close(struct services *services)
{
	if (!services)
		return;
	discovery_close(services->discovery);
	free(services->items);
	free(services->rows);
	free(services);
}

void services_hint(const struct services *services)
{
	char others[48] = "";
	size_t silent = 0;
	unsigned first = 0;

	for (size_t i = 0; i < services->count; i++)
		if (services->rows[i].side == LC_SERVER && !services->items[i].listens && !silent++)
			first = services->rows[i].port;
	if (silent > 1)
		snprintf(others, sizeof(others), ", nor on %zu more", silent - 1);
	if (silent)
		log_message("nothing listens on port %u yet%s; a server in a container needs "
		            "--process, --pid or --netns",
		            first, others);
	if (!services->count)
		log_message("nothing listens there yet; ports are followed as they appear");
}

void services_tell(struct services *services)
{
	uint64_t now_ns = monotonic_ns();

	for (size_t i = 0; i < services->count; i++) {
		struct service *service = &services->items[i];
		struct service_status status = kernel_status(services->kernel, service->slot);

		notices_update(&service->notices, &services->rows[i], &status,
		               services->config->output.dry_run, now_ns);
	}
}

/* A connection still names its slot, and an override is the operator's to take back. */
static bool may_retire(const struct services *services, const struct service *service)
{
	struct service_status status;

	/* --pid cannot find its ports again once the process has ended. */
	if (services->config->section.targets.pid_count ||
	    services->scan_ns - service->sighted_ns < RETIRE_NS)
		return false;
	status = kernel_status(services->kernel, service->slot);
	return !status.connections && status.override == LC_OVERRIDE_AUTO;
}

struct snapshot services_list(const struct services *services)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return (struct snapshot){
		.unix_ms = now.tv_sec * 1000 + now.tv_nsec / (long)NS_PER_MS,
		.ports_over_limit = services->ports_over_limit,
		.cost = kernel_own_cost(services->kernel),
		.row_count = services->count,
		.rows = services->rows,
	};
}

struct snapshot services_snapshot(struct services *services, bool last)
{
	struct snapshot snapshot = services_list(services);
	uint64_t now_ns = monotonic_ns();

	snapshot.elapsed_ns = now_ns - services->read_ns;
	services->read_ns = now_ns;
	for (size_t i = 0; i < services->count; i++) {
		struct service *service = &services->items[i];

		service->is_finished = may_retire(services, service);
		kernel_read_row(services->kernel, service->slot, now_ns - service->read_ns, last,
		                &services->rows[i]);
		service->read_ns = now_ns;
	}
	return snapshot;
}

static struct lc_service *gated_service(struct services *services, uint64_t id)
{
	for (size_t i = 0; i < services->count; i++)
		if (services->rows[i].id == id && services->rows[i].has_gate)
			return kernel_service(services->kernel, services->items[i].slot);
	return NULL;
}

bool services_set_override(struct services *services, uint64_t id, enum lc_override override)
{
	struct lc_service *service = gated_service(services, id);

	if (service)
		lc_set_override(service, override);
	return service;
}

bool services_set_threshold(struct services *services, uint64_t id, uint64_t threshold_ns)
{
	const struct lc_service *service = gated_service(services, id);

	if (!service || (threshold_ns && threshold_ns < MIN_THRESHOLD_NS))
		return false;
	__atomic_store_n(&kernel_service(services->kernel, service->source)->threshold_ns,
	                 threshold_ns, __ATOMIC_SEQ_CST);
	return true;
}

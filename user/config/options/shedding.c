/* Options of the gate. */
#include <string.h>

#include "config/networks.h"
#include "config/options/topic.h"
#include "kernel/gate_hook.h"

static bool take_shed_above(const struct given *given)
{
	struct shedding_settings *shedding = &given->section->settings.shedding;
	struct port_threshold threshold = {.threshold_ns = LC_AUTO};
	const char *text;

	if (!given_port_prefix(given, &threshold.port, &text) ||
	    (strcmp(text, "auto") != 0 &&
	     !option_duration(given->name, text, MIN_THRESHOLD_NS, &threshold.threshold_ns)) ||
	    !given_has_room(given, shedding->port_threshold_count, MAX_PORT_THRESHOLDS))
		return false;
	if (threshold.port)
		shedding->port_thresholds[shedding->port_threshold_count++] = threshold;
	else
		shedding->threshold_ns = threshold.threshold_ns;
	return true;
}

static bool take_shed_mode(const struct given *given)
{
	return given_choice(given, shed_mode_names, &given->config->shed_mode);
}

static bool take_shed_policy(const struct given *given)
{
	static const char *const policies[] = {LC_POLICIES(LC_POLICY_NAME) NULL};

	return given_choice(given, policies, &given->config->kernel.settings.policy);
}

static bool take_shed_order(const struct given *given)
{
	static const char *const orders[] = {"visits", "none", NULL};

	return given_choice(given, orders, &given->config->kernel.settings.shed_order);
}

static bool take_shed_port(const struct given *given)
{
	return given_ports(given, &given->section->shed_ports) &&
	       given_ports(given, &given->section->targets.ports);
}

static bool take_network(const struct given *given, enum lc_list which)
{
	struct client_list *list = &given->section->settings.shedding.lists[which];
	struct listed_network network = {0};
	const char *text;

	if (!given_port_prefix(given, &network.port, &text) ||
	    !given_has_room(given, list->count, MAX_LISTED))
		return false;
	if (!allow_parse(text, &network.key)) {
		log_message("%s takes a network such as 10.0.0.0/8 or fd00::/16, not '%s'",
		            given->name, text);
		return false;
	}
	list->items[list->count++] = network;
	return true;
}

static bool take_allow(const struct given *given)
{
	return take_network(given, LC_LIST_ALLOWED);
}

static bool take_shed_first(const struct given *given)
{
	return take_network(given, LC_LIST_SHED_FIRST);
}

static bool take_shed_requests(const struct given *given)
{
	given->section->settings.shedding.sheds_requests = true;
	return true;
}

static bool take_dry_run(const struct given *given)
{
	given->config->kernel.settings.dry_run = given->config->output.dry_run = true;
	return true;
}

static const struct watch_option options[] = {
	{"shed-above", "[PORT=]D", "shed if load takes latency above D, or auto (never)",
         take_shed_above, .scope = SCOPE_SERVICE},
	{"shed-mode", "M", "refuse: reset the SYN; delay: drop it (refuse)", take_shed_mode,
         .scope = SCOPE_GENERAL},
	{"shed-policy", "P", "limit: only if that helps; flag, codel, gradient (limit)",
         take_shed_policy, .scope = SCOPE_GENERAL},
	{"shed-order", "O", "visits: heavy, then new clients first; none (visits)", take_shed_order,
         .scope = SCOPE_GENERAL},
	{"shed-requests", NULL, "shed plain HTTP/1 requests with a 503, not connections",
         take_shed_requests, .scope = SCOPE_SERVICE},
	{"shed-port", "N", "gate port N by the --upstream latency; repeatable", take_shed_port,
         .scope = SCOPE_TARGET},
	{"shed-first", "[PORT=]CIDR", "clients that are shed before others; repeatable",
         take_shed_first, .scope = SCOPE_SERVICE},
	{"allow", "[PORT=]CIDR", "clients that are never shed; repeatable", take_allow,
         .scope = SCOPE_SERVICE},
	{"dry-run", NULL, "count what would be shed, and shed nothing", take_dry_run,
         .scope = SCOPE_GENERAL},
	{0},
};

static bool check_port_threshold(const struct section *section, uint16_t port, struct reason *why)
{
	const struct port_list *upstreams = &section->targets.upstreams;

	if (section->shed_ports.count && port_list_has(upstreams, port))
		return true;
	if (port_list_has(&section->shed_ports, port))
		return because(
			why, "port %u is gated on the upstream's forecast; write --shed-above %u=D",
			port, upstreams->items[0]);
	return targets_may_gate(&section->targets, port) ||
	       because(why, "--shed-above names port %u, which is not watched; add --port %u", port,
	               port);
}

static bool check_list(const struct section *section, enum lc_list which, const char *option,
                       struct reason *why)
{
	const struct client_list *list = &section->settings.shedding.lists[which];

	for (size_t i = 0; i < list->count; i++) {
		uint16_t port = list->items[i].port;

		if (port && !targets_may_gate(&section->targets, port))
			return because(why, "%s names port %u, which has no gate; add --port %u",
			               option, port, port);
	}
	return true;
}

static bool settle(struct watch_config *config, struct section *section, struct reason *why)
{
	const struct shedding_settings *shedding = &section->settings.shedding;
	const struct targets *targets = &section->targets;
	bool has_threshold = shedding->threshold_ns || shedding->port_threshold_count;

	if (section->shed_ports.count && targets->upstreams.count != 1)
		return because(
			why, "--shed-port needs exactly one --upstream, whose forecast it follows");
	if ((has_threshold || shedding->sheds_requests) && !targets_may_gate(targets, 0))
		return because(why, "%s needs a named target: %s",
		               has_threshold ? "--shed-above" : "--shed-requests",
		               targets->upstreams.count
		                       ? "add --shed-port for the port to gate"
		                       : "add --port, --pid, --process or --container");
	for (size_t i = 0; i < shedding->port_threshold_count; i++)
		if (!check_port_threshold(section, shedding->port_thresholds[i].port, why))
			return false;
	if (!check_list(section, LC_LIST_ALLOWED, "--allow", why) ||
	    !check_list(section, LC_LIST_SHED_FIRST, "--shed-first", why))
		return false;
	if (shedding->lists[LC_LIST_SHED_FIRST].count &&
	    config->kernel.settings.policy != LC_POLICY_LIMIT)
		return because(why, "--shed-first needs --shed-policy limit: the others treat all "
		                    "clients alike");
	config->needs_request_gate |= shedding->sheds_requests;
	config->needs_gate |= has_threshold || section->shed_ports.count ||
	                      shedding->sheds_requests || config->shed_mode != SHED_REFUSE;
	return true;
}

static uint64_t threshold_for(const struct shedding_settings *shedding, uint32_t port)
{
	for (size_t i = shedding->port_threshold_count; i--;)
		if (shedding->port_thresholds[i].port == port)
			return shedding->port_thresholds[i].threshold_ns;
	return shedding->threshold_ns;
}

static bool apply_list(const struct placement *placement, enum lc_list which, struct reason *why)
{
	const struct client_list *list = &placement->section->settings.shedding.lists[which];
	const struct lc_service *service = kernel_service(placement->kernel, placement->slot);
	struct lc_allow_key networks[MAX_LISTED];
	size_t count = 0;
	int error;

	for (size_t i = 0; service->has_gate && i < list->count; i++)
		if (!list->items[i].port || list->items[i].port == service->key.port)
			networks[count++] = list->items[i].key;
	error = kernel_gate_set_list(placement->kernel, placement->slot, which, networks, count);
	return !error || because(why, "cannot store the lists of clients of port %u: %s",
	                         service->key.port, strerror(-error));
}

static bool apply(const struct placement *placement, struct reason *why)
{
	const struct section *section = placement->section;
	struct lc_service *service = kernel_service(placement->kernel, placement->slot);
	bool follows = service->has_gate && placement->upstream_slot != NO_SLOT &&
	               port_list_has(&section->shed_ports, (uint16_t)service->key.port);
	bool drives =
		service->key.side == LC_UPSTREAM || placement->slot == placement->upstream_slot
			? section->shed_ports.count > 0
			: service->has_gate && !follows;

	kernel_gate_brief(placement->kernel, placement->slot);
	/* First, so that no client is shed that should not be. */
	if (!apply_list(placement, LC_LIST_ALLOWED, why) ||
	    !apply_list(placement, LC_LIST_SHED_FIRST, why))
		return false;
	__atomic_store_n(&service->threshold_ns,
	                 drives ? threshold_for(&section->settings.shedding, service->key.port) : 0,
	                 __ATOMIC_SEQ_CST);
	__atomic_store_n(&service->source, follows ? placement->upstream_slot : placement->slot,
	                 __ATOMIC_SEQ_CST);
	return true;
}

static void release(struct kernel *kernel, uint32_t slot)
{
	kernel_gate_set_list(kernel, slot, LC_LIST_ALLOWED, NULL, 0);
	kernel_gate_set_list(kernel, slot, LC_LIST_SHED_FIRST, NULL, 0);
}

const struct option_topic shedding_topic = {
	.heading = "Shedding (only on ports that you name)",
	.options = options,
	.settle = settle,
	.apply = apply,
	.release = release,
};

/* Options of the gate. */
#include "watch/allow.h"
#include "watch/options/topic.h"

static bool take_shed_above(const struct given *given)
{
	struct shedding_settings *shedding = &given->section->settings.shedding;
	struct port_threshold threshold;
	const char *text;

	if (!given_port_prefix(given, &threshold.port, &text) ||
	    !option_duration(given->name, text, MIN_THRESHOLD_NS, &threshold.threshold_ns) ||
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
	static const char *const policies[] = {"limit", "flag", NULL};

	return given_choice(given, policies, &given->config->kernel.settings.policy);
}

static bool take_shed_port(const struct given *given)
{
	return given_ports(given, &given->section->shed_ports) &&
	       given_ports(given, &given->section->targets.ports);
}

static bool take_allow(const struct given *given)
{
	struct shedding_settings *shedding = &given->section->settings.shedding;
	struct lc_allow_key key;
	const char *text;
	uint16_t port;

	if (!given_port_prefix(given, &port, &text) ||
	    !given_has_room(given, shedding->allowed_count, MAX_ALLOWED))
		return false;
	if (!allow_parse(text, &key)) {
		log_message("%s takes a network such as 10.0.0.0/8 or fd00::/16, not '%s'",
		            given->name, text);
		return false;
	}
	key.port = port;
	shedding->allowed[shedding->allowed_count++] = key;
	return true;
}

static bool take_dry_run(const struct given *given)
{
	given->config->kernel.settings.dry_run = given->config->output.dry_run = true;
	return true;
}

static const struct watch_option options[] = {
	{"shed-above", "[PORT=]D", "forecast above which new connections are shed (never)",
         take_shed_above, .scope = SCOPE_SERVICE},
	{"shed-mode", "M", "refuse: reset the SYN; delay: drop it (refuse)", take_shed_mode,
         .scope = SCOPE_GENERAL},
	{"shed-policy", "P", "limit: shed the excess; flag: shed all (limit)", take_shed_policy,
         .scope = SCOPE_GENERAL},
	{"shed-port", "N", "gate port N on the --upstream forecast; repeatable", take_shed_port,
         .scope = SCOPE_TARGET},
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

static bool settle(struct watch_config *config, struct section *section, struct reason *why)
{
	const struct shedding_settings *shedding = &section->settings.shedding;
	const struct targets *targets = &section->targets;
	bool has_threshold = shedding->threshold_ns || shedding->port_threshold_count;

	if (section->shed_ports.count && targets->upstreams.count != 1)
		return because(
			why, "--shed-port needs exactly one --upstream, whose forecast it follows");
	if (has_threshold && !targets_may_gate(targets, 0))
		return because(why, "--shed-above needs a named target: %s",
		               targets->upstreams.count ? "add --shed-port for the port to gate"
		                                        : "add --port, --pid or --process");
	for (size_t i = 0; i < shedding->port_threshold_count; i++)
		if (!check_port_threshold(section, shedding->port_thresholds[i].port, why))
			return false;
	for (size_t i = 0; i < shedding->allowed_count; i++) {
		uint16_t port = shedding->allowed[i].port;

		if (port && !targets_may_gate(targets, port))
			return because(why,
			               "--allow names port %u, which has no gate; add --port %u",
			               port, port);
	}
	config->needs_gate |=
		has_threshold || section->shed_ports.count || config->shed_mode != SHED_REFUSE;
	config->kernel.allowed = shedding->allowed;
	config->kernel.allowed_count = (uint32_t)shedding->allowed_count;
	return true;
}

static uint64_t threshold_for(const struct shedding_settings *shedding, uint32_t port)
{
	for (size_t i = shedding->port_threshold_count; i--;)
		if (shedding->port_thresholds[i].port == port)
			return shedding->port_thresholds[i].threshold_ns;
	return shedding->threshold_ns;
}

static bool apply(const struct placement *placement, struct reason *why __attribute__((unused)))
{
	const struct section *section = placement->section;
	struct lc_service *service = kernel_service(placement->kernel, placement->slot);
	bool follows = service->has_gate && placement->upstream_slot != NO_SLOT &&
	               port_list_has(&section->shed_ports, (uint16_t)service->key.port);
	bool drives = service->key.side == LC_UPSTREAM ? section->shed_ports.count > 0
	                                               : service->has_gate && !follows;

	__atomic_store_n(&service->threshold_ns,
	                 drives ? threshold_for(&section->settings.shedding, service->key.port) : 0,
	                 __ATOMIC_SEQ_CST);
	__atomic_store_n(&service->source, follows ? placement->upstream_slot : placement->slot,
	                 __ATOMIC_SEQ_CST);
	return true;
}

const struct option_topic shedding_topic = {
	.heading = "Shedding (only on ports that you name)",
	.options = options,
	.settle = settle,
	.apply = apply,
};

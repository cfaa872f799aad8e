/* Options that tell requests apart. */
#include <string.h>

#include "config/options/topic.h"
#include "kernel/kinds.h"

#define MAX_TOP LC_MAX_HELD

static bool take_protocol(const struct given *given)
{
	static const char *const names[] = {"auto",     "turns", "http",    "http2", "redis",
	                                    "postgres", "mysql", "fastcgi", "uwsgi", NULL};
	static const enum lc_protocol protocols[] = {LC_OTHER, LC_OTHER,   LC_HTTP,
	                                             LC_HTTP2, LC_REDIS,   LC_POSTGRES,
	                                             LC_MYSQL, LC_FASTCGI, LC_UWSGI};
	struct request_settings *requests = &given->section->settings.requests;
	const char *text;
	uint16_t port;
	int choice;

	if (!given_port_prefix(given, &port, &text) ||
	    !option_choice(given->name, text, names, &choice) ||
	    !given_has_room(given, requests->protocol_count, MAX_PORT_PROTOCOLS))
		return false;
	requests->protocols[requests->protocol_count++] =
		(struct port_protocol){port, choice ? lc_all_protocols_but(protocols[choice]) : 0};
	return true;
}

static bool take_by(const struct given *given)
{
	static const char *const names[] = {"kind", "client", NULL};
	unsigned type;

	if (!given_choice(given, names, &type))
		return false;
	given->config->output.by[type] = true;
	return true;
}

static bool take_top(const struct given *given)
{
	uint64_t top;

	if (!option_count(given->name, given->text, 1, MAX_TOP, &top))
		return false;
	given->config->output.top = (uint32_t)top;
	return true;
}

static bool take_rule(const struct given *given, enum lc_rule_type type)
{
	struct request_settings *requests = &given->section->settings.requests;
	struct rule rule = {.type = type, .pattern = given->text};
	size_t digits = strspn(given->text, "0123456789");
	struct reason why;

	/* A pattern may hold an equals sign of its own. */
	if (digits && given->text[digits] == '=' &&
	    !given_port_prefix(given, &rule.port, &rule.pattern))
		return false;
	if (!rule_check(&rule, &why)) {
		log_message("%s %s", given->name, why.text);
		return false;
	}
	if (requests->rule_count == MAX_RULES) {
		log_message("--select, --ignore and --route can be given at most %d times in all",
		            MAX_RULES);
		return false;
	}
	requests->rules[requests->rule_count++] = rule;
	return true;
}

static bool take_select(const struct given *given)
{
	return take_rule(given, LC_RULE_SELECT);
}

static bool take_ignore(const struct given *given)
{
	return take_rule(given, LC_RULE_IGNORE);
}

static bool take_route(const struct given *given)
{
	return take_rule(given, LC_RULE_ROUTE);
}

static bool take_inside_tls(const struct given *given)
{
	given->config->kernel.settings.inside_tls = true;
	return true;
}

static const struct watch_option options[] = {
	{"protocol", "[PORT=]P",
         "auto, turns, http, http2, fastcgi, uwsgi, redis, postgres or mysql", take_protocol,
         .scope = SCOPE_SERVICE},
	{"inside-tls", NULL, "decode TLS inside a server on OpenSSL or Go", take_inside_tls,
         .scope = SCOPE_GENERAL},
	{"by", "kind|client", "also a row for each kind of request, or client; repeatable", take_by,
         .scope = SCOPE_GENERAL},
	{"top", "N", "rows of --by for a service; the rest are (other) (20)", take_top,
         .scope = SCOPE_GENERAL},
	{"select", "[PORT=]GLOB", "measure and shed by these kinds only; repeatable", take_select,
         .scope = SCOPE_SERVICE},
	{"ignore", "[PORT=]GLOB", "leave these kinds out of that; repeatable", take_ignore,
         .scope = SCOPE_SERVICE},
	{"route", "[PORT=]PATH", "one kind for paths like /users/:name/posts; repeatable",
         take_route, .scope = SCOPE_SERVICE},
	{0},
};

static bool check_port(const struct targets *targets, uint16_t port, const char *name,
                       struct reason *why)
{
	bool all_named = targets->ports.count + targets->upstreams.count > 0 &&
	                 !targets_name_processes(targets);

	return !port || !all_named || port_list_has(&targets->ports, port) ||
	       port_list_has(&targets->upstreams, port) ||
	       because(why, "%s names port %u, which is not watched; add --port %u", name, port,
	               port);
}

static bool settle(struct watch_config *config, struct section *section, struct reason *why)
{
	static const char *const names[] = {NULL, "--route", "--ignore", "--select"};
	const struct request_settings *requests = &section->settings.requests;
	struct lc_kinds_settings *kinds = &config->kernel.settings.kinds;
	const struct output_options *output = &config->output;
	struct lc_rules set;

	kinds->counts_kinds = output->by[PART_KIND] || output->format == FORMAT_TUI;
	kinds->counts_clients = output->by[PART_CLIENT] || output->format == FORMAT_TUI;
	kinds->has_rules |= config->reloads || requests->rule_count;
	config->kernel.settings.has_kinds = kinds->counts_kinds || kinds->has_rules;
	config->kernel.settings.has_clients = kinds->counts_clients;
	if (output->top && !kinds->counts_kinds && !kinds->counts_clients)
		return because(why, "--top limits the rows of --by; add --by kind or --by client");
	for (size_t i = 0; i < requests->protocol_count; i++)
		if (!check_port(&section->targets, requests->protocols[i].port, "--protocol", why))
			return false;
	for (size_t i = 0; i < requests->rule_count; i++) {
		const struct rule *rule = &requests->rules[i];

		if (!check_port(&section->targets, rule->port, names[rule->type], why))
			return false;
		if (!rules_compile(requests->rules, requests->rule_count, rule->port, &set))
			return because(
				why,
				"a service's --select, --ignore and --route can take %d bytes "
				"in all, and a route counts twice",
				LC_RULE_BYTES);
	}
	return true;
}

/* The last --protocol for this port wins, or else the last one for all ports. */
static uint8_t unwanted_for(const struct request_settings *requests, uint16_t port)
{
	struct port_protocol chosen = {0};

	for (size_t i = 0; i < requests->protocol_count; i++)
		if (requests->protocols[i].port == port ||
		    requests->protocols[i].port == chosen.port)
			chosen = requests->protocols[i];
	return chosen.unwanted;
}

static bool apply(const struct placement *placement, struct reason *why)
{
	const struct request_settings *requests = &placement->section->settings.requests;
	struct lc_service *service = kernel_service(placement->kernel, placement->slot);
	uint16_t port = (uint16_t)service->key.port;
	struct lc_rules set;

	service->unwanted = unwanted_for(requests, port);
	rules_compile(requests->rules, requests->rule_count, port, &set);
	return kinds_apply(placement->kernel, placement->slot, &set, why);
}

const struct option_topic requests_topic = {
	.heading = "Requests",
	.options = options,
	.settle = settle,
	.apply = apply,
	.release = kinds_release,
};

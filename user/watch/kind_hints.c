#include "watch/kind_hints.h"

#include <inttypes.h>

#include "watch/service_table.h"

/* Replies that must have been seen before a hint. A kind that is merely rare needs more. */
#define REPLIES_TO_KNOW_PROTOCOL 10
#define REPLIES_TO_MISS_A_KIND   100

_Static_assert(MAX_RULES <= 64, "a rule has a bit in rules_judged");

static uint64_t all_replies(const struct kinds_traffic *traffic)
{
	uint64_t count = 0;

	for (int protocol = 0; protocol < LC_PROTOCOL_COUNT; protocol++)
		count += traffic->replies[protocol];
	return count;
}

/* The commonest one that is decoded; if none is, LC_TLS or LC_OTHER. */
static enum lc_protocol main_protocol(const struct kinds_traffic *traffic)
{
	enum lc_protocol best = LC_HTTP;

	for (enum lc_protocol protocol = LC_HTTP; protocol < LC_PROTOCOL_COUNT; protocol++)
		if (traffic->replies[protocol] > traffic->replies[best])
			best = protocol;
	if (traffic->replies[best])
		return best;
	return traffic->replies[LC_TLS] > traffic->replies[LC_OTHER] ? LC_TLS : LC_OTHER;
}

static bool can_match_traffic(const struct rule *rule, const struct kinds_traffic *traffic)
{
	for (enum lc_protocol protocol = 0; protocol < LC_PROTOCOL_COUNT; protocol++)
		if (traffic->replies[protocol] && glob_can_match(rule->pattern, protocol))
			return true;
	return false;
}

static bool applies_to(const struct rule *rule, const struct service *service)
{
	return rule->type != LC_RULE_ROUTE && (!rule->port || rule->port == service->endpoint.port);
}

/* With a web server and a database in one watch, `--ignore /healthz` is meant for the former. */
static bool is_meant_for_another(const struct service_table *table, const struct service *service,
                                 const struct rule *rule)
{
	for (size_t i = 0; i < table->count; i++) {
		const struct service *other = table->items[i];
		struct kinds_traffic traffic;

		if (!other->ns || other->section != service->section || !applies_to(rule, other))
			continue;
		traffic = kinds_traffic_read(table->kernel, other->slot);
		if (can_match_traffic(rule, &traffic))
			return true;
	}
	return false;
}

static const char *explain_kinds(enum lc_protocol protocol, const struct watch_config *config)
{
	switch (protocol) {
	case LC_OTHER:
		return "the traffic is not decoded, so its only kind is (turn)";
	case LC_TLS:
		return config->kernel.settings.inside_tls
		               ? "the traffic is TLS that --inside-tls does not reach, so its only "
		                 "kind is (turn)"
		               : "the traffic is TLS, so its only kind is (turn); --inside-tls "
		                 "decodes it if the server uses OpenSSL";
	case LC_REDIS:
		return "the traffic is Redis, whose kinds are commands in capitals, such as 'GET'";
	case LC_POSTGRES:
	case LC_MYSQL:
		return "the traffic is SQL, whose kinds are a verb in capitals and a table, such "
		       "as "
		       "'SELECT orders'";
	default:
		return "the traffic is HTTP, whose kinds are a method and a path, such as "
		       "'GET /users/*'";
	}
}

static void check_rule(const struct service_table *table, struct service *service,
                       const struct rule *rule, const struct kinds_traffic *traffic)
{
	bool selects = rule->type == LC_RULE_SELECT;
	bool *told = selects ? &service->kind_hints.told_select : &service->kind_hints.told_ignore;
	enum lc_protocol protocol = main_protocol(traffic);

	if (*told || can_match_traffic(rule, traffic) ||
	    (protocol != LC_TLS && is_meant_for_another(table, service, rule)))
		return;
	*told = true;
	log_message("%s: %s '%s' matches nothing: %s", service_describe(service).text,
	            selects ? "--select" : "--ignore", rule->pattern,
	            explain_kinds(protocol, table->config));
}

static void check_selection(struct service *service, const struct kinds_traffic *traffic)
{
	struct kind_hints *hints = &service->kind_hints;
	uint64_t set_aside = traffic->set_aside - hints->at_reload.set_aside;

	if (hints->told_select || set_aside < REPLIES_TO_MISS_A_KIND ||
	    all_replies(traffic) - traffic->set_aside >
	            all_replies(&hints->at_reload) - hints->at_reload.set_aside)
		return;
	hints->told_select = true;
	log_message("%s: --select has let none of %" PRIu64 " requests into the row so far; "
	            "--by kind lists their kinds",
	            service_describe(service).text, set_aside);
}

static void tell_unnamed(struct service *service, const struct kinds_traffic *traffic,
                         bool has_globs)
{
	enum lc_protocol protocol = main_protocol(traffic);

	if (service->kind_hints.told_unnamed || !traffic->unnamed || protocol < LC_HTTP)
		return;
	service->kind_hints.told_unnamed = true;
	if (protocol == LC_POSTGRES || protocol == LC_MYSQL)
		log_message(
			"%s: statements that were prepared before latcast attached show at most "
			"their verb, as in 'SELECT (unknown)'%s; to see their tables, have the "
			"clients reconnect",
			service_describe(service).text,
			has_globs ? ", so a pattern that names a table misses them" : "");
	else
		log_message("%s: HTTP/2 paths that a connection first sent before latcast attached "
		            "show as (unknown)%s; to see them, have the clients reconnect",
		            service_describe(service).text,
		            has_globs ? ", so a pattern that names a path misses them" : "");
}

void kind_hints_give(const struct service_table *table, struct service *service)
{
	struct kind_hints *hints = &service->kind_hints;
	const struct request_settings *requests;
	bool has_globs = false, selects = false;
	struct kinds_traffic traffic;

	if (!table->config->kernel.settings.has_kinds || service->section == NO_SECTION)
		return;
	traffic = kinds_traffic_read(table->kernel, service->slot);
	if (hints->config && hints->config != table->config) {
		hints->at_reload = traffic;
		hints->rules_judged = 0;
		hints->told_select = hints->told_ignore = false;
	}
	hints->config = table->config;
	requests = &table->config->sections[service->section]->settings.requests;
	for (size_t i = 0; i < requests->rule_count; i++) {
		const struct rule *rule = &requests->rules[i];

		if (!applies_to(rule, service))
			continue;
		has_globs = true;
		selects |= rule->type == LC_RULE_SELECT;
		if (hints->rules_judged >> i & 1 ||
		    all_replies(&traffic) < REPLIES_TO_KNOW_PROTOCOL)
			continue;
		hints->rules_judged |= 1ULL << i;
		check_rule(table, service, rule, &traffic);
	}
	if (selects)
		check_selection(service, &traffic);
	tell_unnamed(service, &traffic, has_globs);
}

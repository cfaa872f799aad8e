#include "config/config.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "config/options/topic.h"
#include "util/text.h"
#include "util/units.h"

#define DEFAULT_SERVICES    512
#define DEFAULT_CONNECTIONS 131072

static size_t entry_count(const struct watch_config *config)
{
	return config->file.count + config->command_line->count;
}

/* The command line comes last, so that it wins. */
static const struct entry *entry_at(const struct watch_config *config, size_t i)
{
	return i < config->file.count ? &config->file.items[i]
	                              : &config->command_line->items[i - config->file.count];
}

static void point_at(const struct watch_config *config, const struct entry *entry)
{
	entries_point_at(entry->line ? config->path : NULL, entry->line);
}

static bool take(struct watch_config *config, struct section *section, const struct entry *entry)
{
	char name[32];

	snprintf(name, sizeof(name), "%s%s", entry->line ? "" : "--", entry->option->name);
	point_at(config, entry);
	return entry->option->take(&(struct given){name, entry->text, config, section});
}

static bool take_all(struct watch_config *config, struct section *section, size_t index,
                     enum option_scope scope)
{
	for (size_t i = 0; i < entry_count(config); i++) {
		const struct entry *entry = entry_at(config, i);

		if (entry->section == index && entry->option->scope == scope &&
		    !take(config, section, entry))
			return false;
	}
	return true;
}

static bool is_default(const struct entry *entry)
{
	return entry->section == GENERAL_SECTION && entry->option->scope == SCOPE_SERVICE;
}

/* A default under [latcast] applies only to the sections in which it has a meaning. */
static bool suits(const struct entry *entry, const struct targets *targets)
{
	uint16_t port;

	if (!option_has_port_prefix(entry->option, entry->text))
		return topic_of(entry->option) != &shedding_topic || targets_may_gate(targets, 0);
	port = (uint16_t)strtoul(entry->text, NULL, 10);
	return targets_may_gate(targets, port) || port_list_has(&targets->upstreams, port) ||
	       (targets_are_empty(targets) && topic_of(entry->option) != &shedding_topic);
}

static bool take_defaults(struct watch_config *config, struct section *section)
{
	for (size_t i = 0; i < entry_count(config); i++) {
		const struct entry *entry = entry_at(config, i);

		if (is_default(entry) &&
		    (!config->file.heading_count || suits(entry, &section->targets)) &&
		    !take(config, section, entry))
			return false;
	}
	return true;
}

static bool check_defaults(struct watch_config *config)
{
	struct section *scratch = calloc(1, sizeof(*scratch));
	bool valid = scratch && take_all(config, scratch, GENERAL_SECTION, SCOPE_SERVICE);

	free(scratch);
	for (size_t i = 0; valid && i < entry_count(config); i++) {
		const struct entry *entry = entry_at(config, i);

		valid = !is_default(entry);
		for (size_t j = 0; !valid && j < config->section_count; j++)
			valid = suits(entry, config->targets[j]);
		point_at(config, entry);
		if (!valid)
			log_message("%s %s applies to no service, as no section names such a port",
			            entry->option->name, entry->text ? entry->text : "");
	}
	return valid;
}

static bool is_same_netns(const struct targets *a, const struct targets *b)
{
	return a->everywhere == b->everywhere && !a->container_count && !b->container_count &&
	       strcmp(a->netns ? a->netns : "", b->netns ? b->netns : "") == 0;
}

static uint16_t shared_port(const struct targets *a, const struct targets *b)
{
	for (size_t i = 0; i < a->ports.count; i++)
		if (port_list_has(&b->ports, a->ports.items[i]))
			return a->ports.items[i];
	for (size_t i = 0; i < a->upstreams.count; i++)
		if (a->upstreams.items[i] && port_list_has(&b->upstreams, a->upstreams.items[i]))
			return a->upstreams.items[i];
	for (size_t i = 0; i < a->endpoint_count; i++)
		for (size_t j = 0; j < b->endpoint_count; j++)
			if (a->endpoints[i].port == b->endpoints[j].port &&
			    address_equals(a->endpoints[i].address, b->endpoints[j].address))
				return a->endpoints[i].port;
	return 0;
}

static bool settle_section(struct watch_config *config, struct section *section, struct reason *why)
{
	const struct targets *targets = &section->targets;

	if (section->heading.line && targets_are_empty(targets) && !targets->netns &&
	    !targets->everywhere)
		return because(why, "nothing is named; add port, unix, process, container, pid, "
		                    "upstream, netns or all");
	for (size_t i = 0; config->sections[i] != section; i++) {
		uint16_t port = is_same_netns(targets, config->targets[i])
		                        ? shared_port(targets, config->targets[i])
		                        : 0;

		if (port)
			return because(why, "port %u is in section [%s] already", port,
			               config->sections[i]->heading.name);
	}
	for (const struct option_topic *const *topic = option_topics; *topic; topic++)
		if ((*topic)->settle && !(*topic)->settle(config, section, why))
			return false;
	return true;
}

static bool add_section(struct watch_config *config, size_t index)
{
	struct section *section = calloc(1, sizeof(*section));
	struct reason why;

	if (!section) {
		log_message("out of memory");
		return false;
	}
	config->sections[config->section_count] = section;
	config->targets[config->section_count++] = &section->targets;
	if (index != GENERAL_SECTION)
		section->heading = config->file.headings[index];
	if (!take_all(config, section, index, SCOPE_TARGET) || !take_defaults(config, section) ||
	    (index != GENERAL_SECTION && !take_all(config, section, index, SCOPE_SERVICE)))
		return false;
	if (settle_section(config, section, &why))
		return true;
	entries_point_at(config->file.count || section->heading.line ? config->path : NULL,
	                 section->heading.line);
	if (section->heading.line)
		log_message("in [%s]: %s", section->heading.name, why.text);
	else
		log_message("%s", why.text);
	return false;
}

static bool add_sections(struct watch_config *config)
{
	bool has_own_targets = !config->file.heading_count;

	for (size_t i = 0; i < config->file.heading_count; i++)
		if (!add_section(config, i))
			return false;
	for (size_t i = 0; i < entry_count(config); i++)
		has_own_targets |= entry_at(config, i)->section == GENERAL_SECTION &&
		                   entry_at(config, i)->option->scope == SCOPE_TARGET;
	return (!has_own_targets || add_section(config, GENERAL_SECTION)) &&
	       (!config->file.heading_count || check_defaults(config));
}

static bool settle(struct watch_config *config)
{
	struct lc_settings *settings = &config->kernel.settings;
	const struct targets *first = config->targets[0];
	size_t named = 0;

	entries_point_at(config->file.count ? config->path : NULL, 0);
	if (settings->tick_ns >= settings->smoother.reset_ns) {
		log_message("--tick (%s) must be shorter than --reset (%s)",
		            format_duration((double)settings->tick_ns).text,
		            format_duration((double)settings->smoother.reset_ns).text);
		return false;
	}
	for (size_t i = 0; i < config->section_count; i++)
		named += targets_port_count(config->targets[i]) + config->targets[i]->unix_count +
		         config->targets[i]->upstreams.count;
	if (named > config->kernel.max_services) {
		log_message("%zu ports are named, but the limit is %u; raise --max-services", named,
		            config->kernel.max_services);
		return false;
	}
	/* Only these targets can add services later; a namespace may be replaced under its name. */
	if (named && !config->reloads && !targets_name_processes(first) && !first->netns &&
	    !first->everywhere)
		config->kernel.max_services = (uint32_t)named;
	settings->has_upstreams |= config->reloads;

	if (config->file.heading_count)
		snprintf(config->subject, sizeof(config->subject), "the services of %s",
		         config->path);
	else
		targets_describe(first, config->subject, sizeof(config->subject));
	text_make_printable(config->subject);
	config->output.subject = config->subject;
	return true;
}

struct watch_config *watch_config_build(const struct entries *command_line, const char *path,
                                        struct entries *file)
{
	struct watch_config *config = calloc(1, sizeof(*config));
	bool fits;

	if (!config) {
		log_message("out of memory");
		entries_free(file);
		return NULL;
	}
	config->command_line = command_line;
	config->file = *file;
	config->path = path;
	config->reloads = path != NULL;
	config->kernel = (struct kernel_options){
		.settings = {.smoother = default_smoother, .tick_ns = 10 * NS_PER_MS},
		.max_services = DEFAULT_SERVICES,
		.max_connections = DEFAULT_CONNECTIONS,
	};
	config->output.format = isatty(STDOUT_FILENO) ? FORMAT_TUI : FORMAT_TABLE;
	config->output.interval_ns = NS_PER_S;
	fits = take_all(config, NULL, GENERAL_SECTION, SCOPE_GENERAL) && add_sections(config) &&
	       settle(config);
	entries_point_at(NULL, 0);
	if (fits)
		return config;
	watch_config_free(config);
	return NULL;
}

static struct watch_config *load(const struct entries *command_line, const char *path, bool again)
{
	struct entries file = {0};

	if (!path || entries_read_file(&file, path, again))
		return watch_config_build(command_line, path, &file);
	entries_free(&file);
	return NULL;
}

struct watch_config *watch_config_load(const struct entries *command_line, const char *path)
{
	return load(command_line, path, false);
}

/* A general entry of `file` that `other` lacks. */
static const struct entry *general_change(const struct entries *file, const struct entries *other)
{
	for (size_t i = 0; i < file->count; i++) {
		const struct entry *entry = &file->items[i];
		bool is_there = entry->option->scope != SCOPE_GENERAL;

		for (size_t j = 0; !is_there && j < other->count; j++)
			is_there = other->items[j].option == entry->option &&
			           (!entry->text || strcmp(entry->text, other->items[j].text) == 0);
		if (!is_there)
			return entry;
	}
	return NULL;
}

/* All or nothing: a new threshold without its new dry-run would refuse real clients. */
struct watch_config *watch_config_reload(const struct watch_config *running)
{
	struct watch_config *config = load(running->command_line, running->path, true);
	const struct entry *added, *removed;

	if (!config)
		return NULL;
	added = general_change(&config->file, &running->file);
	removed = general_change(&running->file, &config->file);
	if (!added && !removed)
		return config;
	entries_point_at(config->path, added ? added->line : 0);
	log_message("changing %s takes a restart", (added ? added : removed)->option->name);
	entries_point_at(NULL, 0);
	watch_config_free(config);
	return NULL;
}

void watch_config_free(struct watch_config *config)
{
	if (!config)
		return;
	for (size_t i = 0; i < config->section_count; i++)
		free(config->sections[i]);
	entries_free(&config->file);
	free(config);
}

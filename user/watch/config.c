#include "watch/config.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "util/text.h"
#include "util/units.h"
#include "watch/options/topic.h"

#define PORTS_LISTED        4
#define DEFAULT_SERVICES    512
#define DEFAULT_CONNECTIONS 131072

void watch_config_init(struct watch_config *config)
{
	config->kernel = (struct kernel_options){
		.settings = {.smoother = default_smoother, .tick_ns = 10 * NS_PER_MS},
		.max_services = DEFAULT_SERVICES,
		.max_connections = DEFAULT_CONNECTIONS,
	};
	config->output.format = isatty(STDOUT_FILENO) ? FORMAT_TUI : FORMAT_TABLE;
	config->output.interval_ns = NS_PER_S;
}

static void list_ports(FILE *out, const char *kind, const struct port_list *list)
{
	const char *comma = ftell(out) ? ", " : "";

	if (list->count > PORTS_LISTED) {
		fprintf(out, "%s%zu %ss", comma, list->count, kind);
		return;
	}
	for (size_t i = 0; i < list->count; i++)
		if (i)
			fprintf(out, ", %u", list->items[i]);
		else
			fprintf(out, "%s%s%s %u", comma, kind, list->count > 1 ? "s" : "",
			        list->items[i]);
}

static void describe(struct watch_config *config)
{
	const struct targets *targets = &config->section.targets;
	FILE *out = fmemopen(config->subject, sizeof(config->subject) - 1, "w");

	config->output.subject = config->subject;
	if (!out)
		return;
	if (targets_are_empty(targets))
		fputs("every listening port", out);
	list_ports(out, "port", &targets->ports);
	list_ports(out, "upstream port", &targets->upstreams);
	if (targets->netns)
		fprintf(out, " in %s", targets->netns);
	for (size_t i = 0; i < targets->pid_count; i++)
		fprintf(out, "%sprocess %d", ftell(out) ? ", " : "", targets->pids[i]);
	for (size_t i = 0; i < targets->name_count; i++)
		fprintf(out, "%sprocess %s", ftell(out) ? ", " : "", targets->names[i]);
	fclose(out);
	text_make_printable(config->subject);
}

bool watch_config_settle(struct watch_config *config, struct reason *why)
{
	const struct targets *targets = &config->section.targets;
	struct lc_settings *settings = &config->kernel.settings;
	size_t named = targets->ports.count + targets->upstreams.count;

	if (settings->tick_ns >= settings->smoother.reset_ns)
		return because(why, "--tick (%s) must be shorter than --reset (%s)",
		               format_duration((double)settings->tick_ns).text,
		               format_duration((double)settings->smoother.reset_ns).text);
	if (named > config->kernel.max_services)
		return because(why,
		               "%zu ports are named, but the limit is %u; raise --max-services",
		               named, config->kernel.max_services);
	for (const struct option_topic *const *topic = option_topics; *topic; topic++)
		if ((*topic)->settle && !(*topic)->settle(config, &config->section, why))
			return false;

	/* Only these can bring more services: a namespace may be replaced under its name. */
	if (named && !targets_name_processes(targets) && !targets->netns)
		config->kernel.max_services = (uint32_t)named;
	describe(config);
	return true;
}

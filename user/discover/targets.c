#include "discover/targets.h"

#include <stdio.h>
#include <string.h>

#include "util/text.h"

#define PORTS_LISTED 4

bool port_list_has(const struct port_list *list, uint16_t port)
{
	for (size_t i = 0; i < list->count; i++)
		if (list->items[i] == port)
			return true;
	return false;
}

bool targets_are_empty(const struct targets *targets)
{
	return !targets_port_count(targets) && !targets->upstreams.count && !targets->unix_count &&
	       !targets_name_processes(targets);
}

bool targets_name_processes(const struct targets *targets)
{
	return targets->pid_count || targets->name_count || targets->container_count;
}

bool targets_name_pid(const struct targets *targets, pid_t pid)
{
	for (size_t i = 0; i < targets->pid_count; i++)
		if (targets->pids[i] == pid)
			return true;
	return false;
}

size_t targets_port_count(const struct targets *targets)
{
	return targets->ports.count + targets->endpoint_count;
}

struct endpoint targets_port(const struct targets *targets, size_t index)
{
	if (index < targets->ports.count)
		return (struct endpoint){.port = targets->ports.items[index]};
	return targets->endpoints[index - targets->ports.count];
}

bool targets_reach(const struct targets *targets, struct endpoint bound)
{
	for (size_t i = 0; i < targets->endpoint_count; i++)
		if (targets->endpoints[i].port == bound.port &&
		    addresses_overlap(targets->endpoints[i].address, bound.address))
			return true;
	return port_list_has(&targets->ports, bound.port);
}

bool targets_name_path(const struct targets *targets, const char *path)
{
	for (size_t i = 0; i < targets->unix_count; i++)
		if (strcmp(targets->unix_paths[i], path) == 0)
			return true;
	return false;
}

bool targets_may_gate(const struct targets *targets, uint16_t port)
{
	if (targets->pid_count || targets->name_count)
		return true;
	if (!targets_port_count(targets))
		return targets->container_count && !targets->unix_count;
	return !port || targets_reach(targets, (struct endpoint){.port = port});
}

static const char *comma(FILE *out)
{
	return ftell(out) ? ", " : "";
}

/* True if the ports are few enough to follow. */
static bool begin_list(FILE *out, const char *kind, size_t count)
{
	if (count > PORTS_LISTED)
		fprintf(out, "%s%zu %ss", comma(out), count, kind);
	else if (count)
		fprintf(out, "%s%s%s ", comma(out), kind, count > 1 ? "s" : "");
	return count <= PORTS_LISTED;
}

void targets_describe(const struct targets *targets, char *text, size_t size)
{
	FILE *out = fmemopen(text, size - 1, "w");

	text[0] = text[size - 1] = '\0';
	if (!out)
		return;
	if (targets_are_empty(targets))
		fputs("every listening port", out);
	if (begin_list(out, "port", targets_port_count(targets)))
		for (size_t i = 0; i < targets_port_count(targets); i++)
			fprintf(out, "%s%s", i ? ", " : "",
			        endpoint_format(targets_port(targets, i)).text);
	if (begin_list(out, "socket", targets->unix_count))
		for (size_t i = 0; i < targets->unix_count; i++)
			fprintf(out, "%s%s", i ? ", " : "", targets->unix_paths[i]);
	if (begin_list(out, "upstream port", targets->upstreams.count - !!targets->upstream_path))
		for (size_t i = 0, listed = 0; i < targets->upstreams.count; i++)
			if (targets->upstreams.items[i])
				fprintf(out, "%s%u", listed++ ? ", " : "",
				        targets->upstreams.items[i]);
	if (targets->upstream_path)
		fprintf(out, "%supstream socket %s", comma(out), targets->upstream_path);
	if (targets->netns || targets->everywhere)
		fprintf(out, " in %s", targets->netns ? targets->netns : "every namespace");
	for (size_t i = 0; i < targets->container_count; i++)
		fprintf(out, "%scontainer %s", !i && ftell(out) ? " of " : comma(out),
		        targets->containers[i]);
	for (size_t i = 0; i < targets->pid_count; i++)
		fprintf(out, "%sprocess %d", comma(out), targets->pids[i]);
	for (size_t i = 0; i < targets->name_count; i++)
		fprintf(out, "%sprocess %s", comma(out), targets->names[i]);
	fclose(out);
	text_make_printable(text);
}

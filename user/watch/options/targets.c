/* Options that say what to watch. */
#include <limits.h>

#include "watch/options/topic.h"

static bool take_port(const struct given *given)
{
	return given_ports(given, &given->section->targets.ports);
}

static bool take_pid(const struct given *given)
{
	struct targets *targets = &given->section->targets;
	uint64_t pid;

	if (!option_count(given->name, given->text, 1, INT_MAX, &pid) ||
	    !given_has_room(given, targets->pid_count, MAX_NAMED_PROCESSES))
		return false;
	targets->pids[targets->pid_count++] = (pid_t)pid;
	return true;
}

static bool take_process(const struct given *given)
{
	struct targets *targets = &given->section->targets;

	if (!given->text[0]) {
		log_message("%s takes a process's name, as 'ps -e' shows it", given->name);
		return false;
	}
	if (!given_has_room(given, targets->name_count, MAX_NAMED_PROCESSES))
		return false;
	targets->names[targets->name_count++] = given->text;
	return true;
}

static bool take_netns(const struct given *given)
{
	if (!given_has_room(given, given->section->targets.netns != NULL, 1))
		return false;
	given->section->targets.netns = given->text;
	return true;
}

static bool take_upstream(const struct given *given)
{
	return given_ports(given, &given->section->targets.upstreams);
}

static const struct watch_option options[] = {
	{"port", "N", "a server's TCP port; repeatable", take_port, .scope = SCOPE_TARGET,
         .letter = 'p'},
	{"pid", "P", "the ports that this process listens on; repeatable", take_pid,
         .scope = SCOPE_TARGET},
	{"process", "NAME", "the same for every process of this name; repeatable", take_process,
         .scope = SCOPE_TARGET},
	{"netns", "NAME|PATH", "the namespace of --port and --upstream (latcast's own)", take_netns,
         .scope = SCOPE_TARGET},
	{"upstream", "N", "round trips of outgoing connections to port N; repeatable",
         take_upstream, .scope = SCOPE_TARGET},
	{0},
};

static bool settle(struct watch_config *config, struct section *section, struct reason *why)
{
	const struct targets *targets = &section->targets;

	if (targets->netns && !targets->ports.count && !targets->upstreams.count &&
	    targets_name_processes(targets))
		return because(why, "--netns is for --port and --upstream; a process is watched in "
		                    "its own namespace");
	config->kernel.settings.has_upstreams |= targets->upstreams.count > 0;
	return true;
}

const struct option_topic targets_topic = {
	.heading = "What to watch (default: every listening port, as they come and go)",
	.options = options,
	.settle = settle,
};

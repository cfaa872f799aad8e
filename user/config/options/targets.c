/* Options that say what to watch. `gate` takes them too. */
#include <limits.h>
#include <string.h>

#include "config/options/topic.h"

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

static bool take_name(const struct given *given, const char *what, const char **names,
                      size_t *count)
{
	if (!given->text[0]) {
		log_message("%s takes %s", given->name, what);
		return false;
	}
	if (!given_has_room(given, *count, MAX_NAMED_PROCESSES))
		return false;
	names[(*count)++] = given->text;
	return true;
}

static bool take_process(const struct given *given)
{
	struct targets *targets = &given->section->targets;

	return take_name(given, "a process's name, as 'ps -e' shows it", targets->names,
	                 &targets->name_count);
}

static bool take_container(const struct given *given)
{
	struct targets *targets = &given->section->targets;

	return take_name(given, "a container's name or id", targets->containers,
	                 &targets->container_count);
}

static bool take_netns(const struct given *given)
{
	if (given->section->targets.netns) {
		log_message("%s can be given only once", given->name);
		return false;
	}
	given->section->targets.netns = given->text;
	return true;
}

static bool take_all(const struct given *given)
{
	given->section->targets.everywhere = true;
	return true;
}

static bool check_path(const struct given *given)
{
	if (given->text[0] && strlen(given->text) < UNIX_PATH_SIZE)
		return true;
	log_message("%s takes a socket's path, or @ and an abstract name, of up to %d bytes",
	            given->name, UNIX_NAME_BYTES);
	return false;
}

static bool take_unix(const struct given *given)
{
	struct targets *targets = &given->section->targets;

	return check_path(given) &&
	       (targets_name_path(targets, given->text) ||
	        take_name(given, "a path", targets->unix_paths, &targets->unix_count));
}

static bool take_upstream(const struct given *given)
{
	struct targets *targets = &given->section->targets;

	if (given->text[0] != '@' && !strchr(given->text, '/'))
		return given_ports(given, &targets->upstreams);
	if (targets->upstream_path) {
		log_message("%s takes only one Unix socket; --unix watches more", given->name);
		return false;
	}
	if (!check_path(given) || !given_has_room(given, targets->upstreams.count, MAX_NAMED_PORTS))
		return false;
	targets->upstream_path = given->text;
	targets->upstreams.items[targets->upstreams.count++] = 0;
	return true;
}

static bool take_config(const struct given *given)
{
	if (given->config->path) {
		log_message("%s can be given only once", given->name);
		return false;
	}
	given->config->path = given->text;
	return true;
}

static bool take_check(const struct given *given)
{
	given->config->only_checks = true;
	return true;
}

static const struct watch_option options[] = {
	{"port", "[ADDR:]N[,...]", "a server's TCP port, by number or name; repeatable",
         given_endpoints, .scope = SCOPE_TARGET, .letter = 'p'},
	{"unix", "PATH|@NAME", "a server's Unix stream socket; repeatable", take_unix,
         .scope = SCOPE_TARGET},
	{"pid", "P", "the sockets that this process listens on; repeatable", take_pid,
         .scope = SCOPE_TARGET},
	{"process", "NAME", "the same for every process of this name; repeatable", take_process,
         .scope = SCOPE_TARGET},
	{"container", "NAME|ID", "a container's ports, or those of --port; repeatable",
         take_container, .scope = SCOPE_TARGET},
	{"netns", "NAME|PATH|N", "the namespace of --port and --upstream (latcast's own)",
         take_netns, .scope = SCOPE_TARGET},
	{"all", NULL, "every network namespace, so containers too", take_all,
         .scope = SCOPE_TARGET},
	{"upstream", "N|PATH", "round trips to port N, or to a Unix socket; repeatable",
         take_upstream, .scope = SCOPE_TARGET},
	{"config", "FILE", "an INI file with a section a service; SIGHUP reloads it", take_config,
         .scope = SCOPE_COMMAND},
	{"check", NULL, "only check the options and that file", take_check, .scope = SCOPE_COMMAND},
	{0},
};

static bool settle(struct watch_config *config, struct section *section, struct reason *why)
{
	const struct targets *targets = &section->targets;
	const struct shedding_settings *shedding = &section->settings.shedding;

	if (targets->unix_count && !targets_may_gate(targets, 0) &&
	    (shedding->threshold_ns || shedding->sheds_requests))
		return because(why, NO_GATE_ON_UNIX);
	if (targets->upstream_path && targets_name_path(targets, targets->upstream_path))
		return because(why,
		               "a Unix socket has one row: name it by --unix or by --upstream");
	if (targets->everywhere &&
	    (targets->netns || targets->upstreams.count || targets_name_processes(targets)))
		return because(
			why,
			"of the other targets, --all goes only with --port and --unix; a file of "
			"--config can have a section for each");
	if (targets->netns && targets->container_count)
		return because(why, "--netns does not go with --container, which is watched in its "
		                    "own namespace");
	if (targets->netns && !targets_port_count(targets) && !targets->upstreams.count &&
	    !targets->unix_count && targets_name_processes(targets))
		return because(why, "--netns is for --port and --upstream; a process is watched in "
		                    "its own namespace");
	config->kernel.settings.has_upstreams |=
		targets->upstreams.count > !!targets->upstream_path;
	return true;
}

const struct option_topic targets_topic = {
	.heading = "What to watch (default: every listening port, as they come and go)",
	.options = options,
	.settle = settle,
};

/* `latcast gate`: writes or reads the overrides in the maps of running watches. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cmd/commands.h"
#include "cmd/option_index.h"
#include "discover/owners.h"
#include "discover/survey.h"
#include "gate_state.h"
#include "kernel/gate_map.h"
#include "kernel/host.h"
#include "util/array.h"
#include "util/text.h"
#include "util/units.h"
#include "watch/gate_selection.h"
#include "watch/handover.h"

#define MAX_LOOKS 16 /* at whether a gate has an effect; each reads the whole firewall */

static const char usage[] =
	"Usage: latcast gate close|open|auto TARGET... [--format F]\n"
	"       latcast gate status [TARGET]... [--format F]\n"
	"Set or read the gates of running watches. With no target, status lists them all.\n\n"
	"  close    shed every new connection; established ones go on\n"
	"           (under --shed-requests, every selected request instead)\n"
	"  open     shed none, whatever the forecast\n"
	"  auto     let the forecast decide again\n"
	"  status   change nothing\n"
	"\nTargets (each kind that is given narrows the choice):\n"
	"  -p, --port [ADDR:]N[,...]\n"
	"                        the server's port; by itself, in latcast's own namespace\n"
	"  --pid P               the ports that this process listens on\n"
	"  --process NAME        the same for every process of this name\n"
	"  --container NAME|ID   a container's ports\n"
	"  --netns NAME|PATH|N   a network namespace's ports; N is the number in a row\n"
	"  --all                 the ports of every namespace\n"
	"  --upstream N          the ports that are gated on this upstream's forecast\n"
	"\nOutput:\n"
	"  --format F            table or json (table)\n"
	"\nExamples:\n"
	"  sudo latcast gate status\n"
	"  sudo latcast gate close --port 6379\n"
	"  sudo latcast gate open --container web --port 80 --format json\n";

/* The first three are indexed by enum lc_override. */
static const char *const actions[] = {"auto", "open", "close", "status", NULL};
#define ACTION_STATUS 3

struct gate {
	struct lc_service_key key;
	enum lc_gate_state state;
	enum lc_override override;
	uint64_t threshold_ns; /* in force; 0 for none, or none yet */
	bool is_auto;
	bool dry_run;
	/* NULL where they cannot be seen. */
	struct tracked_netns *ns;
	struct listener *listener;
};

struct request {
	int action;
	int as_json;
	struct selection selection;
	struct gate *gates;
	size_t count, capacity;
	struct netns_table namespaces;
	bool privileged;
	struct reason trouble;
	struct reason near_miss;
};

static void act_on_service(struct request *request, struct lc_service *service,
                           const struct lc_service *source)
{
	enum fit fit = selection_fit(&request->selection, &service->key, &source->key);

	if (fit == FIT_TOO_WIDE && request->action != ACTION_STATUS) {
		because(&request->near_miss,
		        "the gate on port %u is for other addresses too; name it with --port %s, "
		        "or have the watch name the address or the process",
		        service->key.port, endpoint_format(endpoint_of_key(&service->key)).text);
		return;
	}
	if (fit == FIT_NO || !ARRAY_MAKE_ROOM(request->gates, request->count, request->capacity))
		return;
	if (request->action != ACTION_STATUS)
		lc_set_override(service, request->action);
	request->gates[request->count++] = (struct gate){
		.key = service->key,
		.state = lc_gate_state(service, source, host_now_ns()),
		.override = lc_min(service->override, LC_OVERRIDE_CLOSE),
		.threshold_ns = lc_threshold_in_force(source),
		.is_auto = source->threshold_ns == LC_AUTO,
		.dry_run = service->settings.dry_run,
	};
}

static void act_on_map(void *context, int map_fd)
{
	struct request *request = context;
	struct gate_map map;

	if (!gate_map_open(map_fd, &map, &request->trouble))
		return;
	for (size_t i = 0; i < map.count; i++)
		if (map.services[i].has_gate)
			act_on_service(
				request, &map.services[i],
				&map.services[lc_min(map.services[i].source, map.count - 1)]);
	gate_map_close(&map);
}

static void locate_gates(struct request *request)
{
	for (struct gate *gate = request->gates; gate < request->gates + request->count; gate++) {
		gate->ns = survey_find(&request->namespaces, gate->key.netns);
		if (gate->ns)
			gate->listener = listeners_serving(&gate->ns->listeners,
			                                   endpoint_of_key(&gate->key));
		if (gate->listener)
			owners_want(gate->listener);
	}
	owners_seek(&request->namespaces);
}

static const char *container_of(const struct gate *gate)
{
	return gate->listener ? gate->listener->owner.container : "";
}

static uint64_t netns_of(const struct gate *gate)
{
	return gate->ns && !gate->ns->netns.is_own ? gate->ns->netns.inode : 0;
}

static void print_json_text(const char *name, const char *text)
{
	printf(",\"%s\":", name);
	if (text[0])
		text_write_json(stdout, text);
	else
		fputs("null", stdout);
}

static void print_json(const struct gate *gate)
{
	printf("{\"port\":%u,\"gate\":\"%s\",\"override\":\"%s\",\"threshold_us\":", gate->key.port,
	       lc_gate_state_name(gate->state), actions[gate->override]);
	if (gate->threshold_ns)
		printf("%.15g", (double)gate->threshold_ns / NS_PER_US);
	else
		fputs("null", stdout);
	printf(",\"dry_run\":%s,\"netns\":", gate->dry_run ? "true" : "false");
	if (netns_of(gate))
		printf("%" PRIu64, netns_of(gate));
	else
		fputs("null", stdout);
	print_json_text("address", address_format(endpoint_of_key(&gate->key).address).text);
	print_json_text("container", container_of(gate));
	printf(",\"listening\":%s}\n", !gate->ns ? "null" : gate->listener ? "true" : "false");
}

static void print_line(const struct gate *gate, enum reach reach)
{
	printf("port %s: %s (%s%s), %s%s%s%s", endpoint_format(endpoint_of_key(&gate->key)).text,
	       lc_gate_state_name(gate->state),
	       gate->override == LC_OVERRIDE_AUTO ? "" : "override ", actions[gate->override],
	       gate->threshold_ns ? "threshold "
	       : gate->is_auto    ? "no threshold yet"
	                          : "no threshold",
	       gate->threshold_ns ? format_duration((double)gate->threshold_ns).text : "",
	       gate->is_auto ? " (auto)" : "", gate->dry_run ? ", dry run" : "");
	if (container_of(gate)[0])
		printf(", container %s", container_of(gate));
	if (netns_of(gate))
		printf(", netns %" PRIu64, netns_of(gate));
	puts(!gate->ns             ? ", in another namespace"
	     : reach == REACH_NONE ? ", without effect"
	     : !gate->listener     ? ", nothing listens"
	                           : "");
}

/* False if a gate was closed in vain. */
static bool print_gates(struct request *request)
{
	bool has_effect = true;
	size_t looks = 0;

	locate_gates(request);
	for (const struct gate *gate = request->gates; gate < request->gates + request->count;
	     gate++) {
		bool may_shed = gate->override == LC_OVERRIDE_CLOSE ||
		                (gate->override == LC_OVERRIDE_AUTO &&
		                 (gate->threshold_ns || gate->is_auto));
		struct endpoint endpoint = endpoint_of_key(&gate->key);
		enum reach reach = REACH_FULL;
		struct reason why;

		if (may_shed && gate->ns && ++looks <= MAX_LOOKS)
			reach = survey_reach(&request->namespaces, gate->ns, endpoint, &why);
		if (request->as_json)
			print_json(gate);
		else
			print_line(gate, reach);
		fflush(stdout);
		if (reach != REACH_FULL)
			log_message("port %s: %s", endpoint_format(endpoint).text, why.text);
		has_effect &= reach != REACH_NONE;
	}
	return has_effect || request->action != LC_OVERRIDE_CLOSE;
}

static bool has_port(const struct request *request, uint16_t port)
{
	for (size_t i = 0; i < request->count; i++)
		if (request->gates[i].key.port == port)
			return true;
	return false;
}

/* `port` is NULL if none was named. */
static void explain_miss(struct request *request, const struct endpoint *port)
{
	const struct targets *targets = request->selection.targets;
	bool is_by_port = port && request->selection.netns && !targets_name_processes(targets);
	struct tracked_netns *ns =
		is_by_port ? survey_find(&request->namespaces, request->selection.netns) : NULL;
	char subject[160];
	struct reason why;

	targets_describe(targets, subject, sizeof(subject));
	if (is_by_port)
		snprintf(subject, sizeof(subject), "port %s in %s", endpoint_format(*port).text,
		         targets->netns ? targets->netns : "this namespace");
	else if (targets_are_empty(targets))
		snprintf(subject, sizeof(subject), "any port%s", targets->netns ? " there" : "");
	if (request->near_miss.text[0] || request->trouble.text[0])
		log_message("%s", request->near_miss.text[0] ? request->near_miss.text
		                                             : request->trouble.text);
	else if (!request->privileged)
		log_message("no watch that you run has a gate on %s; only root can reach another "
		            "user's gate",
		            subject);
	else
		log_message(
			"no watch has a gate on %s; a watch has one on the ports that it names%s",
			subject,
			targets_are_empty(targets) ? "" : ", and 'latcast gate status' lists them");
	if (ns && survey_reach(&request->namespaces, ns, *port, &why) != REACH_FULL)
		log_message("port %s: %s", endpoint_format(*port).text, why.text);
}

static bool carry_out(struct request *request)
{
	const struct targets *targets = request->selection.targets;
	bool succeeded;

	request->privileged = gate_map_find_all(act_on_map, request);
	if (!request->privileged)
		handover_find_all(act_on_map, request);
	succeeded = !request->count || print_gates(request);
	for (size_t i = 0; i < targets_port_count(targets); i++) {
		struct endpoint port = targets_port(targets, i);

		if (!has_port(request, port.port)) {
			explain_miss(request, &port);
			return false;
		}
	}
	if (!request->count || request->near_miss.text[0]) {
		explain_miss(request, NULL);
		return request->action == ACTION_STATUS && targets_are_empty(targets) &&
		       !targets->netns && !request->trouble.text[0];
	}
	if (request->trouble.text[0] && targets_are_empty(targets) && !targets->netns)
		log_message("%s", request->trouble.text);
	return succeeded;
}

/* EXIT_SUCCESS leaves the action negative if the help was all that was asked for. */
static int read_command_line(int argc, char **argv, struct request *request,
                             struct section *section)
{
	static const struct watch_option format = {.name = "format", .value = "F"};
	static const char *const formats[] = {"table", "json", NULL};
	const struct targets *targets = &section->targets;
	const struct watch_option *option;
	struct option_index index = {0};
	int code;

	for (option = targets_topic.options; option->name; option++)
		if (option->scope == SCOPE_TARGET)
			option_index_add(&index, option);
	option_index_add(&index, &format);
	while ((option = option_index_next(&index, argc, argv, &code)))
		if (option == &format
		            ? !option_choice("--format", optarg, formats, &request->as_json)
		            : !option_take(option, NULL, section))
			return EXIT_USAGE;
	if (code == 'h') {
		fputs(usage, stdout);
		return EXIT_SUCCESS;
	}
	if (code != OPTION_END ||
	    (optind == argc - 1 && !option_choice("gate", argv[optind], actions, &request->action)))
		return EXIT_USAGE;
	if (request->action == ACTION_STATUS ||
	    (request->action >= 0 &&
	     (!targets_are_empty(targets) || targets->netns || targets->everywhere)))
		return EXIT_SUCCESS;
	log_message("gate takes status, or close, open or auto with a target such as --port N; see "
	            "'latcast gate --help'");
	return EXIT_USAGE;
}

int cmd_gate(int argc, char **argv)
{
	static struct section section;
	struct request request = {.action = -1};
	int status = read_command_line(argc, argv, &request, &section);

	if (status != EXIT_SUCCESS || request.action < 0)
		return status;
	if (!selection_open(&request.selection, &section.targets, &request.trouble)) {
		log_message("%s", request.trouble.text);
		status = EXIT_FAILURE;
	} else if (!carry_out(&request)) {
		status = EXIT_FAILURE;
	}
	selection_close(&request.selection);
	netns_table_free(&request.namespaces);
	free(request.gates);
	return status;
}

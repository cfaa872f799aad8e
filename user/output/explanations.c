#include "output/explanations.h"

#include <stdio.h>
#include <stdlib.h>

#include "output/readable.h"
#include "util/log.h"
#include "util/text.h"

static const char *first_name(struct ranked_parts parts)
{
	return parts.count && !part_is_other(parts.items) ? parts.items->name : "";
}

struct batch_name explanations_name_batch(struct ranked_parts kinds, struct ranked_parts clients)
{
	const char *kind = first_name(kinds), *client = first_name(clients);
	struct batch_name name = {""};

	if (*kind || *client)
		snprintf(name.text, sizeof(name.text), " (%.60s%s%s%.45s)", kind,
		         *kind && *client ? " " : "", *client ? "from " : "", client);
	text_make_printable(name.text);
	return name;
}

static void explain_batch(const char *subject, const struct service_row *row)
{
	struct ranked_parts kinds, clients;
	struct batch_name name;

	parts_rank(row->parts[PART_KIND], 1, &kinds);
	parts_rank(row->parts[PART_CLIENT], 1, &clients);
	name = explanations_name_batch(kinds, clients);
	log_message("%s: a batch of pipelined requests%s lifts the mean; the others take %s, and "
	            "the status goes by those%s",
	            subject, name.text, readable_latency(row->outlook.beside_batch_ns).text,
	            *name.text ? "" : ". --by kind and --by client name the batch");
	free(kinds.items);
	free(clients.items);
}

void explanations_give(struct explanations *given, const struct service_row *row)
{
	bool pushes = row->outlook.is_opaque && !given->pushes;
	bool batch = row->outlook.beside_batch_ns > 0 && !given->batch;
	char subject[sizeof(row->name) + sizeof(row->container) + sizeof(row->address) + 32];

	if (!pushes && !batch)
		return;
	snprintf(subject, sizeof(subject), "%s%s%s%s %s%s%s", row->name, *row->name ? " on " : "",
	         row->side == LC_UPSTREAM ? "upstream " : "", row->port ? "port" : "socket",
	         row->port ? readable_port(LC_SERVER, row->port).text : row->address,
	         *row->container ? " in " : "", row->container);
	text_make_printable(subject);
	if (pushes)
		log_message("%s: the server pushes messages or holds long polls, as brokers do, so "
		            "its turns are not latencies and give no status, cause or outlook",
		            subject);
	if (batch)
		explain_batch(subject, row);
	given->pushes |= pushes;
	given->batch |= batch;
}

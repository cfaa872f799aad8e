#include "plan.h"

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "util/units.h"

static const char usage[] =
	"Usage: loadgen --port N --phase RATE:D[:REQUEST]... [OPTION]...\n"
	"Starts visits at random (Poisson) times, however the server fares, and prints what\n"
	"became of them as JSON. A visit is one connection, unless --visit or --retries is given.\n"
	"SIGINT or SIGTERM ends the arrivals early.\n"
	"\n"
	"  --phase RATE:D[:REQUEST]  RATE new visits a second for D; repeatable.\n"
	"                     A RATE such as 50-400 is a ramp.\n"
	"  --source ADDRESS   the clients' address\n"
	"  --addresses N      visitors take turns at N addresses from that one on (1);\n"
	"                     with IPv6, each is in the next /64\n"
	"  --host ADDRESS     the server's address (127.0.0.1)\n"
	"  --protocol NAME    pool, redis, postgres or http, whose requests are paths (pool)\n"
	"  --tls              a full handshake on each connection; any certificate is taken\n"
	"  --request TEXT     for phases that name none (work, PING, SELECT 1 or /)\n"
	"  --mix WEIGHT:TEXT  the same, drawn at random by weight; repeatable\n"
	"  --first TEXT       each connection's first request, in place of those\n"
	"  --requests N       requests on each connection (1)\n"
	"  --think D          pause between a reply and the next request (0)\n"
	"  --deadline D       a client gives up on a request after this long (500ms)\n"
	"  --visit N          connections of a visit, in turn; it ends at one that fails (1)\n"
	"  --visit-gap D      pause before a visit's next connection (100ms)\n"
	"  --retries N        further tries of a connection that fails or is refused (0)\n"
	"  --retry-after D    pause before each (100ms)\n"
	"  --onset D          the start of a phase that p99_after_onset_us leaves out (2s)\n"
	"  --seed N           the same seed gives the same arrivals (1)\n"
	"  --timeline FILE    also write the figures over time, as CSV\n"
	"  --timeline-step D  (250ms)\n"
	"\n"
	"Example:\n"
	"  loadgen --port 6379 --protocol redis --phase 100:2s --phase '400:5s:DEBUG SLEEP "
	"0.005'\n";

static bool is_rate(double rate)
{
	return rate >= 0 && rate <= 1e6;
}

static void add_choice(struct plan *plan, char *text)
{
	const char *weight = strsep(&text, ":");

	if (!text || plan->choice_count == MAX_CHOICES)
		errx(EXIT_USAGE, "--mix takes WEIGHT:TEXT, at most %d times", MAX_CHOICES);
	plan->mix[plan->choice_count++] =
		(struct choice){tool_count("--mix", weight, 1, UINT32_MAX), text};
}

static void add_phase(struct plan *plan, char *text)
{
	const char *rate = strsep(&text, ":");
	const char *length = strsep(&text, ":");
	struct phase *phase;
	char *end;

	if (plan->phase_count == MAX_PHASES)
		errx(EXIT_USAGE, "at most %d phases", MAX_PHASES);
	phase = &plan->phases[plan->phase_count];
	phase->rate = phase->end_rate = strtod(rate, &end);
	if (end != rate && *end == '-' && end[1])
		phase->end_rate = strtod(end + 1, &end);
	if (!length || end == rate || *end || !is_rate(phase->rate) || !is_rate(phase->end_rate))
		errx(EXIT_USAGE, "--phase takes RATE:D, such as 200:5s, with a rate up to 1000000");
	phase->start_ns = plan->phase_count ? phase[-1].end_ns : 0;
	phase->end_ns = phase->start_ns + tool_duration("--phase", length, NS_PER_MS);
	phase->request = text;
	plan->phase_count++;
}

static void take_number(struct plan *plan, int option, const char *text)
{
	if (option == 'n')
		plan->requests = tool_count("--requests", text, 1, UINT32_MAX);
	else if (option == 't')
		plan->think_ns = tool_duration("--think", text, 0);
	else if (option == 'd')
		plan->deadline_ns = tool_duration("--deadline", text, NS_PER_MS);
	else if (option == 'A')
		plan->addresses = tool_count("--addresses", text, 1, MAX_ADDRESSES);
	else if (option == 'v')
		plan->visit_connections = tool_count("--visit", text, 1, UINT32_MAX);
	else if (option == 'g')
		plan->visit_gap_ns = tool_duration("--visit-gap", text, 0);
	else if (option == 'R')
		plan->retries = tool_count("--retries", text, 0, UINT32_MAX);
	else if (option == 'w')
		plan->retry_after_ns = tool_duration("--retry-after", text, 0);
	else if (option == 'O')
		plan->onset_ns = tool_duration("--onset", text, 0);
	else if (option == 's')
		plan->seed = (uint32_t)tool_count("--seed", text, 0, UINT32_MAX);
	else
		plan->timeline_step_ns = tool_duration("--timeline-step", text, NS_PER_MS);
}

void plan_parse(struct plan *plan, int argc, char **argv)
{
	static const struct option options[] = {
		{"port", required_argument, NULL, 'p'},
		{"phase", required_argument, NULL, 'f'},
		{"host", required_argument, NULL, 'a'},
		{"protocol", required_argument, NULL, 'P'},
		{"tls", no_argument, NULL, 'T'},
		{"request", required_argument, NULL, 'r'},
		{"mix", required_argument, NULL, 'm'},
		{"first", required_argument, NULL, '1'},
		{"source", required_argument, NULL, 'S'},
		{"requests", required_argument, NULL, 'n'},
		{"think", required_argument, NULL, 't'},
		{"deadline", required_argument, NULL, 'd'},
		{"addresses", required_argument, NULL, 'A'},
		{"visit", required_argument, NULL, 'v'},
		{"visit-gap", required_argument, NULL, 'g'},
		{"retries", required_argument, NULL, 'R'},
		{"retry-after", required_argument, NULL, 'w'},
		{"onset", required_argument, NULL, 'O'},
		{"seed", required_argument, NULL, 's'},
		{"timeline", required_argument, NULL, 'o'},
		{"timeline-step", required_argument, NULL, 'i'},
		{"help", no_argument, NULL, 'h'},
		{0},
	};
	const char *host = "127.0.0.1", *source = NULL, *request = NULL;
	uint16_t port = 0;
	int option;

	*plan = (struct plan){
		.protocol = protocols,
		.requests = 1,
		.deadline_ns = 500 * NS_PER_MS,
		.addresses = 1,
		.visit_connections = 1,
		.visit_gap_ns = 100 * NS_PER_MS,
		.retry_after_ns = 100 * NS_PER_MS,
		.onset_ns = 2 * NS_PER_S,
		.seed = 1,
		.timeline_step_ns = 250 * NS_PER_MS,
	};
	while ((option = tool_option(argc, argv, options, usage)) != -1) {
		if (option == 'p')
			port = tool_port("--port", optarg);
		else if (option == 'f')
			add_phase(plan, optarg);
		else if (option == 'a')
			host = optarg;
		else if (option == 'P')
			plan->protocol =
				&protocols[tool_choice("--protocol", optarg, protocol_names)];
		else if (option == 'T')
			plan->uses_tls = true;
		else if (option == 'r')
			request = optarg;
		else if (option == 'm')
			add_choice(plan, optarg);
		else if (option == '1')
			plan->first_request = optarg;
		else if (option == 'o')
			plan->timeline_path = optarg;
		else if (option == 'S')
			source = optarg;
		else
			take_number(plan, option, optarg);
	}
	if (!port || !plan->phase_count)
		errx(EXIT_USAGE, "--port and --phase are needed; see --help");
	if (plan->addresses > 1 && !source)
		errx(EXIT_USAGE, "--addresses needs --source, the first of them");
	plan->server = address_of(host, port);
	plan->has_source = source;
	if (source)
		plan->source = address_of(source, 0);
	if (!plan->choice_count)
		plan->mix[plan->choice_count++] =
			(struct choice){1, request ? request : plan->protocol->default_request};
}

const char *plan_request(const struct plan *plan, uint64_t ns, bool first, double chance)
{
	const char *request = plan->phases[plan_phase_at(plan, ns)].request;
	double total = 0, passed = 0;

	if (first && plan->first_request)
		return plan->first_request;
	if (request)
		return request;
	for (size_t i = 0; i < plan->choice_count; i++)
		total += (double)plan->mix[i].weight;
	for (size_t i = 0; i < plan->choice_count && passed <= chance * total; i++) {
		passed += (double)plan->mix[i].weight;
		request = plan->mix[i].request;
	}
	return request;
}

union address plan_source(const struct plan *plan, uint32_t visit)
{
	union address address = plan->source;
	uint32_t *word = address.any.sa_family == AF_INET ? &address.v4.sin_addr.s_addr
	                                                  : &address.v6.sin6_addr.s6_addr32[1];

	*word = htonl(ntohl(*word) + (uint32_t)(visit % plan->addresses));
	return address;
}

size_t plan_phase_at(const struct plan *plan, uint64_t ns)
{
	size_t phase = 0;

	while (phase + 1 < plan->phase_count && ns >= plan->phases[phase].end_ns)
		phase++;
	return phase;
}

void plan_end_at(struct plan *plan, uint64_t ns)
{
	size_t last = plan_phase_at(plan, ns);

	plan->phase_count = last + 1;
	if (plan->phases[last].end_ns > ns)
		plan->phases[last].end_ns = ns;
}

/* The load that loadgen is to offer. Times count from the start of the run. */
#ifndef LATCAST_LOAD_PLAN_H
#define LATCAST_LOAD_PLAN_H

#include "protocol.h"
#include "tool.h"

#define MAX_PHASES    64
#define MAX_CHOICES   64
#define MAX_ADDRESSES (1 << 23) /* half of 127.0.0.0/8 */

struct phase {
	double rate, end_rate; /* new visits a second; a ramp if they differ */
	uint64_t start_ns, end_ns;
	const char *request; /* NULL: drawn from the mix */
};

struct choice {
	uint64_t weight;
	const char *request;
};

struct plan {
	union address server, source;
	bool uses_tls;
	bool has_source;
	const struct protocol *protocol;
	uint64_t requests; /* on each connection */
	uint64_t think_ns, deadline_ns;
	uint64_t addresses;
	uint64_t visit_connections, visit_gap_ns;
	uint64_t retries, retry_after_ns; /* of each connection */
	uint64_t onset_ns;
	uint32_t seed;
	size_t phase_count;
	struct phase phases[MAX_PHASES];
	size_t choice_count;
	struct choice mix[MAX_CHOICES];
	const char *first_request; /* or NULL */
	const char *timeline_path;
	uint64_t timeline_step_ns;
};

void plan_parse(struct plan *plan, int argc, char **argv);
/* The last phase also covers all time after it. */
size_t plan_phase_at(const struct plan *plan, uint64_t ns);
/* What to ask at `ns`. `chance` is a random number from 0 to 1. */
const char *plan_request(const struct plan *plan, uint64_t ns, bool first, double chance);
/* The address of the visit with that number. */
union address plan_source(const struct plan *plan, uint32_t visit);
/* Cuts the plan short. */
void plan_end_at(struct plan *plan, uint64_t ns);

#endif

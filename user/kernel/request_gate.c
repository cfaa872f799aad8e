#include "kernel/request_gate.h"

#include <errno.h>
#include <malloc.h>
#include <stdlib.h>
#include <sys/param.h>

#include "kernel/private.h"

#include "http503.skel.h"

#define WHAT "the request gate"
/* How much it takes to give up on a service that speaks plain HTTP/1. */
#define REQUEST_CONVICTION    32
#define CONNECTION_CONVICTION 8

#define LOAD(counter) __atomic_load_n(&(counter), __ATOMIC_ACQUIRE)

/* Running totals of what speaks for judging requests alone, less what speaks against. They wrap. */
struct evidence {
	uint64_t requests;    /* for: one that is judged; against: any other, and TLS */
	uint64_t connections; /* against: one whose first request came early; for: any other */
	bool has_plain_http, has_other_protocol;
};

struct scales {
	struct evidence last;
	int64_t requests, connections; /* the recent balance of each */
	bool mostly_unanswerable;      /* most of the traffic cannot get a 503 */
};

struct request_gate {
	struct http503_bpf *skeleton;
	struct scales scales[];
};

void request_gate_close(struct kernel *kernel)
{
	struct request_gate *gate = kernel->request_gate;

	if (!gate)
		return;
	http503_bpf__destroy(gate->skeleton);
	free(gate);
	kernel->request_gate = NULL;
}

static bool load(struct kernel *kernel, struct request_gate *gate, struct reason *why)
{
	struct bpf_program *program;

	gate->skeleton = http503_bpf__open();
	if (!gate->skeleton)
		return object_failure(why, "open", WHAT, errno);
	gate->skeleton->rodata->settings = kernel->settings;
	/* A request that passes is seen twice, and a scanner's must not seem to have come again. */
	gate->skeleton->rodata->settings.kinds.counts_kinds = false;
	if (!object_load(kernel, gate->skeleton->obj, WHAT, why))
		return false;
	/* The two tracepoint programs. The other one goes on each device. */
	if (http503_bpf__attach(gate->skeleton) != 0)
		return object_failure(why, "attach", WHAT, errno);
	bpf_object__for_each_program(program, gate->skeleton->obj)
	{
		cost_track_program(kernel, bpf_program__fd(program));
	}
	cost_track_map(kernel, gate->skeleton->maps.lc_victims);
	return true;
}

/* Asks about no device. A kernel that has tcx looks for it; the others reject the question. */
static bool has_tcx(void)
{
	__u32 count = 0;

	return bpf_prog_query(0, ATTACH_TYPE_TCX_INGRESS, 0, NULL, NULL, &count) != -EINVAL;
}

bool request_gate_load(struct kernel *kernel, struct reason *why)
{
	bool loaded;

	if (kernel->request_gate)
		return true;
	/* An older kind of attachment would outlive the process. */
	if (!has_tcx())
		return because(why, "--shed-requests needs tcx links, which came with Linux 6.6; "
		                    "upgrade the kernel, or shed connections");
	if (!kernel->settings.direct_map_base)
		return because(why,
		               "--shed-requests must read requests, and cannot on this kernel");
	kernel->request_gate = calloc(1, sizeof(struct request_gate) +
	                                         kernel->max_services * sizeof(struct scales));
	if (!kernel->request_gate)
		return because(why, "out of memory");
	loaded = load(kernel, kernel->request_gate, why);
	if (!loaded)
		request_gate_close(kernel);
	malloc_trim(0); /* libbpf has just freed its copy of the kernel's BTF */
	return loaded;
}

int request_gate_program(const struct kernel *kernel)
{
	return bpf_program__fd(kernel->request_gate->skeleton->progs.lc_gate_request);
}

static struct evidence evidence_of(const struct kernel *kernel, uint32_t slot)
{
	const struct lc_cpu_stats *stats = &kernel->stats[(size_t)slot * kernel->settings.lanes];
	uint64_t came = 0, tls = 0, http = 0, early = 0, judged = 0, opened = 0, other = 0;

	for (uint32_t cpu = 0; cpu < kernel->settings.lanes; cpu++) {
		came += LOAD(stats[cpu].started) + LOAD(stats[cpu].arrived) -
		        LOAD(stats[cpu].released) + LOAD(stats[cpu].unanswered);
		tls += LOAD(stats[cpu].tls_connections);
		http += LOAD(stats[cpu].by_protocol[LC_HTTP]);
		for (int protocol = LC_HTTP + 1; protocol < LC_PROTOCOL_COUNT; protocol++)
			other += LOAD(stats[cpu].by_protocol[protocol]);
		early += LOAD(stats[cpu].early_requests);
	}
	/* Last, so that a request that comes meanwhile can only count in favour. */
	for (uint32_t cpu = 0; cpu < kernel->settings.lanes; cpu++) {
		judged += LOAD(stats[cpu].judged_requests);
		opened += LOAD(stats[cpu].admitted);
	}
	return (struct evidence){2 * judged - came - tls, opened - 2 * early,
	                         judged || (http && !tls), !early && (tls || other)};
}

void request_gate_switch(struct kernel *kernel, uint32_t slot, bool on)
{
	kernel->request_gate->scales[slot] = (struct scales){.last = evidence_of(kernel, slot)};
	kernel->services[slot].requests_gate = on ? LC_REQUESTS_ALONE : LC_REQUESTS_PASS;
}

static void tip(int64_t *balance, uint64_t change, int64_t most)
{
	*balance = MAX(MIN(*balance + (int64_t)change, most), -most);
}

bool request_gate_weigh(struct kernel *kernel, uint32_t slot, bool spares_kinds)
{
	struct lc_service *service = &kernel->services[slot];
	bool decodes_no_http = service->unwanted >> LC_HTTP & 1, may_fall_back;
	struct scales *scales;
	struct evidence now;

	if (service->requests_gate == LC_REQUESTS_PASS || !kernel->request_gate)
		return false;
	scales = &kernel->request_gate->scales[slot];
	now = evidence_of(kernel, slot);
	tip(&scales->requests, now.requests - scales->last.requests, REQUEST_CONVICTION);
	tip(&scales->connections, now.connections - scales->last.connections,
	    CONNECTION_CONVICTION);
	scales->last = now;
	if (decodes_no_http || scales->connections == -CONNECTION_CONVICTION ||
	    scales->requests <= (now.has_plain_http ? -REQUEST_CONVICTION : -1))
		scales->mostly_unanswerable = true;
	else if (scales->requests > 0 && scales->connections >= 0)
		scales->mostly_unanswerable = false;
	/* A refused connection may have been for any kind, also for one that must not be shed. */
	may_fall_back =
		!spares_kinds || decodes_no_http || (now.has_other_protocol && !now.has_plain_http);
	service->requests_gate =
		scales->mostly_unanswerable && may_fall_back ? LC_REQUESTS_TOO : LC_REQUESTS_ALONE;
	return scales->mostly_unanswerable && !may_fall_back;
}

#include "kernel/request_gate.h"

#include <errno.h>
#include <malloc.h>
#include <stdlib.h>
#include <sys/param.h>

#include "kernel/private.h"

#include "http503.skel.h"

#define WHAT "the request gate"
/*
 * A plain HTTP/1 service falls back to shedding connections when a score reaches minus its limit.
 */
#define REQUEST_SCORE_LIMIT    32
#define CONNECTION_SCORE_LIMIT 8

#define LOAD(counter) __atomic_load_n(&(counter), __ATOMIC_ACQUIRE)

/* Running totals of traffic that could get a 503, minus traffic that could not. They wrap. */
struct traffic_score {
	uint64_t requests;    /* +1 if it could get a 503; -1 if not, and for each TLS connection */
	uint64_t connections; /* -1 if its first request came with the handshake; else +1 */
	bool has_plain_http, has_other_protocol;
};

struct fallback {
	struct traffic_score last;
	int64_t requests, connections; /* recent changes of each, clamped */
	bool mostly_unsheddable;       /* most of the traffic cannot get a 503 */
};

struct request_gate {
	struct http503_bpf *skeleton;
	struct fallback fallback[];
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
	/*
	 * A request that passes is decoded twice. Counted twice, a scanner's path would look like a
	 * route that repeats.
	 */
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
	cost_track_map(kernel, gate->skeleton->maps.lc_shed_flows);
	return true;
}

/* Queries device 0. A kernel with tcx reports no such device; an older one gives EINVAL. */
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
	                                         kernel->max_services * sizeof(struct fallback));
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

static struct traffic_score score_traffic(const struct kernel *kernel, uint32_t slot)
{
	const struct lc_cpu_stats *stats = &kernel->stats[(size_t)slot * kernel->settings.lanes];
	uint64_t requests = 0, tls = 0, http = 0, early = 0, judged = 0, opened = 0, other = 0;

	for (uint32_t cpu = 0; cpu < kernel->settings.lanes; cpu++) {
		requests += LOAD(stats[cpu].started) + LOAD(stats[cpu].arrived) -
		            LOAD(stats[cpu].released) + LOAD(stats[cpu].unanswered);
		tls += LOAD(stats[cpu].tls_connections);
		http += LOAD(stats[cpu].by_protocol[LC_HTTP]);
		for (int protocol = LC_HTTP + 1; protocol < LC_PROTOCOL_COUNT; protocol++)
			other += LOAD(stats[cpu].by_protocol[protocol]);
		early += LOAD(stats[cpu].early_requests);
	}
	/* Read last, so that a request that arrives meanwhile cannot lower the score. */
	for (uint32_t cpu = 0; cpu < kernel->settings.lanes; cpu++) {
		judged += LOAD(stats[cpu].judged_requests);
		opened += LOAD(stats[cpu].admitted);
	}
	return (struct traffic_score){2 * judged - requests - tls, opened - 2 * early,
	                              judged || (http && !tls), !early && (tls || other)};
}

void request_gate_switch(struct kernel *kernel, uint32_t slot, bool on)
{
	kernel->request_gate->fallback[slot] =
		(struct fallback){.last = score_traffic(kernel, slot)};
	kernel->services[slot].requests_gate = on ? LC_REQUESTS_ALONE : LC_REQUESTS_PASS;
}

static void add_clamped(int64_t *balance, uint64_t change, int64_t most)
{
	*balance = MAX(MIN(*balance + (int64_t)change, most), -most);
}

bool request_gate_update_fallback(struct kernel *kernel, uint32_t slot, bool spares_kinds)
{
	struct lc_service *service = &kernel->services[slot];
	bool decodes_no_http = lc_is_unwanted(service->unwanted, LC_HTTP), may_fall_back;
	struct fallback *fallback;
	struct traffic_score now;

	if (service->requests_gate == LC_REQUESTS_PASS || !kernel->request_gate)
		return false;
	fallback = &kernel->request_gate->fallback[slot];
	now = score_traffic(kernel, slot);
	add_clamped(&fallback->requests, now.requests - fallback->last.requests,
	            REQUEST_SCORE_LIMIT);
	add_clamped(&fallback->connections, now.connections - fallback->last.connections,
	            CONNECTION_SCORE_LIMIT);
	fallback->last = now;
	if (decodes_no_http || fallback->connections == -CONNECTION_SCORE_LIMIT ||
	    fallback->requests <= (now.has_plain_http ? -REQUEST_SCORE_LIMIT : -1))
		fallback->mostly_unsheddable = true;
	else if (fallback->requests > 0 && fallback->connections >= 0)
		fallback->mostly_unsheddable = false;
	/* A refused connection may have been for any kind, also for one that must not be shed. */
	may_fall_back =
		!spares_kinds || decodes_no_http || (now.has_other_protocol && !now.has_plain_http);
	service->requests_gate =
		fallback->mostly_unsheddable && may_fall_back ? LC_REQUESTS_TOO : LC_REQUESTS_ALONE;
	return fallback->mostly_unsheddable && !may_fall_back;
}

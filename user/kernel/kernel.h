/* The BPF side of one watch: its maps, hooks and gates. Nothing here outlives the process. */
#ifndef LATCAST_KERNEL_KERNEL_H
#define LATCAST_KERNEL_KERNEL_H

#include "discover/netns.h"
#include "kernel/gate_status.h"
#include "row/row.h"
#include "service.h"
#include "util/reason.h"

enum backend {
	BACKEND_AUTO,
	BACKEND_TRACEPOINT,
	BACKEND_KPROBE,
};

enum shed_mode {
	SHED_REFUSE,
	SHED_DELAY,
};

/* Indexed by those two, and ending with NULL. */
extern const char *const backend_names[];
extern const char *const shed_mode_names[];

struct kernel_options {
	struct lc_settings settings; /* what depends on the machine is filled in */
	uint32_t max_services;
	uint32_t max_connections;
};

struct kernel;
struct kernel_gate;

/* kernel.c: creates the maps, and attaches nothing. */
struct kernel *kernel_open(const struct kernel_options *options, struct reason *why);
void kernel_close(struct kernel *kernel);
/* Whether the programs can see a packet's bytes, which the decoders need. */
bool kernel_reads_payload(const struct kernel *kernel);
/* Readable once a port has started or stopped listening, until kernel_clear_doorbell(). */
int kernel_doorbell_fd(const struct kernel *kernel);
void kernel_clear_doorbell(struct kernel *kernel);
/* What gate_map_open() takes. */
int kernel_services_fd(const struct kernel *kernel);

/* hooks.c: attaches all of a backend's hooks or none, and replaces BACKEND_AUTO by the choice. */
bool kernel_attach(struct kernel *kernel, enum backend *backend, struct reason *why);
void kernel_detach(struct kernel *kernel);
/* Call when a slot has its settings, and when its threshold changes. */
void kernel_follow_reads(struct kernel *kernel, uint32_t slot);

/* gate_hook.c: one gate serves all services of a namespace. */
struct kernel_gate *kernel_gate_attach(struct kernel *kernel, const struct netns *netns,
                                       enum shed_mode mode, struct reason *why);
void kernel_gate_detach(struct kernel_gate *gate);

/* gate_lists.c: replaces a list of clients, with no gap. Returns 0 or a negative errno. */
int kernel_gate_set_list(struct kernel *kernel, uint32_t slot, enum lc_list list,
                         const struct lc_allow_key *networks, size_t count);

/* slots.c */
struct slot_plan {
	struct lc_service_key key;
	uint64_t threshold_ns;
	bool has_gate;
	uint32_t source; /* the slot whose forecast drives the gate; NO_SLOT for its own */
};

/* Allocates a slot for a service. Returns it, -ENOSPC past max_services, or another error. */
int kernel_add_service(struct kernel *kernel, const struct slot_plan *plan);
/* Starts to measure it, once its settings are in place. An error frees the slot. */
int kernel_start_service(struct kernel *kernel, uint32_t slot);
void kernel_remove_service(struct kernel *kernel, uint32_t slot);
/* The kernel's own copy: a store to its threshold or override is in force at once. */
struct lc_service *kernel_service(struct kernel *kernel, uint32_t slot);

/* reading.c */
struct service_status {
	enum lc_gate_state gate;
	enum lc_requests_gate requests_gate;
	uint64_t shed_requests;
	enum lc_override override;
	uint32_t override_moves;
	uint64_t threshold_ns; /* this and the forecast are those that drive the gate */
	double forecast_ns;
	struct gate_reason reason;
	uint64_t admitted, refused, unanswered, lost, connections;
	uint64_t lost_by[LC_LOSS_COUNT]; /* they add up to `lost` */
	bool has_pushes;
};

struct tls_counts {
	uint64_t connections, multiplexed; /* so far, and those that look like HTTP/2 */
};

struct tls_counts kernel_tls_counts(const struct kernel *kernel, uint32_t slot);
/* Changes nothing, so it can be asked between intervals. */
struct service_status kernel_status(struct kernel *kernel, uint32_t slot);
/*
 * Updates `row` with what has happened since its previous reading. The `last` reading does not wait
 * for a tick to end.
 */
void kernel_read_row(struct kernel *kernel, uint32_t slot, uint64_t elapsed_ns, bool last,
                     struct service_row *row);

/* cost.c: has the kernel time every BPF program of the machine, until kernel_close(). */
bool kernel_time_programs(struct kernel *kernel, struct reason *why);
struct own_cost kernel_own_cost(const struct kernel *kernel);

#endif

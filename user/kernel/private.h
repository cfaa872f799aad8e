/* What the files of kernel/ share, and nothing outside it includes. */
#ifndef LATCAST_KERNEL_PRIVATE_H
#define LATCAST_KERNEL_PRIVATE_H

#include <bpf/bpf.h>
#include <bpf/libbpf.h>

#include "kernel/kernel.h"

#ifdef __clang_analyzer__
/* Or the analyzer, which trusts system headers never to free, finds a leak in every skeleton. */
// NOLINTNEXTLINE(readability-redundant-declaration)
void bpf_object__destroy_skeleton(struct bpf_object_skeleton *s)
	__attribute__((ownership_takes(malloc, 1)));
#endif

#include "control.skel.h"

#define MAX_HOOKS (6 * (1 + LC_STANDBYS))

struct hook {
	int program;
	struct bpf_link *link;
	bool is_deferred; /* it waits for kernel_follow_reads() */
	int deferred_link;
};

/* What cost.c counts beside the hooks and the shared maps. */
struct cost_ledger {
	int timing_fd; /* keeps the kernel's run-time statistics on; -1 without --cost */
	int *programs;
	size_t program_count, program_capacity;
	uint64_t unloaded_run_ns, unloaded_runs; /* totals of programs that are gone */
	uint64_t other_map_bytes;
};

struct kernel {
	struct lc_settings settings;
	uint32_t max_services;
	struct control_bpf *control; /* owns the maps */
	struct ring_buffer *doorbell;
	struct kinds *kinds; /* NULL unless an option needs kinds or clients */

	/* These two are mapped slot by slot, so that unused ones take no memory of ours. */
	struct lc_service *services;
	struct lc_cpu_stats *stats;
	uint32_t slots_mapped;

	struct hook hooks[MAX_HOOKS];
	size_t hook_count;
	bool uses_kprobes;
	struct unix_hooks *unix_hooks; /* NULL until a Unix socket is watched */
	struct kernel_gate *gates;
	struct request_gate *request_gate; /* NULL until --shed-requests needs it */
	struct cost_ledger cost;
};

/* kernel.c: for ring buffers that only wake us. */
int kernel_ignore_record(void *context, void *record, size_t size);

/* object.c: call before opening a skeleton. libbpf then speaks only under --verbose. */
void object_absorb_log(void);
/* Loads an object on the maps of `kernel`. `what` names it in a failure. */
bool object_load(const struct kernel *kernel, struct bpf_object *object, const char *what,
                 struct reason *why);
/* "cannot VERB WHAT", the cause, and what to do. Always returns false. */
bool object_failure(struct reason *why, const char *verb, const char *what, int error);
/* Runs a program of control.bpf.c. Returns its result, or a negative errno. */
int object_run(const struct bpf_program *program, const __u64 *arguments, size_t count);

/* direct_map.c: 0 if it cannot be found. */
uint64_t direct_map_find_base(struct control_bpf *control);

/* slots.c */
bool slots_map(struct kernel *kernel);
void slots_unmap(struct kernel *kernel);

/* unix_hooks.c */
void unix_hooks_forget_listeners(const struct kernel *kernel, uint32_t slot);
void unix_hooks_drop_connections(const struct kernel *kernel, uint32_t slot);
void unix_hooks_close(struct kernel *kernel);

/* gate_hook.c */
void kernel_gate_detach_all(struct kernel *kernel);

/* cost.c: a gate reports its programs and maps here, so that cost.c need not know the gates. */
void cost_track_program(struct kernel *kernel, int program);
/* Call before closing the program. Its run time so far stays in the totals. */
void cost_untrack_program(struct kernel *kernel, int program);
/* For a preallocated map that lasts until kernel_close(). */
void cost_track_map(struct kernel *kernel, const struct bpf_map *map);
void cost_close(struct kernel *kernel);

#endif

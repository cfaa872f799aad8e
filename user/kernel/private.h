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
	struct kernel_gate *gates;
	struct request_gate *request_gate; /* NULL until --shed-requests needs it */
	int timing_fd;
	uint64_t gone_run_ns, gone_runs; /* of gates since detached */
};

struct kernel_gate {
	struct kernel *kernel;
	struct kernel_gate *next;
	int program;
	int links[2]; /* netfilter takes one for IPv4 and one for IPv6 */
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

/* cost.c */
uint64_t cost_of_map(const struct bpf_map *map);
void cost_add_program(int program, uint64_t *run_ns, uint64_t *runs);

#endif

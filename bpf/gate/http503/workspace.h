/* Memory for one run of the program at a device's ingress, which needs more than its stack. */
#ifndef LATCAST_BPF_GATE_HTTP503_WORKSPACE_H
#define LATCAST_BPF_GATE_HTTP503_WORKSPACE_H

#include "gate/http503/preview.h"
#include "gate/http503/segment.h"

/* Under PREEMPT_RT, a run can be preempted by another run on the same CPU, and that by a third. */
#define WORKSPACES_PER_CPU 8

struct workspace {
	__u64 is_taken;
	struct segment segment;
	struct packet packet;
	struct preview preview;
	__u64 socket;
	__u32 slot;
};

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, WORKSPACES_PER_CPU);
	__type(key, __u32);
	__type(value, struct workspace);
} lc_workspace SEC(".maps");

/* Returns NULL if all of this CPU's are taken. */
static __always_inline struct workspace *take_workspace(void)
{
	for (__u32 i = 0; i < WORKSPACES_PER_CPU; i++) {
		__u32 index = i;
		struct workspace *work = bpf_map_lookup_elem(&lc_workspace, &index);

		if (work && !__sync_lock_test_and_set(&work->is_taken, 1))
			return work;
	}
	return NULL;
}

/* No other CPU uses it, so only the compiler must be kept from reordering this. */
static __always_inline void release_workspace(struct workspace *work)
{
	barrier();
	READ_ONCE(work->is_taken) = 0;
}

#endif

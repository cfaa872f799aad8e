/*
 * A uprobe's program runs with preemption enabled, so another run of it can start on the same CPU
 * before it has ended. It must therefore keep nothing in per-CPU memory, not even its stack.
 */
#ifndef LATCAST_BPF_HOOKS_PREEMPTION_H
#define LATCAST_BPF_HOOKS_PREEMPTION_H

#include "sockets/connection_table.h"
#include "tls_probe_points.h"

#define INPUTS         1024 /* runs that can be in progress at once, on all CPUs together */
#define LARGE_FRAME    256
#define MIN_TASK_STACK 16384

struct claimed_input {
	__u64 busy;
	struct lc_input in;
} LC_CACHE_LINE;

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, INPUTS);
	__type(key, __u32);
	__type(value, struct claimed_input);
} lc_plain_inputs SEC(".maps");

/* Stays empty, so a tail call into it does nothing. */
struct {
	__uint(type, BPF_MAP_TYPE_PROG_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, __u32);
} lc_no_programs SEC(".maps");

/* enum lc_stack_check, for the loader. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, __u32);
} lc_stack_check SEC(".maps");

/* Its frame is larger than any other, so it is on a private stack if any is. */
static __noinline __u64 address_of_large_frame(void)
{
	__u64 frame[LARGE_FRAME / sizeof(__u64)];

	READ_ONCE(frame[0]) = 0;
	return key_of(frame) + READ_ONCE(frame[0]);
}

/*
 * Since Linux 6.13 the JIT moves each frame of 64 bytes or more to a private stack, of which there
 * is one per CPU. Two runs then overwrite each other's spilled pointers, and the kernel panics.
 * bpf_preempt_disable() cannot mend that, because the first kernels with private stacks allow no
 * call of a global function under it. But a program that contains a tail call anywhere gets no
 * private stack: see check_max_stack_depth() in kernel/bpf/verifier.c.
 *
 * No kernel promises that, so the loader runs this function once before it probes any server. A
 * uprobe's registers are saved at the top of the task's stack, and our frames must lie below them.
 */
static __always_inline void check_stack(struct pt_regs *regs)
{
	__u64 depth = key_of(regs) - address_of_large_frame();
	__u32 first = 0, *result = bpf_map_lookup_elem(&lc_stack_check, &first);

	if (result)
		*result = depth < MIN_TASK_STACK ? LC_STACK_OF_TASK : LC_STACK_OF_CPU;
	bpf_tail_call(regs, &lc_no_programs, 0);
}

/* Set by the loader from Linux 6.15 on, which lets global functions be called meanwhile. */
const volatile bool can_disable_preemption;

extern void bpf_preempt_disable(void) __ksym __weak;
extern void bpf_preempt_enable(void) __ksym __weak;

/* Each CPU starts its search at an input of its own, which is nearly always free. */
static long try_input(__u32 step, __u32 *claimed)
{
	__u32 index = (bpf_get_smp_processor_id() * 4 + step) % INPUTS;
	struct claimed_input *input = bpf_map_lookup_elem(&lc_plain_inputs, &index);

	if (!input || __sync_val_compare_and_swap(&input->busy, 0, 1))
		return 0;
	*claimed = index;
	return 1;
}

/* Returns the index of an input that was free, or INPUTS. */
__noinline __u32 lc_claim_input(void)
{
	__u32 claimed = INPUTS;

	bpf_loop(INPUTS, try_input, &claimed, 0);
	return claimed;
}

static __always_inline struct claimed_input *claim_input(void)
{
	__u32 index = lc_claim_input();

	return bpf_map_lookup_elem(&lc_plain_inputs, &index);
}

static __always_inline void release_input(struct claimed_input *input)
{
	(void)__sync_lock_test_and_set(&input->busy, 0);
}

#endif

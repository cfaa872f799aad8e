/* What a gate must know of its namespace. kernel.h attaches and detaches it. */
#ifndef LATCAST_KERNEL_GATE_HOOK_H
#define LATCAST_KERNEL_GATE_HOOK_H

#include "kernel/kernel.h"

/* Looks again at the namespace's TCP settings, and at whether it uses MPTCP. */
void kernel_gate_refresh(struct kernel_gate *gate, const struct netns *netns);
/* Tells a new service what its namespace's gate has found. */
void kernel_gate_brief(struct kernel *kernel, uint32_t slot);

#endif

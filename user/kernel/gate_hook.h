/* Namespace settings that affect the connection gate. kernel.h attaches and detaches the gate. */
#ifndef LATCAST_KERNEL_GATE_HOOK_H
#define LATCAST_KERNEL_GATE_HOOK_H

#include "kernel/kernel.h"

/* Looks again at the namespace's TCP settings, and at whether it uses MPTCP. */
void kernel_gate_refresh(struct kernel_gate *gate, const struct netns *netns);
/* Copies the namespace's settings into a new service's slot. */
void kernel_gate_brief(struct kernel *kernel, uint32_t slot);

#endif

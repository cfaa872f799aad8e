/* What the running kernel offers this process, as far as it can be told without loading BPF. */
#ifndef LATCAST_KERNEL_HOST_H
#define LATCAST_KERNEL_HOST_H

#include <stdint.h>

#include "util/reason.h"

bool host_has_capability(int capability);
/* Whether other CPUs see stores in program order, and softirqs cannot be preempted. */
bool host_keeps_order(void);
/* Whether the kernel was built with PREEMPT_RT, and so preempts softirqs too. */
bool host_is_realtime(void);
/* How many standby copies a tracepoint's program needs here. hooks.c says why. */
int host_standbys(void);
bool host_is_at_least(unsigned major, unsigned minor);

bool host_check_version(struct reason *why);
bool host_check_btf(struct reason *why);
bool host_check_privileges(struct reason *why);
bool host_check_kprobes(struct reason *why);

/* The time as BPF programs read it, which no time namespace shifts. */
uint64_t host_now_ns(void);

#endif

/* --inside-tls: keeps uprobes on the watched servers. Without it, tells where it would help. */
#ifndef LATCAST_TLS_TLS_PROBES_H
#define LATCAST_TLS_TLS_PROBES_H

#include <sys/types.h>

#include "kernel/kernel.h"

struct inside;

/* With `probes` it forks, so no link must exist yet. */
struct inside *inside_open(struct kernel *kernel, bool probes, struct reason *why);
/* For `doctor`: whether the probes load, attach and are safe on this kernel. */
bool inside_check(struct kernel *kernel, struct reason *why);
/* Returns once every uprobe is gone. */
void inside_close(struct inside *inside);

/* Name each listener of each server, and then update. The first update waits for the uprobes. */
void inside_add(struct inside *inside, const struct service_row *row, uint32_t slot, pid_t holder,
                uint64_t socket_inode);
void inside_update(struct inside *inside);

#endif

/* --inside-tls: keeps uprobes on the watched servers. Without it, warns of HTTP/2. */
#ifndef LATCAST_TLS_TLS_PROBES_H
#define LATCAST_TLS_TLS_PROBES_H

#include <sys/types.h>

#include "kernel/kernel.h"

struct tls_probes;

/* With `attaches` it forks, so call it before creating a BPF link that the child would inherit. */
struct tls_probes *tls_probes_open(struct kernel *kernel, bool attaches, struct reason *why);
/* For `doctor`: whether the probes load, attach and are safe on this kernel. */
bool tls_probes_check(struct kernel *kernel, struct reason *why);
/* Returns once every uprobe is gone. */
void tls_probes_close(struct tls_probes *probes);

/* Add every listening socket, and then update. The first update waits until probes are attached. */
void tls_probes_add(struct tls_probes *probes, const struct service_row *row, uint32_t slot,
                    pid_t owner, uint64_t socket_inode);
void tls_probes_update(struct tls_probes *probes);

#endif

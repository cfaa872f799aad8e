/* Kinds and clients: their maps, each service's rules, and its rows of --by. */
#ifndef LATCAST_KERNEL_KINDS_H
#define LATCAST_KERNEL_KINDS_H

#include "breakdown_layout.h"
#include "kernel/kernel.h"

/* For a new slot, and again to replace its rules: each request meets the old ones or the new. */
bool kinds_apply(struct kernel *kernel, uint32_t slot, const struct lc_rules *rules,
                 struct reason *why);
void kinds_release(struct kernel *kernel, uint32_t slot);

/* For the rest of kernel/: before the maps are created, after that, and at the end. */
void kinds_size_maps(struct kernel *kernel);
bool kinds_open(struct kernel *kernel);
void kinds_close(struct kernel *kernel);
void kinds_read(struct kernel *kernel, uint32_t slot, struct service_row *row);

#endif

/* The uprobes of one process: a set for each copy of a TLS library in it. */
#ifndef LATCAST_TLS_ATTACHMENTS_H
#define LATCAST_TLS_ATTACHMENTS_H

#include "kernel/uprobes.h"

struct attachment;

/* All zeros at first. */
struct attachments {
	struct attachment *items;
	size_t count, capacity;
};

/* Follows what the process has mapped now. False if a library in it could not be probed. */
bool attachments_update(struct attachments *attachments, const struct uprobes *uprobes, pid_t pid,
                        int process_folder, struct reason *why);
void attachments_clear(struct attachments *attachments);

#endif

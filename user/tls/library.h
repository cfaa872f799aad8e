/*
 * Finds every copy of a TLS library in a running process: shared, whatever its name and whichever
 * root it came from, or linked into the program or into a plug-in.
 */
#ifndef LATCAST_TLS_LIBRARY_H
#define LATCAST_TLS_LIBRARY_H

#include <sys/stat.h>

#include "kernel/uprobes.h"

struct library {
	struct stat status;
	struct uprobe_sites sites; /* none if it must be left alone */
	struct reason why_not;
};

/* Visits each, with its open file. Returns 0, or an errno if the process cannot be examined. */
int library_each(int process_folder,
                 void (*visit)(void *context, const struct library *library, int file),
                 void *context);

/* A number that changes when the process maps or unmaps code. It is cheaper than the search. */
uint64_t library_code_size(int process_folder);

#endif

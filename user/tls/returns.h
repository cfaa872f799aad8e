/*
 * Finds the instructions by which a function returns, also in its cold parts and in the functions
 * that it tail-calls. A breakpoint on anything but the start of an instruction would corrupt the
 * server, so only code that is reached from the entry is decoded, and any doubt is a failure.
 */
#ifndef LATCAST_TLS_RETURNS_H
#define LATCAST_TLS_RETURNS_H

#include "tls/elf_file.h"

#define MAX_RETURNS 24

struct returns {
	uint64_t addresses[MAX_RETURNS];
	size_t count;
	uint64_t last_callee; /* of the call at the highest address */
};

/* Returns NULL, or what is wrong with the function, such as "has an indirect jump". */
const char *returns_find(const struct elf_file *elf, struct code_range function,
                         struct returns *returns);

#endif

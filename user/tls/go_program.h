/*
 * Finds functions in a Go program by the table that its runtime needs for stack traces, and that
 * stripping therefore leaves. See pcHeader and moduledata in Go's src/runtime/symtab.go, and
 * https://go.dev/s/go12symtab for the idea.
 */
#ifndef LATCAST_TLS_GO_PROGRAM_H
#define LATCAST_TLS_GO_PROGRAM_H

#include "tls/elf_file.h"

/* The releases whose tables, calling convention and crypto/tls are known. */
#define GO_OLDEST 19
#define GO_NEWEST 26

/* The N of Go 1.N, -1 if it cannot be told, or 0 if this is no Go program. */
int go_program_release(const struct elf_file *elf);
/* As elf_file_find_functions(). False if the table is missing, or not as expected. */
bool go_program_find_functions(const struct elf_file *elf, const char *const *names, size_t count,
                               struct code_range *ranges);

#endif

/* An output file that is replaced whole or not at all. */
#ifndef LATCAST_PLAN_REPORT_OUTFILE_H
#define LATCAST_PLAN_REPORT_OUTFILE_H

#include <stdbool.h>
#include <stdio.h>

/* Whether writing `path` would overwrite `other`, which may be "-" for standard input. */
bool outfile_is_same(const char *path, const char *other);

/*
 * Replaces `path` with what `write` writes. On failure it logs why, leaves the file as it was and
 * returns false.
 */
bool outfile_write(const char *path, void (*write)(FILE *out, const void *context),
                   const void *context);

#endif

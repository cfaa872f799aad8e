/* Finds OpenSSL in a running process: a shared library, whatever root it came from, or linked in.
 */
#ifndef LATCAST_INSIDE_LIBRARY_H
#define LATCAST_INSIDE_LIBRARY_H

#include <stdint.h>

#include "ssl_functions.h"

/* Returns the open file and fills in `offsets`, or a negative errno: -ENOENT if there is none. */
int library_find(int process_folder, uint64_t offsets[LC_SSL_FUNCTIONS]);

#endif

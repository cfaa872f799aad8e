/* The files that a process has mapped as code, from /proc/PID/maps. */
#ifndef LATCAST_TLS_MAPPINGS_H
#define LATCAST_TLS_MAPPINGS_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

struct mappings {
	FILE *file;
	char *line;
	size_t size;
};

struct mapping {
	uint64_t start, end, offset;
	/* Within the process's folder. It leads to the very file, also if that has been replaced.
	 */
	char path[48];
};

/* Returns 0 or an errno. Close it either way. */
int mappings_open(struct mappings *mappings, int process_folder);
bool mappings_next_code(struct mappings *mappings, struct mapping *mapping);
void mappings_close(struct mappings *mappings);

#endif

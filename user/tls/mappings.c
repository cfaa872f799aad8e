#include "tls/mappings.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int mappings_open(struct mappings *mappings, int process_folder)
{
	int fd = openat(process_folder, "maps", O_RDONLY | O_CLOEXEC), error;

	*mappings = (struct mappings){.file = fd < 0 ? NULL : fdopen(fd, "r")};
	if (mappings->file)
		return 0;
	error = errno;
	if (fd >= 0)
		close(fd);
	return error;
}

/* A line is "START-END r-xp OFFSET DEVICE INODE PATH". A uprobe needs a private mapping. */
bool mappings_next_code(struct mappings *mappings, struct mapping *mapping)
{
	static const char code[] = " r-xp ";

	while (getline(&mappings->line, &mappings->size, mappings->file) > 0) {
		char *rest;

		mapping->start = strtoull(mappings->line, &rest, 16);
		mapping->end = strtoull(rest + 1, &rest, 16);
		if (strncmp(rest, code, strlen(code)) != 0 || !strchr(rest, '/'))
			continue;
		mapping->offset = strtoull(rest + strlen(code), NULL, 16);
		snprintf(mapping->path, sizeof(mapping->path), "map_files/%" PRIx64 "-%" PRIx64,
		         mapping->start, mapping->end);
		return true;
	}
	return false;
}

void mappings_close(struct mappings *mappings)
{
	free(mappings->line);
	if (mappings->file)
		fclose(mappings->file);
}

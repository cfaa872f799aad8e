#include "tls/library.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "discover/process.h"
#include "tls/mappings.h"
#include "tls/sites.h"
#include "util/units.h"

#define FILES_KNOWN 1024

#ifdef __aarch64__
#define OWN_MACHINE EM_AARCH64
#else
#define OWN_MACHINE EM_X86_64
#endif

/* All workers of a server share their files, and Node's has 100,000 symbols. */
static struct known_file {
	struct stat status;
	struct library *library; /* NULL if it holds none */
} known[FILES_KNOWN];
static size_t known_count;

static bool is_same_file(const struct stat *a, const struct stat *b)
{
	return a->st_dev == b->st_dev && a->st_ino == b->st_ino &&
	       memcmp(&a->st_ctim, &b->st_ctim, sizeof(a->st_ctim)) == 0;
}

/* `handle` is an O_PATH descriptor. */
static struct library *examine(int handle, const struct stat *status)
{
	struct library found = {.status = *status}, *library = NULL;
	struct elf_file elf;
	char path[32];
	int file;

	snprintf(path, sizeof(path), "/proc/self/fd/%d", handle);
	file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	if (file < 0)
		return NULL;
	if (elf_file_open(&elf, file) && elf.header.e_machine == OWN_MACHINE &&
	    (!sites_find(&elf, &found.sites, &found.why_not) || found.sites.count))
		library = malloc(sizeof(*library));
	if (library)
		*library = found;
	close(file);
	return library;
}

static const struct library *library_in(int handle)
{
	struct known_file *entry;
	struct stat status;

	/* Opening a device could do anything. */
	if (fstat(handle, &status) || !S_ISREG(status.st_mode))
		return NULL;
	for (size_t i = 0; i < known_count && i < FILES_KNOWN; i++)
		if (is_same_file(&known[i].status, &status))
			return known[i].library;
	entry = &known[known_count++ % FILES_KNOWN];
	free(entry->library);
	*entry = (struct known_file){status, examine(handle, &status)};
	return entry->library;
}

int library_each(int process_folder,
                 void (*visit)(void *context, const struct library *library, int file),
                 void *context)
{
	struct mappings mappings;
	struct mapping mapping;
	int error = mappings_open(&mappings, process_folder);

	while (!error && mappings_next_code(&mappings, &mapping)) {
		int handle = openat(process_folder, mapping.path, O_PATH | O_CLOEXEC);
		const struct library *library;

		if (handle < 0) {
			error = errno == ENOENT ? 0 : errno; /* it may have been unmapped since */
			continue;
		}
		library = library_in(handle);
		if (library)
			visit(context, library, handle);
		close(handle);
	}
	mappings_close(&mappings);
	return error;
}

uint64_t library_code_size(int process_folder)
{
	static const char *const fields[] = {"\nVmExe:", "\nVmLib:"};
	uint64_t kilobytes = 0;
	char status[4096];

	process_read(process_folder, "status", status, sizeof(status));
	for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
		const char *line = strstr(status, fields[i]);

		if (line)
			kilobytes += strtoull(line + strlen(fields[i]), NULL, 10);
	}
	return kilobytes;
}

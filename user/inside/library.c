#include "inside/library.h"

#include <errno.h>
#include <fcntl.h>
#include <gelf.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define FILES_KNOWN 32

static const char *const names[LC_SSL_FUNCTIONS] = {
	[LC_SSL_FREE] = "SSL_free",   [LC_SSL_SENDFILE] = "SSL_sendfile",
	[LC_SSL_WRITE] = "SSL_write", [LC_SSL_WRITE_EX] = "SSL_write_ex",
	[LC_SSL_READ] = "SSL_read",   [LC_SSL_READ_EX] = "SSL_read_ex",
};

/* All workers of a server share their files, and Node's has 100,000 symbols. */
static struct known_file {
	struct stat status;
	uint64_t offsets[LC_SSL_FUNCTIONS];
} known[FILES_KNOWN];
static size_t known_count;

/* 0 unless the address lies in code. */
static uint64_t offset_of(Elf *elf, uint64_t address)
{
	GElf_Phdr segment;

	for (int i = 0; gelf_getphdr(elf, i, &segment); i++)
		if (segment.p_type == PT_LOAD && segment.p_flags & PF_X &&
		    address - segment.p_vaddr < segment.p_filesz)
			return address - segment.p_vaddr + segment.p_offset;
	return 0;
}

static void search_table(Elf *elf, Elf_Scn *section, size_t strings, uint64_t *offsets)
{
	Elf_Data *symbols = elf_getdata(section, NULL);
	GElf_Sym symbol;

	for (int i = 0; symbols && gelf_getsym(symbols, i, &symbol); i++) {
		const char *name;

		if (GELF_ST_TYPE(symbol.st_info) != STT_FUNC || symbol.st_shndx == SHN_UNDEF)
			continue;
		name = elf_strptr(elf, strings, symbol.st_name);
		for (int function = 0; name && function < LC_SSL_FUNCTIONS; function++)
			if (strcmp(name, names[function]) == 0)
				offsets[function] = offset_of(elf, symbol.st_value);
	}
}

static void search_file(int file, uint64_t *offsets)
{
	Elf_Scn *section = NULL;
	GElf_Shdr header;
	Elf *elf;

	elf_version(EV_CURRENT);
	elf = elf_begin(file, ELF_C_READ, NULL);
	/* A 32-bit process passes its arguments elsewhere. */
	while (elf && gelf_getclass(elf) == ELFCLASS64 && (section = elf_nextscn(elf, section)))
		if (gelf_getshdr(section, &header) &&
		    (header.sh_type == SHT_DYNSYM || header.sh_type == SHT_SYMTAB))
			search_table(elf, section, header.sh_link, offsets);
	elf_end(elf);
}

static bool is_same_file(const struct stat *a, const struct stat *b)
{
	return a->st_dev == b->st_dev && a->st_ino == b->st_ino &&
	       memcmp(&a->st_ctim, &b->st_ctim, sizeof(a->st_ctim)) == 0;
}

static const uint64_t *offsets_in(int file, const struct stat *status)
{
	struct known_file *entry;

	for (size_t i = 0; i < known_count && i < FILES_KNOWN; i++)
		if (is_same_file(&known[i].status, status))
			return known[i].offsets;
	entry = &known[known_count++ % FILES_KNOWN];
	*entry = (struct known_file){.status = *status};
	search_file(file, entry->offsets);
	return entry->offsets;
}

static int try_file(int folder, const char *path, uint64_t *offsets)
{
	struct stat status;
	int file;

	/* Opening a device could do anything. */
	if (fstatat(folder, path, &status, 0))
		return -errno;
	if (!S_ISREG(status.st_mode))
		return -ENOENT;
	file = openat(folder, path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
	if (file < 0)
		return -errno;
	memcpy(offsets, offsets_in(file, &status), LC_SSL_FUNCTIONS * sizeof(*offsets));
	if (offsets[LC_SSL_FREE] && (offsets[LC_SSL_READ] || offsets[LC_SSL_READ_EX]) &&
	    (offsets[LC_SSL_WRITE] || offsets[LC_SSL_WRITE_EX]))
		return file;
	close(file);
	return -ENOENT;
}

/* map_files leads to the very file that is mapped, also if it has been replaced since. */
static int try_libraries(int folder, uint64_t *offsets)
{
	int fd = openat(folder, "maps", O_RDONLY | O_CLOEXEC), result = -ENOENT;
	FILE *maps = fd < 0 ? NULL : fdopen(fd, "r");
	char *line = NULL, path[64];
	size_t size = 0;

	if (!maps)
		return -errno;
	while (result == -ENOENT && getline(&line, &size, maps) > 0) {
		const char *name = strrchr(line, '/');
		unsigned long long start, end;
		char *rest;

		if (!name || strncmp(name, "/libssl", strlen("/libssl")) != 0)
			continue;
		start = strtoull(line, &rest, 16);
		end = strtoull(rest + 1, NULL, 16);
		snprintf(path, sizeof(path), "map_files/%llx-%llx", start, end);
		result = try_file(folder, path, offsets);
	}
	free(line);
	fclose(maps);
	return result;
}

int library_find(int process_folder, uint64_t offsets[LC_SSL_FUNCTIONS])
{
	int file = try_file(process_folder, "exe", offsets);

	return file == -ENOENT ? try_libraries(process_folder, offsets) : file;
}

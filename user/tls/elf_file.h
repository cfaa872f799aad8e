/*
 * Reads functions from a 64-bit little-endian ELF file. Anybody may have written the file and may
 * change it meanwhile, so it is never mapped, and every size in it has a limit. libelf has none: it
 * allocates what the headers claim, and inflates compressed tables.
 * https://refspecs.linuxfoundation.org/elf/gabi4+/contents.html
 */
#ifndef LATCAST_TLS_ELF_FILE_H
#define LATCAST_TLS_ELF_FILE_H

#include <elf.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define ELF_MAX_SEGMENTS 64

struct elf_file {
	int fd;
	Elf64_Ehdr header;
	Elf64_Phdr segments[ELF_MAX_SEGMENTS];
};

/* A function, or a part that the compiler has moved out of one, at its link-time address. */
struct code_range {
	uint64_t start, size;
};

/* Does not take over `fd`, and needs no closing. */
bool elf_file_open(struct elf_file *elf, int fd);
/* The file offset of `size` bytes that are loaded as code, or 0. */
uint64_t elf_file_code_offset(const struct elf_file *elf, uint64_t address, uint64_t size);
bool elf_file_read(const struct elf_file *elf, uint64_t address, void *bytes, size_t size);
/* The pointer that lies there once the file is relocated to its link-time address; or 0. */
uint64_t elf_file_pointer_at(const struct elf_file *elf, uint64_t address);
bool elf_file_section(const struct elf_file *elf, const char *name, Elf64_Shdr *section);

/* Fills in the range of each name that a symbol table has. A name may be NULL. */
void elf_file_find_functions(const struct elf_file *elf, const char *const *names, size_t count,
                             struct code_range *ranges);
/* By the unwind table, which stripped files keep, or else by the symbols. */
bool elf_file_function_at(const struct elf_file *elf, uint64_t address, struct code_range *range);

#endif

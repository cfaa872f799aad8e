#include "tls/elf_file.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MAX_SECTIONS    1024
#define MAX_TABLE_BYTES (128 << 20) /* of symbols, and of their names; Node has 3 and 10 MB */
#define ENTRIES_A_READ  1024

/* Version 1; a relative pointer to .eh_frame; a 32-bit count; 32-bit offsets from this header. */
static const uint8_t unwind_encoding[] = {1, 0x1b, 0x03, 0x3b};

static bool read_at(const struct elf_file *elf, uint64_t offset, void *bytes, size_t size)
{
	return offset <= INT64_MAX && pread(elf->fd, bytes, size, (off_t)offset) == (ssize_t)size;
}

bool elf_file_open(struct elf_file *elf, int fd)
{
	const Elf64_Ehdr *header = &elf->header;

	elf->fd = fd;
	return read_at(elf, 0, &elf->header, sizeof(*header)) &&
	       memcmp(header->e_ident, ELFMAG, SELFMAG) == 0 &&
	       header->e_ident[EI_CLASS] == ELFCLASS64 && header->e_ident[EI_DATA] == ELFDATA2LSB &&
	       header->e_phentsize == sizeof(Elf64_Phdr) && header->e_phnum <= ELF_MAX_SEGMENTS &&
	       read_at(elf, header->e_phoff, elf->segments, header->e_phnum * sizeof(Elf64_Phdr));
}

static uint64_t offset_of(const struct elf_file *elf, uint64_t address, uint64_t size,
                          uint32_t flags)
{
	for (size_t i = 0; i < elf->header.e_phnum; i++) {
		const Elf64_Phdr *segment = &elf->segments[i];
		uint64_t within = address - segment->p_vaddr;

		if (segment->p_type == PT_LOAD && (segment->p_flags & flags) == flags &&
		    within < segment->p_filesz && size <= segment->p_filesz - within)
			return segment->p_offset + within;
	}
	return 0;
}

uint64_t elf_file_code_offset(const struct elf_file *elf, uint64_t address, uint64_t size)
{
	return offset_of(elf, address, size, PF_X);
}

bool elf_file_read(const struct elf_file *elf, uint64_t address, void *bytes, size_t size)
{
	uint64_t offset = offset_of(elf, address, size, 0);

	return offset && read_at(elf, offset, bytes, size);
}

static bool read_section(const struct elf_file *elf, size_t index, Elf64_Shdr *section)
{
	return index < elf->header.e_shnum && index < MAX_SECTIONS &&
	       read_at(elf, elf->header.e_shoff + index * sizeof(*section), section,
	               sizeof(*section));
}

bool elf_file_section(const struct elf_file *elf, const char *name, Elf64_Shdr *section)
{
	size_t size = strlen(name) + 1;
	Elf64_Shdr names;
	char found[32];

	if (size > sizeof(found) || !read_section(elf, elf->header.e_shstrndx, &names))
		return false;
	for (size_t i = 0; read_section(elf, i, section); i++)
		if (read_at(elf, names.sh_offset + section->sh_name, found, size) &&
		    memcmp(found, name, size) == 0)
			return true;
	return false;
}

/* A linker may leave a zero in the file, and the value only in the relocation. */
uint64_t elf_file_pointer_at(const struct elf_file *elf, uint64_t address)
{
	Elf64_Rela entries[ENTRIES_A_READ];
	uint64_t pointer = 0;
	size_t total, count;
	Elf64_Shdr table;

	if (!elf_file_read(elf, address, &pointer, sizeof(pointer)) || pointer)
		return pointer;
	if (!(elf_file_section(elf, ".rela.dyn", &table) ||
	      elf_file_section(elf, ".rela", &table)) ||
	    table.sh_size > MAX_TABLE_BYTES)
		return 0;
	total = table.sh_size / sizeof(*entries);
	for (size_t done = 0; done < total; done += count) {
		count = total - done < ENTRIES_A_READ ? total - done : ENTRIES_A_READ;
		if (!read_at(elf, table.sh_offset + done * sizeof(*entries), entries,
		             count * sizeof(*entries)))
			return 0;
		for (size_t i = 0; i < count; i++)
			if (entries[i].r_offset == address && !ELF64_R_SYM(entries[i].r_info))
				return entries[i].r_addend;
	}
	return 0;
}

static bool find_table(const struct elf_file *elf, uint32_t type, Elf64_Shdr *table)
{
	for (size_t i = 0; read_section(elf, i, table); i++)
		if (table->sh_type == type)
			return table->sh_size <= MAX_TABLE_BYTES;
	return false;
}

static void each_function(const struct elf_file *elf, const Elf64_Shdr *table,
                          void (*visit)(void *context, const Elf64_Sym *symbol), void *context)
{
	size_t total = table->sh_size / sizeof(Elf64_Sym), count;
	Elf64_Sym symbols[ENTRIES_A_READ];

	for (size_t done = 0; done < total; done += count) {
		count = total - done < ENTRIES_A_READ ? total - done : ENTRIES_A_READ;
		if (!read_at(elf, table->sh_offset + done * sizeof(*symbols), symbols,
		             count * sizeof(*symbols)))
			return;
		for (size_t i = 0; i < count; i++)
			if (ELF64_ST_TYPE(symbols[i].st_info) == STT_FUNC &&
			    symbols[i].st_shndx != SHN_UNDEF)
				visit(context, &symbols[i]);
	}
}

struct name_search {
	const char *const *names;
	struct code_range *ranges;
	size_t count;
	char *strings;
	size_t size;
};

static void match_name(void *context, const Elf64_Sym *symbol)
{
	const struct name_search *search = context;

	for (size_t i = 0; i < search->count && symbol->st_name < search->size; i++)
		if (search->names[i] &&
		    strcmp(search->strings + symbol->st_name, search->names[i]) == 0)
			search->ranges[i] = (struct code_range){symbol->st_value, symbol->st_size};
}

static void search_table(const struct elf_file *elf, uint32_t type, struct name_search *search)
{
	Elf64_Shdr table, strings;

	if (!find_table(elf, type, &table) || !read_section(elf, table.sh_link, &strings) ||
	    strings.sh_size > MAX_TABLE_BYTES)
		return;
	search->size = strings.sh_size;
	search->strings = calloc(search->size + 1, 1);
	if (search->strings && read_at(elf, strings.sh_offset, search->strings, search->size))
		each_function(elf, &table, match_name, search);
	free(search->strings);
}

void elf_file_find_functions(const struct elf_file *elf, const char *const *names, size_t count,
                             struct code_range *ranges)
{
	struct name_search search = {.names = names, .ranges = ranges, .count = count};

	search_table(elf, SHT_SYMTAB, &search);
	search_table(elf, SHT_DYNSYM, &search);
}

/*
 * .eh_frame_hdr lists the start of each function and its entry in .eh_frame, which has its size.
 * That entry's own encoding is the usual one if it gives the same start.
 * https://refspecs.linuxfoundation.org/LSB_5.0.0/LSB-Core-generic/LSB-Core-generic/ehframechpt.html
 */
static bool search_unwind_table(const struct elf_file *elf, uint64_t table, uint64_t address,
                                struct code_range *range)
{
	struct {
		uint8_t encoding[sizeof(unwind_encoding)];
		uint32_t frames, count;
	} header;
	struct {
		int32_t start, entry;
	} row, found = {0};
	struct {
		uint32_t length, common;
		int32_t start;
		uint32_t size;
	} entry;

	if (!elf_file_read(elf, table, &header, sizeof(header)) ||
	    memcmp(header.encoding, unwind_encoding, sizeof(unwind_encoding)) != 0)
		return false;
	for (uint64_t low = 0, high = header.count; low < high;) {
		uint64_t middle = (low + high) / 2;

		if (!elf_file_read(elf, table + sizeof(header) + middle * sizeof(row), &row,
		                   sizeof(row)))
			return false;
		if (table + row.start <= address) {
			found = row;
			low = middle + 1;
		} else {
			high = middle;
		}
	}
	if (!found.entry || !elf_file_read(elf, table + found.entry, &entry, sizeof(entry)))
		return false;
	*range = (struct code_range){table + found.start, entry.size};
	return table + found.entry + offsetof(typeof(entry), start) + entry.start == range->start &&
	       address - range->start < range->size;
}

struct address_search {
	uint64_t address;
	struct code_range range;
};

static void match_address(void *context, const Elf64_Sym *symbol)
{
	struct address_search *search = context;

	if (search->address - symbol->st_value < symbol->st_size)
		search->range = (struct code_range){symbol->st_value, symbol->st_size};
}

bool elf_file_function_at(const struct elf_file *elf, uint64_t address, struct code_range *range)
{
	struct address_search search = {.address = address};
	Elf64_Shdr table;

	for (size_t i = 0; i < elf->header.e_phnum; i++)
		if (elf->segments[i].p_type == PT_GNU_EH_FRAME &&
		    search_unwind_table(elf, elf->segments[i].p_vaddr, address, range))
			return true;
	if (find_table(elf, SHT_SYMTAB, &table) || find_table(elf, SHT_DYNSYM, &table))
		each_function(elf, &table, match_address, &search);
	*range = search.range;
	return range->size;
}

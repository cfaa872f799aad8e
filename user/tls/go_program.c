#include "tls/go_program.h"

#include <stdlib.h>
#include <string.h>

#define MAX_FUNCTIONS   (4 << 20) /* Traefik has 250,000 */
#define MAX_TABLE_BYTES (256 << 20)
#define MAGIC_1_18      0xfffffff0
#define MAGIC_1_20      0xfffffff1
#define MODULE_TEXT_AT  176 /* offsetof(moduledata, text) */
#define SCAN_BYTES      65536

struct table_header {
	uint32_t magic;
	uint8_t zeros[2], instruction_size, pointer_size;
	uint64_t function_count, file_count, text_start;
	/* From the start of the table. */
	uint64_t names_at, units_at, files_at, pc_values_at, functions_at;
};

struct function_row {
	uint32_t entry;     /* from the start of the text */
	uint32_t record_at; /* from the first row */
};

/* See Go's src/debug/buildinfo. */
int go_program_release(const struct elf_file *elf)
{
	static const char magic[] = "\xff Go buildinf:", prefix[] = "go1.";
	struct {
		char magic[sizeof(magic) - 1];
		uint8_t pointer_size, flags, unused[16], version_length;
		char version[15];
	} info;
	Elf64_Shdr section;
	long release;

	if (!elf_file_section(elf, ".go.buildinfo", &section))
		return 0;
	if (!elf_file_read(elf, section.sh_addr, &info, sizeof(info)) ||
	    memcmp(info.magic, magic, sizeof(info.magic)) != 0 ||
	    memcmp(info.version, prefix, strlen(prefix)) != 0)
		return -1;
	info.version[info.version_length < 8 ? info.version_length : 8] = '\0';
	release = strtol(info.version + strlen(prefix), NULL, 10);
	return release > 0 ? (int)release : -1;
}

static bool read_header(const struct elf_file *elf, uint64_t table, struct table_header *header)
{
	return elf_file_read(elf, table, header, sizeof(*header)) &&
	       (header->magic == MAGIC_1_18 || header->magic == MAGIC_1_20) && !header->zeros[0] &&
	       !header->zeros[1] && header->pointer_size == sizeof(uint64_t) &&
	       header->function_count <= MAX_FUNCTIONS && header->names_at >= sizeof(*header) &&
	       header->names_at < header->units_at && header->units_at <= header->functions_at &&
	       header->functions_at <= MAX_TABLE_BYTES;
}

/* An external linker merges the table of a position-independent program into .data.rel.ro. */
static uint64_t scan_for_table(const struct elf_file *elf, struct table_header *header)
{
	uint32_t words[SCAN_BYTES / sizeof(uint32_t)];
	Elf64_Shdr section;
	int tries = 64;

	if (!elf_file_section(elf, ".data.rel.ro", &section) || section.sh_size > MAX_TABLE_BYTES)
		return 0;
	for (uint64_t at = 0; at < section.sh_size; at += SCAN_BYTES) {
		size_t size = section.sh_size - at < SCAN_BYTES ? section.sh_size - at : SCAN_BYTES;

		if (!elf_file_read(elf, section.sh_addr + at, words, size))
			return 0;
		for (size_t i = 0; i + 1 < size / sizeof(*words); i += 2) {
			uint64_t table = section.sh_addr + at + i * sizeof(*words);

			if ((words[i] == MAGIC_1_18 || words[i] == MAGIC_1_20) &&
			    words[i + 1] >> 24 == sizeof(uint64_t) && tries-- > 0 &&
			    read_header(elf, table, header))
				return table;
		}
	}
	return 0;
}

static uint64_t find_table(const struct elf_file *elf, struct table_header *header)
{
	Elf64_Shdr section;

	if (elf_file_section(elf, ".gopclntab", &section) ||
	    elf_file_section(elf, ".data.rel.ro.gopclntab", &section))
		return read_header(elf, section.sh_addr, header) ? section.sh_addr : 0;
	return scan_for_table(elf, header);
}

/* Go 1.26 has moved it out of the table, and given the module's data a section of its own. */
static uint64_t find_text_start(const struct elf_file *elf, uint64_t table)
{
	Elf64_Shdr module;

	if (elf_file_section(elf, ".go.module", &module))
		return elf_file_pointer_at(elf, module.sh_addr + MODULE_TEXT_AT);
	return elf_file_pointer_at(elf, table + offsetof(struct table_header, text_start));
}

static void *read_part(const struct elf_file *elf, uint64_t address, size_t size)
{
	void *part = malloc(size);

	if (part && elf_file_read(elf, address, part, size))
		return part;
	free(part);
	return NULL;
}

/* A name's offset among the names, which NULs separate; or -1. */
static int64_t find_name(const char *names, size_t size, const char *name)
{
	size_t length = strlen(name) + 1;

	for (const char *at = names; (at = memmem(at, size - (at - names), name, length)); at++)
		if (at == names || !at[-1])
			return at - names;
	return -1;
}

/* The records lie in the order of their rows, so a buffer saves nearly every read. */
struct record_reader {
	uint64_t start, size;
	uint8_t bytes[4096];
};

static bool read_name_offset(const struct elf_file *elf, struct record_reader *reader,
                             uint64_t record, uint32_t *name_at)
{
	uint64_t address = record + sizeof(uint32_t);

	if (address < reader->start)
		return false;
	if (address - reader->start + sizeof(*name_at) > reader->size) {
		reader->start = address;
		reader->size = sizeof(reader->bytes);
		if (!elf_file_read(elf, address, reader->bytes, reader->size))
			reader->size = sizeof(*name_at);
		if (reader->size == sizeof(*name_at) &&
		    !elf_file_read(elf, address, reader->bytes, reader->size))
			return false;
	}
	memcpy(name_at, reader->bytes + (address - reader->start), sizeof(*name_at));
	return true;
}

/* A function ends where the next begins; one more row follows the last. */
static bool match_rows(const struct elf_file *elf, uint64_t table,
                       const struct table_header *header, const int64_t *name_offsets, size_t count,
                       struct code_range *ranges)
{
	uint64_t first_row = table + header->functions_at, text = find_text_start(elf, table);
	struct function_row *rows =
		read_part(elf, first_row, (header->function_count + 1) * sizeof(*rows));
	struct record_reader reader = {0};
	bool is_sound = rows && text;

	for (size_t row = 0; is_sound && row < header->function_count; row++) {
		uint32_t name_at;

		is_sound =
			rows[row].entry <= rows[row + 1].entry &&
			read_name_offset(elf, &reader, first_row + rows[row].record_at, &name_at);
		for (size_t i = 0; is_sound && i < count; i++)
			if (name_offsets[i] == name_at && !ranges[i].start)
				ranges[i] =
					(struct code_range){text + rows[row].entry,
				                            rows[row + 1].entry - rows[row].entry};
	}
	free(rows);
	return is_sound;
}

bool go_program_find_functions(const struct elf_file *elf, const char *const *names, size_t count,
                               struct code_range *ranges)
{
	struct table_header header;
	uint64_t table = find_table(elf, &header);
	size_t size = table ? header.units_at - header.names_at : 0;
	char *all_names = table ? read_part(elf, table + header.names_at, size) : NULL;
	int64_t *name_offsets = calloc(count, sizeof(*name_offsets));
	bool found = all_names && name_offsets;

	for (size_t i = 0; found && i < count; i++)
		name_offsets[i] = names[i] ? find_name(all_names, size, names[i]) : -1;
	free(all_names);
	found = found && match_rows(elf, table, &header, name_offsets, count, ranges);
	free(name_offsets);
	return found;
}

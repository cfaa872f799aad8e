/* Reading the function table of a Go program. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cmocka.h>

#include "tls/sites.h"

#define BASE       0x400000
#define AT(member) offsetof(struct image, member)
#define SECTIONS   "\0.go.buildinfo\0.gopclntab\0.data.rel.ro\0.rela.dyn\0.go.module"
#define FUNCTIONS                                                                                  \
	"crypto/tls.(*Conn).Read\0crypto/tls.(*Conn).Write\0crypto/tls.(*Conn).serverHandshake\0"  \
	"runtime.morestack_noctxt"

enum {
	BUILD_INFO = 1,
	TABLE = 15,
	MERGED = 26,
	RELOCATIONS = 39,
	MODULE = 49
};

/* A whole x86-64 program, loaded at BASE. */
struct image {
	Elf64_Ehdr header;
	Elf64_Phdr segment;
	Elf64_Shdr sections[4];
	char section_names[64], build_info[48];
	Elf64_Rela relocation;
	uint64_t module[23];
	struct table {
		uint64_t magic, count, files, text, names_at, units_at, unused[2], rows_at;
		char names[112];
		uint32_t rows[5][2], records[4][2];
	} table;
	uint8_t text[4][16];
};

static struct image image;
static struct uprobe_sites sites;
static struct reason why;

static int make_image(void **state)
{
	(void)state;
	image = (struct image){
		.header = {.e_ident = {0x7f, 'E', 'L', 'F', ELFCLASS64, ELFDATA2LSB},
	                   .e_machine = EM_X86_64,
	                   .e_phoff = AT(segment),
	                   .e_phentsize = sizeof(Elf64_Phdr),
	                   .e_phnum = 1,
	                   .e_shoff = AT(sections),
	                   .e_shnum = 4},
		.segment = {PT_LOAD, PF_R | PF_X, .p_vaddr = BASE, .p_filesz = sizeof(image)},
		.sections = {{.sh_offset = AT(section_names)},
	                     {BUILD_INFO, .sh_addr = BASE + AT(build_info)},
	                     {TABLE, .sh_addr = BASE + AT(table)}},
		.section_names = SECTIONS,
		.build_info = "\xff Go buildinf:\x08\x02________________\x08go1.22.3",
		.table = {.magic = 0x08010000fffffff1,
	                  .count = 4,
	                  .text = BASE + AT(text),
	                  .names_at = offsetof(struct table, names),
	                  .units_at = offsetof(struct table, rows),
	                  .rows_at = offsetof(struct table, rows),
	                  .names = FUNCTIONS,
	                  .rows = {{0, 40}, {16, 48}, {32, 56}, {48, 64}, {64}},
	                  .records = {{0, 0}, {16, 24}, {32, 49}, {48, 84}}},
	};
	/* jbe +1; ret; call morestack; jmp to the start */
	for (int i = 0; i < 3; i++)
		memcpy(image.text[i],
		       (uint8_t[]){0x76, 1, 0xc3, 0xe8, 40 - 16 * i, 0, 0, 0, 0xeb, 0xf6}, 10);
	return 0;
}

static bool find(void)
{
	int fd = memfd_create("image", 0);
	struct elf_file elf;
	bool is_safe;

	assert_int_equal(write(fd, &image, sizeof(image)), sizeof(image));
	assert_true(elf_file_open(&elf, fd));
	is_safe = sites_find(&elf, &sites, &why);
	close(fd);
	return is_safe;
}

static void expect_probed(void)
{
	const uint64_t offsets[] = {AT(text[1][2]), AT(text[0][2]), AT(text[2][2]),
	                            AT(text[1]),    AT(text[0]),    AT(text[2])};

	assert_true(find());
	assert_int_equal(sites.count, 6);
	assert_memory_equal(sites.offsets, offsets, sizeof(offsets));
}

static void expect_left_alone(const char *reason)
{
	assert_false(find());
	assert_int_equal(sites.count, 0);
	assert_non_null(strstr(why.text, reason));
}

static void the_table_is_found_however_the_program_was_linked(void **state)
{
	(void)state;
	expect_probed();
	image.sections[2] = (Elf64_Shdr){MERGED, .sh_addr = BASE + AT(module),
	                                 .sh_size = AT(text) - AT(module)};
	expect_probed();
	image.table.text = 0;
	expect_left_alone("unknown layout");
	image.relocation = (Elf64_Rela){BASE + AT(table.text), R_X86_64_RELATIVE, BASE + AT(text)};
	image.sections[3] = (Elf64_Shdr){RELOCATIONS, .sh_offset = AT(relocation),
	                                 .sh_size = sizeof(image.relocation)};
	expect_probed();
	image.sections[3] = (Elf64_Shdr){MODULE, .sh_addr = BASE + AT(module)};
	image.module[22] = BASE + AT(text);
	expect_probed();
}

static void what_is_not_known_is_left_alone(void **state)
{
	memcpy(image.build_info + 33, "go1.18.9", 8);
	expect_left_alone("not built with Go 1.19 to");
	memcpy(image.build_info + 33, "devel go", 8);
	expect_left_alone("not built with Go 1.19 to");
	make_image(state);
	image.table.magic++;
	expect_left_alone("unknown layout");
	make_image(state);
	image.table.count = 1ULL << 40;
	expect_left_alone("unknown layout");
	make_image(state);
	image.text[0][4]++;
	expect_left_alone("is not where the program's table says");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(the_table_is_found_however_the_program_was_linked,
	                               make_image),
		cmocka_unit_test_setup(what_is_not_known_is_left_alone, make_image),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Finding a function's return instructions in an ELF file, for x86-64 and arm64. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cmocka.h>

#include "tls/returns.h"
#include "tls/sites.h"

#define BASE  0x400000
#define CODE  (BASE + offsetof(struct image, code))
#define OTHER 64 /* where in the code a second function starts */

#define NAMES "\0SSL_read\0SSL_write\0SSL_free"

/* A whole file, loaded at BASE. */
struct image {
	Elf64_Ehdr header;
	Elf64_Phdr segments[2];
	Elf64_Shdr sections[2];
	Elf64_Sym symbols[3];
	uint8_t code[128];
	struct {
		uint8_t encoding[4];
		int32_t frames, count, start, entry;
	} table;
	struct {
		int32_t length, common, start, size;
	} entry;
	char names[sizeof(NAMES)];
};

#define AT(member) ((int32_t)offsetof(struct image, member))

static struct image image;
static struct elf_file elf = {.fd = -1};
static struct returns returns;

static void begin(uint16_t machine, const void *code, size_t size)
{
	image = (struct image){
		.header = {.e_ident = {0x7f, 'E', 'L', 'F', ELFCLASS64, ELFDATA2LSB},
	                   .e_machine = machine,
	                   .e_phoff = AT(segments),
	                   .e_phentsize = sizeof(Elf64_Phdr),
	                   .e_phnum = 2,
	                   .e_shoff = AT(sections),
	                   .e_shnum = 2},
		.segments = {{PT_LOAD, PF_R | PF_X, .p_vaddr = BASE, .p_filesz = sizeof(image)}},
		.sections = {{.sh_type = SHT_SYMTAB,
	                      .sh_offset = AT(symbols),
	                      .sh_size = sizeof(image.symbols),
	                      .sh_link = 1},
	                     {.sh_offset = AT(names), .sh_size = sizeof(NAMES)}},
		.symbols = {{1, STT_FUNC, 0, 1, CODE, size}},
		.names = NAMES,
	};
	memcpy(image.code, code, size);
}

/* A function that only the unwind table knows, as in a stripped library. */
static void add_stripped_function(const void *code, size_t size)
{
	memcpy(image.code + OTHER, code, size);
	image.segments[1] = (Elf64_Phdr){PT_GNU_EH_FRAME, .p_vaddr = BASE + AT(table)};
	image.table = (typeof(image.table)){
		{1, 0x1b, 3, 0x3b}, 0, 1, AT(code) + OTHER - AT(table), AT(entry) - AT(table)};
	image.entry.start = AT(code) + OTHER - AT(entry.start);
	image.entry.size = (int32_t)size;
}

static void open_image(void)
{
	int fd = memfd_create("image", 0);

	if (elf.fd >= 0)
		close(elf.fd);
	assert_int_equal(write(fd, &image, sizeof(image)), sizeof(image));
	assert_true(elf_file_open(&elf, fd));
}

static const char *find(void)
{
	open_image();
	return returns_find(&elf, (struct code_range){CODE, image.symbols[0].st_size}, &returns);
}

#define BYTES(text)  text, sizeof(text) - 1
#define WORDS(...)   (uint32_t[]){__VA_ARGS__}, sizeof((uint32_t[]){__VA_ARGS__})
#define X86(text)    begin(EM_X86_64, BYTES(text))
#define ARM64(...)   begin(EM_AARCH64, WORDS(__VA_ARGS__))
#define EXPECT(...)  expect_returns(WORDS(__VA_ARGS__))
#define REFUSE(text) assert_non_null(strstr(find() ?: "", text))

static void expect_returns(const uint32_t *offsets, size_t size)
{
	assert_null(find());
	assert_int_equal(returns.count, size / sizeof(*offsets));
	for (size_t i = 0; i < size / sizeof(*offsets); i++)
		assert_int_equal(returns.addresses[i], CODE + offsets[i]);
}

static void only_whole_instructions_are_returns(void **state)
{
	(void)state;
	/* endbr64; mov $0xc3c3c3c3,%eax; je +1; ret; repz ret */
	X86("\xf3\x0f\x1e\xfa\xb8\xc3\xc3\xc3\xc3\x74\x01\xc3\xf3\xc3");
	EXPECT(11, 12);
	/* jmp +2; two bytes of data; ret; data */
	X86("\xeb\x02\xc3\xc3\xc3\xc3");
	EXPECT(4);
	/* jrcxz +1; ret; loop +1; ret; ret */
	X86("\xe3\x01\xc3\xe2\x01\xc3\xc3");
	EXPECT(2, 5, 6);
	/* paciasp; cbz +12; autiasp; ret; tbnz +12; b.eq -8; brk; ret; a literal */
	ARM64(0xd503233f, 0xb4000060, 0xd50323bf, 0xd65f03c0, 0x37000060, 0x54ffffc0, 0xd4200000,
	      0xd65f03c0, 0xd65f03c0);
	EXPECT(12, 28);
}

static void a_function_may_end_with_a_call(void **state)
{
	(void)state;
	/* jne +1; ret; call; nop */
	X86("\x75\x01\xc3\xe8\x00\x10\x00\x00\x90");
	EXPECT(2);
	/* b.ne +8; ret; bl */
	ARM64(0x54000041, 0xd65f03c0, 0x94000400);
	EXPECT(4);
}

static void tail_calls_and_cold_parts_are_followed(void **state)
{
	(void)state;
	/* jne OTHER; ret. There: je +1; ret; jmp back to the first ret */
	X86("\x75\x3e\xc3");
	REFUSE("out of every known function");
	add_stripped_function(BYTES("\x74\x01\xc3\xeb\xbd"));
	EXPECT(2, OTHER + 2);
	/* jmp OTHER, which has a symbol */
	X86("\xeb\x3e");
	image.code[OTHER] = 0xc3;
	image.symbols[1] = (Elf64_Sym){0, STT_FUNC, 0, 1, CODE + OTHER, 1};
	EXPECT(OTHER);
	/* b OTHER */
	ARM64(0x14000010);
	add_stripped_function(WORDS(0xd65f03c0));
	EXPECT(OTHER);
	image.entry.start++;
	REFUSE("out of every known function");
}

static void any_doubt_is_a_failure(void **state)
{
	(void)state;
	X86("\x74\x01\xc3\xff\xe0"); /* jmp *%rax */
	REFUSE("indirect jump");
	X86("\x74\x01\xc3\xff\x25\x00\x00\x00\x00"); /* as in the PLT */
	REFUSE("indirect jump");
	X86("\x74\x01\xb8\xc3\xc3\xc3\xc3\xc3"); /* a jump into the mov */
	REFUSE("overlap");
	X86("\x06\xc3");
	REFUSE("not known");
	X86("\x74\x01\xc3\x31\xc0");
	REFUSE("past its end");
	X86("\xeb\xfe");
	REFUSE("never returns");
	X86("");
	REFUSE("known size");
	ARM64(0xd61f0200); /* br x16 */
	REFUSE("indirect jump");
	ARM64(0xd65f0bff); /* retaa, on which the kernel puts no uprobe */
	REFUSE("unusual return");
	X86("\xc3");
	image.symbols[0].st_size = 1ULL << 40;
	REFUSE("too large");
}

static void a_library_is_probed_whole_or_not_at_all(void **state)
{
	const uint64_t offsets[] = {AT(code) + 1, AT(code) + 4, AT(code) + 2, AT(code)};
	const uint64_t cookies[] = {LC_SSL_RETURN, LC_SSL_FREE, LC_SSL_WRITE, LC_SSL_READ};
	struct uprobe_sites sites;
	struct reason why;

	(void)state;
	/* SSL_read: nop; ret. SSL_write: jmp to that ret. SSL_free: jmp *%rax */
	X86("\x90\xc3\xeb\xfd\xff\xe0");
	image.symbols[0].st_size = 2;
	image.symbols[1] = (Elf64_Sym){10, STT_FUNC, 0, 1, CODE + 2, 2};
	image.symbols[2] = (Elf64_Sym){20, STT_FUNC, 0, 1, CODE + 4, 2};
	open_image();
	assert_true(sites_find(&elf, &sites, &why));
	assert_int_equal(sites.count, 4);
	assert_memory_equal(sites.offsets, offsets, sizeof(offsets));
	assert_memory_equal(sites.cookies, cookies, sizeof(cookies));

	image.symbols[1].st_value = CODE + 4;
	open_image();
	assert_false(sites_find(&elf, &sites, &why));
	assert_int_equal(sites.count, 0);
	assert_non_null(strstr(why.text, "SSL_write()"));

	image.sections[1].sh_size = 1ULL << 40;
	open_image();
	assert_true(sites_find(&elf, &sites, &why));
	assert_int_equal(sites.count, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(only_whole_instructions_are_returns),
		cmocka_unit_test(a_function_may_end_with_a_call),
		cmocka_unit_test(tail_calls_and_cold_parts_are_followed),
		cmocka_unit_test(any_doubt_is_a_failure),
		cmocka_unit_test(a_library_is_probed_whole_or_not_at_all),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

/* The files that a watched server has mapped, in which --inside-tls looks for functions. */
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tls/sites.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* A return's probe must lie on a return instruction, or on its prefix. */
static void check_return(const struct elf_file *elf, const uint8_t *data, size_t size, size_t at)
{
	uint8_t last = elf->header.e_machine == EM_X86_64 ? 0xc3 : 0xd6;

	for (size_t i = at; i < size && i - at < 15; i++)
		if (data[i] == last)
			return;
	abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	int fd = memfd_create("elf", 0);
	struct uprobe_sites sites = {0};
	struct elf_file elf;
	struct reason why;

	if (write(fd, data, size) != (ssize_t)size)
		abort();
	if (elf_file_open(&elf, fd) && !sites_find(&elf, &sites, &why) && sites.count)
		abort();
	for (size_t i = 0; i < sites.count; i++)
		if (sites.cookies[i] == LC_SSL_RETURN || sites.cookies[i] == LC_GO_RETURN)
			check_return(&elf, data, size, sites.offsets[i]);
	close(fd);
	return 0;
}

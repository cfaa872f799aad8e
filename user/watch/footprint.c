#include "watch/footprint.h"

#include <link.h>
#include <malloc.h>
#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

static void keep_freed(int bytes)
{
	mallopt(M_MMAP_THRESHOLD, bytes);
	mallopt(M_TRIM_THRESHOLD, bytes);
}

/*
 * libbpf parses the kernel's BTF again for each object. Keeping freed memory avoids the page faults
 * that would otherwise be most of the start-up time.
 */
void footprint_loosen(void)
{
	keep_freed(32 << 20);
}

/* Drops read-only data pages. Code pages stay, because a debugger may have changed them. */
static int release_constants(struct dl_phdr_info *file, size_t size, void *context)
{
	uintptr_t page = (uintptr_t)sysconf(_SC_PAGESIZE);

	(void)size, (void)context;
	for (size_t i = 0; i < file->dlpi_phnum; i++) {
		const ElfW(Phdr) *segment = &file->dlpi_phdr[i];
		uintptr_t start = (file->dlpi_addr + segment->p_vaddr + page - 1) & -page;
		uintptr_t end = (file->dlpi_addr + segment->p_vaddr + segment->p_filesz) & -page;

		if (segment->p_type == PT_LOAD && segment->p_flags == PF_R && start < end)
			madvise((void *)start, end - start, MADV_DONTNEED);
	}
	return 0;
}

/* The embedded BPF objects and symbol tables are not needed again; other pages fault back in. */
void footprint_tighten(void)
{
	keep_freed(128 << 10);
	malloc_trim(0);
	dl_iterate_phdr(release_constants, NULL);
}

/*
 * From a struct page to the address of its bytes, which is where TCP keeps its payload. The
 * relation is linear, but its base is random on each boot and few kernels export it.
 */
#ifndef LATCAST_BPF_DIRECT_MAP_H
#define LATCAST_BPF_DIRECT_MAP_H

#include "maps.h"

#define USUAL_PAGE_STRUCT 64

/* The low bit of `base` only says that it was found. */
static __always_inline __u64 page_address(__u64 base, __u64 page)
{
	__u64 size = bpf_core_type_size(struct page);
	__u64 index = page / USUAL_PAGE_STRUCT;

	/* The size is filled in at loading, and the JIT does not turn a division into a shift. */
	barrier_var(index);
	if (unlikely(size != USUAL_PAGE_STRUCT))
		index = page / size;
	return (base & ~1ULL) + (index << settings.page_shift);
}

#endif

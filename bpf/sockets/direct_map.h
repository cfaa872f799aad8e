/*
 * From a struct page to the address of its bytes, which is where TCP keeps its payload. The
 * relation is linear, but its base is random on each boot and few kernels export it.
 */
#ifndef LATCAST_BPF_DIRECT_MAP_H
#define LATCAST_BPF_DIRECT_MAP_H

#include "maps.h"

/* The low bit of `base` only says that it was found. */
static __always_inline __u64 page_address(__u64 base, __u64 page)
{
	return (base & ~1ULL) + (page / bpf_core_type_size(struct page) << settings.page_shift);
}

#endif

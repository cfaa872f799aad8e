/* Programs that are attached to nothing: the loader calls them through BPF_PROG_TEST_RUN. */
#include "kinds/breakdown_maps.h"
#include "sockets/direct_map.h"
#include "sockets/sweep.h"
#include "stats/forecast.h"

#define BASE_ALIGNMENT (1ULL << 30) /* of the direct map's base, on x86-64 and arm64 */
#define MAX_SLAB_ORDER 5

struct lc_smoother replayed SEC(".data");
__u64 found_base SEC(".data");

/* Ends a service's tick if it is due. The arguments are its slot and the time. */
SEC("raw_tp")
int lc_fold(__u64 *args)
{
	struct lc_service *service = service_at(args[0]);

	if (service)
		fold_if_due(service, args[0], args[1]);
	return 0;
}

/* Marks the connections of the given slot as orphans. Given ORPHAN_SLOT, it removes those. */
SEC("raw_tp")
int lc_sweep(__u64 *args)
{
	sweep_table((__u16)args[0]);
	return 0;
}

/* Steps the smoother for `replay --kernel`. The arguments are an observation and its time. */
SEC("raw_tp")
int lc_replay(__u64 *args)
{
	return lc_observe(&replayed, (__s64)args[0], args[1]);
}

static __always_inline void *private_data_of(__u64 fd)
{
	struct task_struct *task = (void *)bpf_get_current_task();
	struct file *file = NULL;

	bpf_probe_read_kernel(&file, sizeof(void *), BPF_CORE_READ(task, files, fdt, fd) + fd);
	return BPF_CORE_READ(file, private_data);
}

/* Whether `page`, the `index`-th of the direct map, is part of a slab of `cache`. */
static __always_inline bool in_slab_of(__u64 page, __u64 index, const struct kmem_cache *cache)
{
	for (int order = 0; order <= MAX_SLAB_ORDER; order++) {
		__u64 from_head = index & ((1ULL << order) - 1);
		struct slab *slab = (void *)(page - from_head * bpf_core_type_size(struct page));

		if (BPF_CORE_READ(slab, slab_cache) == cache)
			return true;
	}
	return false;
}

/*
 * Tries one guess at the direct map's base, and returns whether it is right. Arguments: a pipe
 * that holds a marker, the marker, a socket, and how many gigabytes the marker lies from the
 * socket.
 *
 * Reading memory at a guess could end a confidential guest. So the guess must first place the
 * socket in a page of the sockets' own slab cache: descriptors of pages are always safe to read.
 */
SEC("raw_tp")
int lc_find_base(__u64 *args)
{
	struct pipe_inode_info *pipe = private_data_of(args[0]);
	struct socket *socket = private_data_of(args[2]);
	struct pipe_buffer *buffer = BPF_CORE_READ(pipe, bufs);
	struct sock *sk = BPF_CORE_READ(socket, sk);
	struct kmem_cache *cache = BPF_CORE_READ(sk, __sk_common.skc_prot, slab);
	__u64 page = (__u64)BPF_CORE_READ(buffer, page);
	__u64 guess = ((__u64)sk & -BASE_ALIGNMENT) + args[3] * BASE_ALIGNMENT +
	              page_address(0, page) % BASE_ALIGNMENT;
	__u64 sk_index = (__u64)sk >> settings.page_shift;
	__u64 pages_apart = sk_index - (guess >> settings.page_shift);
	__u64 marker = 0;

	if (!cache ||
	    !in_slab_of(page + pages_apart * bpf_core_type_size(struct page), sk_index, cache))
		return false;
	bpf_probe_read_kernel(&marker, sizeof(marker),
	                      (char *)guess + BPF_CORE_READ(buffer, offset));
	if (marker != args[1])
		return false;
	found_base = guess - page_address(0, page);
	return true;
}

/* `stall MAP_ID` holds the first service's lock, as a stalled CPU would, until SIGUSR1. */
#include <bpf/bpf.h>
#include <sys/mman.h>

#include "../traffic/check.h"
#include "service.h"

int main(int argc, char **argv)
{
	struct lc_service *service;
	__u64 sequence;

	CHECK(argc == 2);
	service = mmap(NULL, sizeof(*service), PROT_READ | PROT_WRITE, MAP_SHARED,
	               bpf_map_get_fd_by_id((__u32)number(argv[1])), 0);
	CHECK(service != MAP_FAILED);
	do
		sequence = __atomic_load_n(&service->fold_sequence, __ATOMIC_ACQUIRE) & ~1ULL;
	while (!__sync_bool_compare_and_swap(&service->fold_sequence, sequence, sequence + 1));
	pause_until_told("ready");
	__sync_fetch_and_add(&service->fold_sequence, 1);
	return 0;
}

/* The clients that a service's gate never sheds, and those that it sheds first. */
#include "kernel/private.h"

/*
 * Each call stamps its entries, and then deletes those with another stamp. Comparing keys would
 * not do: the trie takes 10.0.0.1/8 and 10.0.0.2/8 for the same.
 */
static void delete_stale(int map, __u32 list, __u8 stamp)
{
	struct lc_allow_key key, next;
	bool more = !bpf_map_get_next_key(map, NULL, &next);

	while (more) {
		__u8 found;

		key = next;
		more = !bpf_map_get_next_key(map, &key, &next);
		if (key.list == list && !bpf_map_lookup_elem(map, &key, &found) && found != stamp)
			bpf_map_delete_elem(map, &key);
	}
}

int kernel_gate_set_list(struct kernel *kernel, uint32_t slot, enum lc_list list,
                         const struct lc_allow_key *networks, size_t count)
{
	struct lc_service *service = &kernel->services[slot];
	int map = bpf_map__fd(kernel->control->maps.lc_allowed);
	__u8 has_entries = (__u8)(1 << list), stamp_bit = (__u8)(has_entries << LC_LISTS);
	__u8 before = service->lists, stamp = !(before & stamp_bit);
	int error = 0;

	for (size_t i = 0; !error && i < count; i++) {
		struct lc_allow_key key = networks[i];

		key.list = slot * LC_LISTS + list;
		error = bpf_map_update_elem(map, &key, &stamp, BPF_ANY);
	}
	__atomic_store_n(&service->lists,
	                 ((before ^ stamp_bit) & ~has_entries) | (count ? has_entries : 0),
	                 __ATOMIC_SEQ_CST);
	if (before & has_entries)
		delete_stale(map, slot * LC_LISTS + list, stamp);
	return error;
}

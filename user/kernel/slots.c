/* Gives each service a slot in the shared arrays, and tells the programs of it. */
#include <errno.h>
#include <linux/membarrier.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "kernel/private.h"

#define LONGEST_HOOK_US 20000

static size_t stats_bytes(const struct kernel *kernel)
{
	return kernel->settings.lanes * sizeof(struct lc_cpu_stats);
}

static void *reserve(size_t bytes)
{
	void *address = mmap(NULL, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	return address == MAP_FAILED ? NULL : address;
}

/* Maps the pages that hold element `index` into the reserved range, at their offset in the map. */
static bool expose(void *range, const struct bpf_map *map, size_t index, size_t bytes)
{
	size_t start = index * bytes & -(size_t)sysconf(_SC_PAGESIZE);

	return mmap((char *)range + start, (index + 1) * bytes - start, PROT_READ | PROT_WRITE,
	            MAP_SHARED | MAP_FIXED, bpf_map__fd(map), (off_t)start) != MAP_FAILED;
}

bool slots_map(struct kernel *kernel)
{
	kernel->services = reserve(kernel->max_services * sizeof(*kernel->services));
	kernel->stats = reserve(kernel->max_services * stats_bytes(kernel));
	return kernel->services && kernel->stats;
}

void slots_unmap(struct kernel *kernel)
{
	if (kernel->services)
		munmap(kernel->services, kernel->max_services * sizeof(*kernel->services));
	if (kernel->stats)
		munmap(kernel->stats, kernel->max_services * stats_bytes(kernel));
}

/* A free slot has port 0. */
static int free_slot(struct kernel *kernel)
{
	uint32_t slot = 0;

	while (slot < kernel->slots_mapped && kernel->services[slot].key.port)
		slot++;
	if (slot < kernel->slots_mapped)
		return (int)slot;
	if (slot == kernel->max_services)
		return -ENOSPC;
	if (!expose(kernel->services, kernel->control->maps.lc_services, slot,
	            sizeof(*kernel->services)) ||
	    !expose(kernel->stats, kernel->control->maps.lc_stats, slot, stats_bytes(kernel)))
		return -errno;
	return (int)kernel->slots_mapped++;
}

/* Services of several namespaces can share a port's bit. */
static void update_filter(struct kernel *kernel, struct lc_service_key key)
{
	__u64 *word = &kernel->control->bss->shared.ports[key.side][key.port / 64];
	__u64 bits = *word & ~(1ULL << key.port % 64), addresses = 0;
	static const __be32 any[4];

	for (uint32_t slot = 0; slot < kernel->slots_mapped; slot++) {
		const struct lc_service_key *other = &kernel->services[slot].key;

		if (other->port == key.port && other->side == key.side)
			bits |= 1ULL << key.port % 64;
		addresses += other->port && memcmp(other->address, any, sizeof(any)) != 0;
	}
	kernel->control->bss->shared.addresses = addresses;
	__atomic_store_n(word, bits, __ATOMIC_RELEASE);
}

int kernel_add_service(struct kernel *kernel, const struct slot_plan *plan)
{
	int slot = free_slot(kernel);

	if (slot < 0)
		return slot;
	memset(&kernel->stats[(size_t)slot * kernel->settings.lanes], 0, stats_bytes(kernel));
	kernel->services[slot] = (struct lc_service){
		.key = plan->key,
		.threshold_ns = plan->threshold_ns,
		.has_gate = plan->has_gate,
		.source = plan->source == NO_SLOT ? (uint32_t)slot : plan->source,
		.settings = kernel->settings,
	};
	/* Whoever may move the gate need not learn a kernel address. */
	kernel->services[slot].settings.direct_map_base = 0;
	return slot;
}

int kernel_start_service(struct kernel *kernel, uint32_t slot)
{
	struct lc_service_key key = kernel->services[slot].key;
	int error;

	if (key.port == LC_UNIX_PORT)
		return 0; /* kernel_unix_follow() starts it */
	error = bpf_map_update_elem(bpf_map__fd(kernel->control->maps.lc_slots), &key, &slot,
	                            BPF_NOEXIST);
	if (error) {
		kernel->services[slot].key.port = 0;
		return error;
	}
	update_filter(kernel, key);
	return 0;
}

static void sweep(const struct kernel *kernel, __u64 slot)
{
	object_run(kernel->control->progs.lc_sweep, &slot, 1);
}

static void wait_for_running_hooks(void)
{
	/*
	 * The barrier waits for every running hook. It fails on kernels with nohz_full, and does
	 * nothing on a single CPU, where a hook may still have been preempted.
	 */
	if (syscall(SYS_membarrier, MEMBARRIER_CMD_GLOBAL, 0, 0) ||
	    sysconf(_SC_NPROCESSORS_ONLN) == 1)
		usleep(LONGEST_HOOK_US);
}

/* Connections that stayed in the table would be counted for the slot's next service. */
static void drop_connections(struct kernel *kernel, uint32_t slot, bool is_unix)
{
	if (!kernel_status(kernel, slot).connections)
		return;
	if (!is_unix)
		sweep(kernel, slot);
	wait_for_running_hooks();
	if (is_unix)
		unix_hooks_drop_connections(kernel, slot);
	else
		sweep(kernel, ORPHAN_SLOT);
}

void kernel_remove_service(struct kernel *kernel, uint32_t slot)
{
	struct lc_service_key key = kernel->services[slot].key;

	/* No gate may follow this slot any longer, since another service may get it. */
	for (uint32_t other = 0; other < kernel->slots_mapped; other++)
		if (kernel->services[other].source == slot)
			kernel->services[other].source = other;
	kernel->services[slot].has_gate = false;
	kernel->services[slot].key.port = 0;
	if (key.port == LC_UNIX_PORT) {
		unix_hooks_forget_listeners(kernel, slot);
	} else {
		bpf_map_delete_elem(bpf_map__fd(kernel->control->maps.lc_slots), &key);
		update_filter(kernel, key);
	}
	drop_connections(kernel, slot, key.port == LC_UNIX_PORT);
}

struct lc_service *kernel_service(struct kernel *kernel, uint32_t slot)
{
	return &kernel->services[slot];
}

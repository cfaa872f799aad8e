#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "kernel/host.h"
#include "kernel/kinds.h"
#include "kernel/private.h"
#include "kernel/request_gate.h"
#include "tls_probe_points.h"

int kernel_ignore_record(void *context, void *record, size_t size)
{
	(void)context, (void)record, (void)size;
	return 0;
}

static int create_maps(struct kernel *kernel, const struct kernel_options *options)
{
	struct control_bpf *control = control_bpf__open();
	int error;

	kernel->control = control;
	if (!control)
		return -errno;
	if (kernel->settings.inside_tls) {
		bpf_map__set_max_entries(control->maps.lc_tls_conns, options->max_connections);
		bpf_map__set_max_entries(control->maps.lc_sessions, options->max_connections);
		bpf_map__set_max_entries(control->maps.lc_threads, LC_MOST_THREADS);
		bpf_map__set_max_entries(control->maps.lc_readers, LC_MOST_THREADS);
	}
	kinds_size_maps(kernel);
	control->rodata->settings = kernel->settings;
	bpf_map__set_max_entries(control->maps.lc_services, options->max_services);
	bpf_map__set_max_entries(control->maps.lc_slots, options->max_services);
	bpf_map__set_max_entries(control->maps.lc_stats,
	                         options->max_services * kernel->settings.lanes);
	bpf_map__set_max_entries(control->maps.lc_overflow, options->max_connections);
	if (!kernel->settings.tick_ns)
		bpf_map__set_max_entries(control->maps.lc_backlogs, options->max_services);
	if (kernel->settings.has_kinds)
		bpf_map__set_max_entries(control->maps.lc_texts, MOST_TEXTS);
	error = control_bpf__load(control);
	if (error)
		return error;
	kernel->doorbell = ring_buffer__new(bpf_map__fd(control->maps.lc_doorbell),
	                                    kernel_ignore_record, NULL, NULL);
	return kernel->doorbell && slots_map(kernel) && kinds_open(kernel) ? 0 : -errno;
}

struct kernel *kernel_open(const struct kernel_options *options, struct reason *why)
{
	struct kernel *kernel;
	int error;

	if (!host_check_privileges(why) || !host_check_btf(why))
		return NULL;
	kernel = calloc(1, sizeof(*kernel));
	if (!kernel) {
		because(why, "out of memory");
		return NULL;
	}
	kernel->cost.timing_fd = -1;
	kernel->max_services = options->max_services;
	kernel->settings = options->settings;
	kernel->settings.max_connections = options->max_connections;
	/* Not the possible CPUs, of which a small virtual machine can claim hundreds. */
	kernel->settings.lanes = (__u32)sysconf(_SC_NPROCESSORS_ONLN) + 1;
	kernel->settings.adds_plainly = host_keeps_order();
	kernel->settings.page_shift = (__u32)__builtin_ctzl((unsigned long)sysconf(_SC_PAGESIZE));

	object_absorb_log();
	error = create_maps(kernel, options);
	if (error) {
		object_failure(why, "create", "the BPF maps", -error);
		kernel_close(kernel);
		return NULL;
	}
	kernel->settings.direct_map_base = direct_map_find_base(kernel->control);
	return kernel;
}

void kernel_close(struct kernel *kernel)
{
	if (!kernel)
		return;
	kernel_gate_detach_all(kernel);
	kernel_detach(kernel);
	unix_hooks_close(kernel);
	cost_close(kernel);
	request_gate_close(kernel);
	kinds_close(kernel);
	slots_unmap(kernel);
	ring_buffer__free(kernel->doorbell);
	control_bpf__destroy(kernel->control);
	free(kernel);
}

bool kernel_reads_payload(const struct kernel *kernel)
{
	return kernel->settings.direct_map_base != 0;
}

int kernel_doorbell_fd(const struct kernel *kernel)
{
	return ring_buffer__epoll_fd(kernel->doorbell);
}

void kernel_clear_doorbell(struct kernel *kernel)
{
	ring_buffer__consume(kernel->doorbell);
}

int kernel_services_fd(const struct kernel *kernel)
{
	return bpf_map__fd(kernel->control->maps.lc_services);
}

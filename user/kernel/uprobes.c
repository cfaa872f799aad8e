#include "kernel/uprobes.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/perf_event.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "kernel/host.h"
#include "kernel/private.h"

#include "tls_uprobes.skel.h"

/* BPF_TRACE_UPROBE_MULTI, which libbpf 1.1 does not know. */
#define ATTACH_TYPE_UPROBE_MULTI 48

#define UPROBE_EVENT_TYPE "/sys/bus/event_source/devices/uprobe/type"

/* It detaches much faster than perf events, but before 6.10 it sees only a process's main thread.
 */
static bool has_uprobe_multi(void)
{
	return host_is_at_least(6, 10);
}

bool uprobes_are_offered(void)
{
	return access(UPROBE_EVENT_TYPE, F_OK) == 0;
}

static int copy_of(int fd)
{
	return fcntl(fd, F_DUPFD_CLOEXEC, 0);
}

bool uprobes_load(struct kernel *kernel, struct uprobes *uprobes, struct reason *why)
{
	static const char what[] = "the programs of --inside-tls";
	struct tls_uprobes_bpf *skeleton = tls_uprobes_bpf__open();
	bool loaded;

	if (!skeleton)
		return object_failure(why, "open", what, errno);
	skeleton->rodata->settings = kernel->settings;
	skeleton->rodata->can_disable_preemption = host_is_at_least(6, 15);
	if (has_uprobe_multi())
		bpf_program__set_expected_attach_type(skeleton->progs.lc_tls_probe,
		                                      ATTACH_TYPE_UPROBE_MULTI);
	loaded = object_load(kernel, skeleton->obj, what, why);
	if (loaded)
		*uprobes = (struct uprobes){
			copy_of(bpf_program__fd(skeleton->progs.lc_tls_probe)),
			copy_of(bpf_map__fd(skeleton->maps.lc_stack_check)),
			copy_of(bpf_map__fd(kernel->control->maps.lc_new_threads)),
		};
	tls_uprobes_bpf__destroy(skeleton);
	return loaded;
}

void uprobes_close(struct uprobes *uprobes)
{
	close(uprobes->program);
	close(uprobes->stack_check);
	close(uprobes->new_threads);
}

void uprobes_announce(struct kernel *kernel, bool attached)
{
	kernel->control->bss->shared.probes_attached = attached;
}

bool uprobes_wait(const struct uprobes *uprobes, int fd, int timeout_ms)
{
	struct pollfd waits[] = {{fd, POLLIN, 0}, {uprobes->new_threads, POLLIN, 0}};
	struct ring_buffer *new_threads;

	poll(waits, 2, timeout_ms);
	if (waits[1].revents) {
		new_threads =
			ring_buffer__new(uprobes->new_threads, kernel_ignore_record, NULL, NULL);
		if (new_threads)
			ring_buffer__consume(new_threads);
		ring_buffer__free(new_threads);
	}
	return waits[0].revents;
}

enum lc_stack_check uprobes_stack_check(const struct uprobes *uprobes)
{
	__u32 first = 0, result = LC_STACK_UNCHECKED;

	bpf_map_lookup_elem(uprobes->stack_check, &first, &result);
	return result;
}

static int link_uprobe_multi(int program, pid_t pid, const char *path,
                             const struct uprobe_sites *sites)
{
	struct {
		__u32 program, target, attach_type, link_flags;
		__u64 path, offsets, semaphores, cookies;
		__u32 count, flags, pid, unused;
	} request = {
		.program = (__u32)program,
		.attach_type = ATTACH_TYPE_UPROBE_MULTI,
		.path = (uintptr_t)path,
		.offsets = (uintptr_t)sites->offsets,
		.cookies = (uintptr_t)sites->cookies,
		.count = (__u32)sites->count,
		.pid = (__u32)pid,
	};

	return (int)syscall(SYS_bpf, BPF_LINK_CREATE, &request, sizeof(request));
}

/* No `inherit`: the kernel would reread the path during the server's fork(), which would fail. */
static int link_perf_event(int program, pid_t pid, const char *path, uint64_t offset,
                           uint64_t cookie)
{
	LIBBPF_OPTS(bpf_link_create_opts, options, .perf_event.bpf_cookie = cookie);
	struct perf_event_attr attributes = {
		.size = sizeof(attributes),
		.uprobe_path = (uintptr_t)path,
		.probe_offset = offset,
	};
	FILE *file = fopen(UPROBE_EVENT_TYPE, "re");
	int event, link, error;
	char type[16] = "";

	if (!file)
		return -1;
	attributes.type = fgets(type, sizeof(type), file) ? strtoul(type, NULL, 10) : UINT32_MAX;
	fclose(file);
	event = (int)syscall(SYS_perf_event_open, &attributes, pid, -1, -1, PERF_FLAG_FD_CLOEXEC);
	if (event < 0)
		return -1;
	link = bpf_link_create(program, event, BPF_PERF_EVENT, &options);
	error = errno;
	close(event);
	errno = error;
	return link;
}

int uprobes_attach(const struct uprobes *uprobes, pid_t pid, int file,
                   const struct uprobe_sites *sites, struct uprobe_links *links)
{
	bool at_once = has_uprobe_multi();
	char path[32];

	snprintf(path, sizeof(path), "/proc/self/fd/%d", file);
	for (size_t i = 0; i < (at_once ? 1 : sites->count); i++) {
		int link = at_once ? link_uprobe_multi(uprobes->program, pid, path, sites)
		                   : link_perf_event(uprobes->program, pid, path, sites->offsets[i],
		                                     sites->cookies[i]);
		int error = errno;

		if (link < 0) {
			uprobes_detach(links);
			return error;
		}
		links->fds[links->count++] = link;
	}
	return 0;
}

bool uprobes_explain(int error, struct reason *why)
{
	if (error == EPERM || error == EACCES)
		return because(why, "that needs root, or CAP_SYS_ADMIN and CAP_SYS_PTRACE");
	return because(why, "a uprobe cannot be attached (%s)", strerror(error));
}

void uprobes_detach(struct uprobe_links *links)
{
	while (links->count)
		close(links->fds[--links->count]);
}

#include "kernel/uprobes.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/perf_event.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "kernel/host.h"
#include "kernel/private.h"

#include "openssl.skel.h"

/* libbpf 1.1 does not know links of many uprobes. */
#define ATTACH_TYPE_UPROBE_MULTI 48
#define ON_RETURN                1 /* such a link's flag, and the perf event's */

#define UPROBE_EVENT_TYPE "/sys/bus/event_source/devices/uprobe/type"

/* Such a link closes several times faster, but before 6.10 it follows only a process's first
 * thread. */
static bool links_many(void)
{
	return host_is_at_least(6, 10);
}

static int copy_of(int fd)
{
	return fcntl(fd, F_DUPFD_CLOEXEC, 0);
}

bool uprobes_load(struct kernel *kernel, struct uprobes *uprobes, struct reason *why)
{
	static const char what[] = "the programs of --inside-tls";
	struct openssl_bpf *skeleton = openssl_bpf__open();
	struct bpf_program *program;
	bool loaded;

	if (!skeleton)
		return object_failure(why, "open", what, errno);
	skeleton->rodata->settings = kernel->settings;
	bpf_object__for_each_program(program, skeleton->obj)
	{
		if (links_many())
			bpf_program__set_expected_attach_type(program, ATTACH_TYPE_UPROBE_MULTI);
	}
	loaded = object_load(kernel, skeleton->obj, what, why);
	if (loaded)
		*uprobes = (struct uprobes){
			copy_of(bpf_program__fd(skeleton->progs.lc_ssl_call)),
			copy_of(bpf_program__fd(skeleton->progs.lc_ssl_return)),
			copy_of(bpf_map__fd(kernel->control->maps.lc_worker_bell)),
		};
	openssl_bpf__destroy(skeleton);
	return loaded;
}

void uprobes_close(struct uprobes *uprobes)
{
	close(uprobes->on_call);
	close(uprobes->on_return);
	close(uprobes->bell);
}

void uprobes_announce(struct kernel *kernel, bool attached)
{
	kernel->control->bss->shared.probes_attached = attached;
}

bool uprobes_wait(const struct uprobes *uprobes, int fd, int timeout_ms)
{
	struct pollfd waits[] = {{fd, POLLIN, 0}, {uprobes->bell, POLLIN, 0}};
	struct ring_buffer *bell;

	poll(waits, 2, timeout_ms);
	if (waits[1].revents) {
		bell = ring_buffer__new(uprobes->bell, kernel_ignore_record, NULL, NULL);
		if (bell)
			ring_buffer__consume(bell);
		ring_buffer__free(bell);
	}
	return waits[0].revents;
}

struct places {
	const char *path;
	pid_t pid;
	__u64 offsets[LC_SSL_FUNCTIONS], cookies[LC_SSL_FUNCTIONS];
	__u32 count;
};

static int link_many(int program, const struct places *places, __u32 flags)
{
	struct {
		__u32 program, target, attach_type, link_flags;
		__u64 path, offsets, semaphores, cookies;
		__u32 count, flags, pid, unused;
	} request = {
		.program = (__u32)program,
		.attach_type = ATTACH_TYPE_UPROBE_MULTI,
		.path = (uintptr_t)places->path,
		.offsets = (uintptr_t)places->offsets,
		.cookies = (uintptr_t)places->cookies,
		.count = places->count,
		.flags = flags,
		.pid = (__u32)places->pid,
	};

	return (int)syscall(SYS_bpf, BPF_LINK_CREATE, &request, sizeof(request));
}

/* The event is not inherited: the kernel would read its path anew in the server's fork(), and fail
 * that. */
static int link_one(int program, const struct places *places, __u32 index, __u32 flags)
{
	LIBBPF_OPTS(bpf_link_create_opts, options, .perf_event.bpf_cookie = places->cookies[index]);
	struct perf_event_attr attributes = {
		.size = sizeof(attributes),
		.config = flags,
		.uprobe_path = (uintptr_t)places->path,
		.probe_offset = places->offsets[index],
	};
	FILE *file = fopen(UPROBE_EVENT_TYPE, "re");
	int event, link, error;
	char type[16] = "";

	if (!file)
		return -1;
	attributes.type = fgets(type, sizeof(type), file) ? strtoul(type, NULL, 10) : UINT32_MAX;
	fclose(file);
	event = (int)syscall(SYS_perf_event_open, &attributes, places->pid, -1, -1,
	                     PERF_FLAG_FD_CLOEXEC);
	if (event < 0)
		return -1;
	link = bpf_link_create(program, event, BPF_PERF_EVENT, &options);
	error = errno;
	close(event);
	errno = error;
	return link;
}

static int link_all(int program, const struct places *places, __u32 flags,
                    struct uprobe_links *links)
{
	for (__u32 i = 0; i < (links_many() ? 1 : places->count); i++) {
		int link = links_many() ? link_many(program, places, flags)
		                        : link_one(program, places, i, flags);

		if (link < 0)
			return errno;
		links->fds[links->count++] = link;
	}
	return 0;
}

static struct places places_of(const char *path, pid_t pid, const uint64_t *offsets, int first)
{
	struct places places = {.path = path, .pid = pid};

	for (int function = first; function < LC_SSL_FUNCTIONS; function++) {
		if (offsets[function]) {
			places.offsets[places.count] = offsets[function];
			places.cookies[places.count++] = function;
		}
	}
	return places;
}

int uprobes_attach(const struct uprobes *uprobes, pid_t pid, int file,
                   const uint64_t offsets[LC_SSL_FUNCTIONS], struct uprobe_links *links)
{
	char path[32] = "";
	struct places returns = places_of(path, pid, offsets, LC_SSL_FREE + 1);
	struct places calls = places_of(path, pid, offsets, LC_SSL_FREE);
	int error;

	snprintf(path, sizeof(path), "/proc/self/fd/%d", file);
	error = link_all(uprobes->on_return, &returns, ON_RETURN, links);
	if (!error)
		error = link_all(uprobes->on_call, &calls, 0, links);
	if (error)
		uprobes_detach(links);
	return error;
}

void uprobes_detach(struct uprobe_links *links)
{
	while (links->count)
		close(links->fds[--links->count]);
}

/* The two backends that time requests. Whether one works is found by attaching it. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "kernel/host.h"
#include "kernel/private.h"

#include "kprobe.skel.h"
#include "tracepoint.skel.h"
#include "tracepoint_old.skel.h"

#define READ_HOOK "tp_btf/tcp_rcv_space_adjust"

const char *const backend_names[] = {"auto", "tracepoint", "kprobe", NULL};

static bool load_and_attach(struct kernel *kernel, struct bpf_object *object, const char *what,
                            struct reason *why)
{
	struct bpf_program *program;

	if (!object_load(kernel, object, what, why))
		return false;
	/* Their order does not matter: no port is watched until all are attached. */
	bpf_object__for_each_program(program, object)
	{
		bool waits = strcmp(bpf_program__section_name(program), READ_HOOK) == 0;
		struct bpf_link *link = waits ? NULL : bpf_program__attach(program);

		if (!waits && !link) {
			object_failure(why, "attach", bpf_program__section_name(program), errno);
			kernel_detach(kernel);
			return false;
		}
		kernel->hook_programs[kernel->hook_count] =
			fcntl(bpf_program__fd(program), F_DUPFD_CLOEXEC, 0);
		if (waits)
			kernel->read_program = kernel->hook_programs[kernel->hook_count];
		kernel->hooks[kernel->hook_count++] = link;
	}
	return true;
}

/* Each skeleton has a type of its own. The links outlive it. */
#define DEFINE_ATTACH(name, what)                                                                  \
	static bool attach_##name(struct kernel *kernel, struct reason *why)                       \
	{                                                                                          \
		struct name *skeleton = name##__open();                                            \
		bool attached;                                                                     \
                                                                                                   \
		_Static_assert(sizeof(skeleton->progs) / sizeof(void *) <= MAX_HOOKS, #name);      \
		if (!skeleton)                                                                     \
			return object_failure(why, "open", what, errno);                           \
		skeleton->rodata->settings = kernel->settings;                                     \
		attached = load_and_attach(kernel, skeleton->obj, what, why);                      \
		name##__destroy(skeleton);                                                         \
		return attached;                                                                   \
	}

DEFINE_ATTACH(tracepoint_bpf, "the tracepoint programs")
DEFINE_ATTACH(tracepoint_old_bpf, "the tracepoint programs")
DEFINE_ATTACH(kprobe_bpf, "the kprobe programs")

static bool attach_tracepoints(struct kernel *kernel, struct reason *why)
{
	struct reason second;

	if (host_is_at_least(6, 2))
		return attach_tracepoint_bpf(kernel, why);
	/* An old version number may hide a newer verifier. */
	return attach_tracepoint_old_bpf(kernel, why) || attach_tracepoint_bpf(kernel, &second);
}

static bool attach_kprobes(struct kernel *kernel, struct reason *why)
{
	return host_check_kprobes(why) && attach_kprobe_bpf(kernel, why);
}

bool kernel_attach(struct kernel *kernel, enum backend *backend, struct reason *why)
{
	struct reason second;

	if (*backend == BACKEND_KPROBE)
		return attach_kprobes(kernel, why);
	if (attach_tracepoints(kernel, why)) {
		*backend = BACKEND_TRACEPOINT;
		return true;
	}
	if (*backend == BACKEND_TRACEPOINT)
		return false;
	log_verbose("%s", why->text);
	if (attach_kprobes(kernel, &second)) {
		*backend = BACKEND_KPROBE;
		return true;
	}
	log_verbose("%s", second.text);
	return false;
}

/* That hook costs each read of any TCP socket, so it is attached only once a service needs it. */
void kernel_follow_reads(struct kernel *kernel, uint32_t slot)
{
	const struct lc_service *service = &kernel->services[slot];

	if (kernel->read_program < 0 || service->key.side != LC_SERVER ||
	    (service->unwanted == lc_all_protocols_but(LC_OTHER) && !service->threshold_ns &&
	     !kernel->settings.inside_tls))
		return;
	kernel->read_link = bpf_raw_tracepoint_open(NULL, kernel->read_program);
	kernel->read_program = -1;
	if (kernel->read_link < 0)
		log_message("cannot attach %s (%s), so the time in the queue is not known",
		            READ_HOOK, strerror(errno));
}

void kernel_detach(struct kernel *kernel)
{
	if (kernel->read_link >= 0)
		close(kernel->read_link);
	kernel->read_program = kernel->read_link = -1;
	while (kernel->hook_count) {
		kernel->hook_count--;
		bpf_link__destroy(kernel->hooks[kernel->hook_count]);
		close(kernel->hook_programs[kernel->hook_count]);
	}
}

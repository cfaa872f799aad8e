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

#define READ_HOOK      "tp_btf/tcp_rcv_space_adjust"
#define DEPARTURE_HOOK "tp_btf/net_dev_queue"
#define DESTROY_HOOK   "tp_btf/tcp_destroy_sock"

const char *const backend_names[] = {"auto", "tracepoint", "kprobe", NULL};

/*
 * From Linux 7.0 a tracepoint's program can be preempted. Until it has run to its end, the kernel
 * skips it for every other task on that CPU. Disabling preemption does not help, since the switch
 * then comes as it is enabled again, still within the program. So standby copies run after it, and
 * an event is lost only if tasks were preempted in all of them at once.
 *
 * Each copy costs all TCP traffic a little, so only those hooks get any whose loss spoils a count.
 */
static bool needs_standby(const struct kernel *kernel, const char *section)
{
	if (strcmp(section, READ_HOOK) == 0)
		return kernel->settings.inside_tls; /* else only one request's queue time is lost */
	if (strcmp(section, DEPARTURE_HOOK) == 0)
		return host_is_realtime();         /* it runs with softirqs off */
	return strcmp(section, DESTROY_HOOK) != 0; /* it is itself a standby for the state's hook */
}

static bool load_and_attach(struct kernel *kernel, struct bpf_object *object, int standby,
                            const char *what, struct reason *why)
{
	struct bpf_program *program;

	bpf_object__for_each_program(program, object)
	{
		if (standby && !needs_standby(kernel, bpf_program__section_name(program)))
			bpf_program__set_autoload(program, false);
	}
	if (!object_load(kernel, object, what, why))
		return false;
	/* Their order does not matter: no port is watched until all are attached. */
	bpf_object__for_each_program(program, object)
	{
		const char *section = bpf_program__section_name(program);
		struct hook hook = {.is_deferred = strcmp(section, READ_HOOK) == 0,
		                    .deferred_link = -1};

		if (!bpf_program__autoload(program))
			continue;
		if (!hook.is_deferred && !(hook.link = bpf_program__attach(program)))
			return object_failure(why, "attach", section, errno);
		hook.program = fcntl(bpf_program__fd(program), F_DUPFD_CLOEXEC, 0);
		kernel->hooks[kernel->hook_count++] = hook;
	}
	return true;
}

/* Each skeleton has a type of its own. The links outlive it. */
#define DEFINE_ATTACH(name, what)                                                                  \
	static bool attach_##name(struct kernel *kernel, int standby, struct reason *why)          \
	{                                                                                          \
		struct name *skeleton = name##__open();                                            \
		bool attached;                                                                     \
                                                                                                   \
		_Static_assert(sizeof(skeleton->progs) / sizeof(void *) <=                         \
		                       MAX_HOOKS / (1 + LC_STANDBYS),                              \
		               #name);                                                             \
		if (!skeleton)                                                                     \
			return object_failure(why, "open", what, errno);                           \
		skeleton->rodata->settings = kernel->settings;                                     \
		skeleton->rodata->settings.standby = (__u8)standby;                                \
		skeleton->rodata->settings.adds_plainly &= !standby;                               \
		attached = load_and_attach(kernel, skeleton->obj, standby, what, why);             \
		name##__destroy(skeleton);                                                         \
		if (!attached)                                                                     \
			kernel_detach(kernel);                                                     \
		return attached;                                                                   \
	}

DEFINE_ATTACH(tracepoint_bpf, "the tracepoint programs")
DEFINE_ATTACH(tracepoint_old_bpf, "the tracepoint programs")
DEFINE_ATTACH(kprobe_bpf, "the kprobe programs")

static bool attach_tracepoints(struct kernel *kernel, struct reason *why)
{
	struct reason second;

	if (host_is_at_least(6, 2)) {
		for (int standby = 0; standby <= host_standbys(); standby++)
			if (!attach_tracepoint_bpf(kernel, standby, why))
				return false;
		return true;
	}
	/* An old version number may hide a newer verifier. */
	return attach_tracepoint_old_bpf(kernel, 0, why) ||
	       attach_tracepoint_bpf(kernel, 0, &second);
}

static bool attach_kprobes(struct kernel *kernel, struct reason *why)
{
	kernel->uses_kprobes = host_check_kprobes(why) && attach_kprobe_bpf(kernel, 0, why);
	return kernel->uses_kprobes;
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

/* The hook on reads costs every TCP socket, so it is attached only once a service needs it. */
void kernel_follow_reads(struct kernel *kernel, uint32_t slot)
{
	const struct lc_service *service = &kernel->services[slot];

	if (service->key.side != LC_SERVER || service->key.port == LC_UNIX_PORT ||
	    (service->unwanted == lc_all_protocols_but(LC_OTHER) && !service->threshold_ns &&
	     !kernel->settings.inside_tls))
		return;
	for (struct hook *hook = kernel->hooks; hook < kernel->hooks + kernel->hook_count; hook++) {
		if (!hook->is_deferred)
			continue;
		hook->is_deferred = false;
		hook->deferred_link = bpf_raw_tracepoint_open(NULL, hook->program);
		if (hook->deferred_link < 0)
			log_message("cannot attach %s (%s), so the time in the queue is not known",
			            READ_HOOK, strerror(errno));
	}
}

void kernel_detach(struct kernel *kernel)
{
	kernel->uses_kprobes = false;
	while (kernel->hook_count) {
		const struct hook *hook = &kernel->hooks[--kernel->hook_count];

		if (hook->deferred_link >= 0)
			close(hook->deferred_link);
		bpf_link__destroy(hook->link);
		close(hook->program);
	}
}

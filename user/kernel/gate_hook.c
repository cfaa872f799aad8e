/* Puts the gate on a namespace's accept path, through links that end with their descriptors. */
#include <errno.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "kernel/host.h"
#include "kernel/private.h"
#include "util/units.h"

#include "delay.skel.h"
#include "refuse.skel.h"

/* Linux 6.4's numbers, which Debian 12's headers lack. */
#define PROGRAM_TYPE_NETFILTER 32
#define ATTACH_TYPE_NETFILTER  45

#define NETFILTER_IPV4     2
#define NETFILTER_IPV6     10
#define NETFILTER_LOCAL_IN 1
/* After the firewall, so that what it drops is not counted. Two programs cannot share one. */
#define FIRST_PRIORITY 1000
#define PRIORITIES     64

const char *const shed_mode_names[] = {"refuse", "delay", NULL};

/* It attaches in the calling thread's namespace. */
static int link_netfilter(int program, __u32 family)
{
	struct {
		__u32 program, target, attach_type, flags;
		__u32 family, hook;
		__s32 priority;
		__u32 hook_flags;
	} request = {
		.program = (__u32)program,
		.attach_type = ATTACH_TYPE_NETFILTER,
		.family = family,
		.hook = NETFILTER_LOCAL_IN,
		.priority = FIRST_PRIORITY,
	};
	long link;

	do
		link = syscall(SYS_bpf, BPF_LINK_CREATE, &request, sizeof(request));
	while (link < 0 && errno == EBUSY && ++request.priority < FIRST_PRIORITY + PRIORITIES);
	return link < 0 ? -errno : (int)link;
}

static bool link_delay(struct kernel_gate *gate, const struct netns *netns, struct reason *why)
{
	const __u32 families[] = {NETFILTER_IPV4, NETFILTER_IPV6};
	int error = netns_enter(netns);

	if (error)
		return object_failure(why, "enter", "the gate's namespace", -error);
	for (size_t i = 0; !error && i < ARRAY_SIZE(families); i++) {
		gate->links[i] = link_netfilter(gate->program, families[i]);
		error = gate->links[i] < 0 ? gate->links[i] : 0;
	}
	netns_leave(netns);
	return !error || object_failure(why, "attach", "the netfilter gate", -error);
}

static bool load_gate(struct kernel_gate *gate, struct bpf_object *object, const char *what,
                      struct reason *why)
{
	if (!object_load(gate->kernel, object, what, why))
		return false;
	gate->program =
		fcntl(bpf_program__fd(bpf_object__next_program(object, NULL)), F_DUPFD_CLOEXEC, 0);
	return gate->program >= 0 || object_failure(why, "keep", what, errno);
}

static bool attach_delay(struct kernel_gate *gate, const struct netns *netns, struct reason *why)
{
	struct delay_bpf *skeleton = delay_bpf__open();
	bool loaded;

	if (!skeleton)
		return object_failure(why, "open", "the netfilter gate", errno);
	skeleton->rodata->settings = gate->kernel->settings;
	skeleton->rodata->settings.gate_netns = netns->cookie;
	bpf_program__set_autoload(skeleton->progs.lc_gate_subflow, false);
	bpf_program__set_type(skeleton->progs.lc_gate_delay, PROGRAM_TYPE_NETFILTER);
	bpf_program__set_expected_attach_type(skeleton->progs.lc_gate_delay, ATTACH_TYPE_NETFILTER);
	loaded = load_gate(gate, skeleton->obj, "the netfilter gate", why);
	delay_bpf__destroy(skeleton);
	if (!loaded && !host_is_at_least(6, 4))
		return because(why, "--shed-mode delay needs netfilter BPF links, which came with "
		                    "Linux 6.4; upgrade the kernel, or use --shed-mode refuse");
	return loaded && link_delay(gate, netns, why);
}

static bool attach_refuse(struct kernel_gate *gate, const struct netns *netns, struct reason *why)
{
	struct refuse_bpf *skeleton = refuse_bpf__open();
	bool loaded;

	if (!skeleton)
		return object_failure(why, "open", "the sk_lookup gate", errno);
	skeleton->rodata->settings = gate->kernel->settings;
	skeleton->rodata->settings.gate_netns = netns->cookie;
	loaded = load_gate(gate, skeleton->obj, "the sk_lookup gate", why);
	refuse_bpf__destroy(skeleton);
	if (!loaded)
		return false;
	gate->links[0] = bpf_link_create(gate->program, netns->fd, BPF_SK_LOOKUP, NULL);
	return gate->links[0] >= 0 || object_failure(why, "attach", "the sk_lookup gate", errno);
}

struct kernel_gate *kernel_gate_attach(struct kernel *kernel, const struct netns *netns,
                                       enum shed_mode mode, struct reason *why)
{
	struct kernel_gate *gate;

	if (!host_has_capability(CAP_NET_ADMIN) && !host_has_capability(CAP_SYS_ADMIN)) {
		because(why, "the gate needs CAP_NET_ADMIN; grant it, or run as root");
		return NULL;
	}
	gate = malloc(sizeof(*gate));
	if (!gate) {
		because(why, "out of memory");
		return NULL;
	}
	*gate = (struct kernel_gate){kernel, kernel->gates, .program = -1, .links = {-1, -1}};
	kernel->gates = gate;
	if (mode == SHED_DELAY ? attach_delay(gate, netns, why) : attach_refuse(gate, netns, why))
		return gate;
	kernel_gate_detach(gate);
	return NULL;
}

void kernel_gate_detach(struct kernel_gate *gate)
{
	struct kernel_gate **place = &gate->kernel->gates;

	while (*place != gate)
		place = &(*place)->next;
	*place = gate->next;
	for (size_t i = 0; i < ARRAY_SIZE(gate->links); i++)
		if (gate->links[i] >= 0)
			close(gate->links[i]);
	if (gate->program >= 0) {
		cost_add_program(gate->program, &gate->kernel->gone_run_ns,
		                 &gate->kernel->gone_runs);
		close(gate->program);
	}
	free(gate);
}

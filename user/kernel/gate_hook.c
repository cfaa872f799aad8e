/* Puts the gate on a namespace's accept path, through links that end with their descriptors. */
#include "kernel/gate_hook.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "kernel/host.h"
#include "kernel/private.h"
#include "util/log.h"
#include "util/units.h"

#ifdef __clang_analyzer__
/* The calls to this one lie deeper than the analyzer follows. */
struct delay_bpf;
static inline void delay_bpf__destroy(struct delay_bpf *obj)
	__attribute__((ownership_takes(malloc, 1)));
#endif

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

/* The gate of one network namespace. */
struct kernel_gate {
	struct kernel *kernel;
	struct kernel_gate *next;
	int program;
	int links[2]; /* netfilter takes one for IPv4 and one for IPv6 */
	enum shed_mode mode;
	uint64_t netns; /* its cookie */
	bool keeps_time_wait, has_subflow_hook;
	int subflow_links[2], held_netns;
};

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

static bool link_input(int program, int *links, const struct netns *netns, struct reason *why)
{
	const __u32 families[] = {NETFILTER_IPV4, NETFILTER_IPV6};
	int error = netns_enter(netns);

	if (error)
		return object_failure(why, "enter", "the gate's namespace", -error);
	for (size_t i = 0; !error && i < ARRAY_SIZE(families); i++) {
		links[i] = link_netfilter(program, families[i]);
		error = links[i] < 0 ? links[i] : 0;
	}
	netns_leave(netns);
	return !error || object_failure(why, "attach", "the netfilter gate", -error);
}

/* Loads the program's object, and leaves in `fd` a descriptor that outlives it. */
static bool load_program(const struct kernel *kernel, struct bpf_object *object,
                         const struct bpf_program *program, int *fd, const char *what,
                         struct reason *why)
{
	if (!object_load(kernel, object, what, why))
		return false;
	*fd = fcntl(bpf_program__fd(program), F_DUPFD_CLOEXEC, 0);
	return *fd >= 0 || object_failure(why, "keep", what, errno);
}

/* Loads the program of --shed-mode delay, or else the one that exempts MPTCP subflows. */
static bool load_netfilter(const struct kernel *kernel, const struct netns *netns, bool delays,
                           int *fd, struct reason *why)
{
	struct delay_bpf *skeleton = delay_bpf__open();
	struct bpf_program *program;
	bool loaded;

	if (!skeleton)
		return object_failure(why, "open", "the netfilter gate", errno);
	skeleton->rodata->settings = kernel->settings;
	skeleton->rodata->settings.gate_netns = netns->cookie;
	bpf_program__set_autoload(skeleton->progs.lc_gate_delay, delays);
	bpf_program__set_autoload(skeleton->progs.lc_subflow, !delays);
	program = delays ? skeleton->progs.lc_gate_delay : skeleton->progs.lc_subflow;
	bpf_program__set_type(program, PROGRAM_TYPE_NETFILTER);
	bpf_program__set_expected_attach_type(program, ATTACH_TYPE_NETFILTER);
	loaded = load_program(kernel, skeleton->obj, program, fd, "the netfilter gate", why);
	delay_bpf__destroy(skeleton);
	return loaded;
}

static bool attach_delay(struct kernel_gate *gate, const struct netns *netns, struct reason *why)
{
	if (load_netfilter(gate->kernel, netns, true, &gate->program, why))
		return link_input(gate->program, gate->links, netns, why);
	return !host_is_at_least(6, 4) &&
	       because(why, "--shed-mode delay needs netfilter BPF links, which came with "
	                    "Linux 6.4; upgrade the kernel, or use --shed-mode refuse");
}

static bool attach_refuse(struct kernel_gate *gate, const struct netns *netns, struct reason *why)
{
	struct refuse_bpf *skeleton = refuse_bpf__open();
	bool loaded;

	if (!skeleton)
		return object_failure(why, "open", "the sk_lookup gate", errno);
	skeleton->rodata->settings = gate->kernel->settings;
	skeleton->rodata->settings.gate_netns = netns->cookie;
	loaded = load_program(gate->kernel, skeleton->obj, skeleton->progs.lc_gate_refuse,
	                      &gate->program, "the sk_lookup gate", why);
	refuse_bpf__destroy(skeleton);
	if (!loaded)
		return false;
	gate->links[0] = bpf_link_create(gate->program, netns->fd, BPF_SK_LOOKUP, NULL);
	return gate->links[0] >= 0 || object_failure(why, "attach", "the sk_lookup gate", errno);
}

static void close_all(int *fds, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		if (fds[i] >= 0)
			close(fds[i]);
		fds[i] = -1;
	}
}

/* A netfilter link does not keep its namespace alive on every kernel, and must not outlive it. */
static void exempt_subflows(struct kernel_gate *gate, const struct netns *netns)
{
	struct reason why = {"that needs Linux 6.4"};
	int program = -1;
	bool attached;

	gate->has_subflow_hook = true;
	gate->held_netns = fcntl(netns->fd, F_DUPFD_CLOEXEC, 0);
	attached = gate->held_netns >= 0 && host_is_at_least(6, 4) &&
	           load_netfilter(gate->kernel, netns, false, &program, &why) &&
	           link_input(program, gate->subflow_links, netns, &why);
	close_all(&program, 1);
	if (attached)
		return;
	close_all(gate->subflow_links, ARRAY_SIZE(gate->subflow_links));
	close_all(&gate->held_netns, 1);
	log_message("the gate cannot tell a new MPTCP subflow from a new connection: %s", why.text);
}

static bool keeps_time_wait(void)
{
	FILE *file = fopen("/proc/sys/net/ipv4/tcp_rfc1337", "re");
	bool is_set = file && fgetc(file) > '0';

	if (file)
		fclose(file);
	return is_set;
}

static bool has_mptcp_sockets(void)
{
	FILE *file = fopen("/proc/thread-self/net/protocols", "re");
	char line[256], sockets[16];
	bool found = false;

	while (file && !found && fgets(line, sizeof(line), file))
		found = strncmp(line, "MPTCP", 5) == 0 &&
		        sscanf(line, "%*s %*s %15s", sockets) == 1 && strcmp(sockets, "0") != 0;
	if (file)
		fclose(file);
	return found;
}

/* For kernels that do not count MPTCP sockets. The first MPTcpExt counter is of MP_CAPABLE SYNs. */
static bool had_mptcp_clients(void)
{
	FILE *file = fopen("/proc/thread-self/net/netstat", "re");
	char line[8192], first;
	bool found = false;

	while (file && !found && fgets(line, sizeof(line), file))
		found = sscanf(line, "MPTcpExt: %c", &first) == 1 && first > '0' && first <= '9';
	if (file)
		fclose(file);
	return found;
}

void kernel_gate_brief(struct kernel *kernel, uint32_t slot)
{
	for (const struct kernel_gate *gate = kernel->gates; gate; gate = gate->next) {
		if (gate->netns == kernel->services[slot].key.netns)
			kernel->services[slot].keeps_time_wait = gate->keeps_time_wait;
	}
}

void kernel_gate_refresh(struct kernel_gate *gate, const struct netns *netns)
{
	bool kept = gate->keeps_time_wait, has_mptcp;

	if (gate->mode != SHED_REFUSE || netns_enter(netns))
		return;
	gate->keeps_time_wait = keeps_time_wait();
	has_mptcp = !gate->has_subflow_hook &&
	            (host_is_at_least(6, 4) ? has_mptcp_sockets() : had_mptcp_clients());
	netns_leave(netns);
	/* Attached only on demand, because every incoming packet of the namespace pays for it. */
	if (has_mptcp)
		exempt_subflows(gate, netns);
	for (uint32_t slot = 0; kept != gate->keeps_time_wait && slot < gate->kernel->slots_mapped;
	     slot++)
		kernel_gate_brief(gate->kernel, slot);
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
	*gate = (struct kernel_gate){
		.kernel = kernel,
		.next = kernel->gates,
		.program = -1,
		.links = {-1, -1},
		.mode = mode,
		.netns = netns->cookie,
		.subflow_links = {-1, -1},
		.held_netns = -1,
	};
	kernel->gates = gate;
	if (mode == SHED_DELAY ? attach_delay(gate, netns, why) : attach_refuse(gate, netns, why)) {
		cost_track_program(kernel, gate->program);
		kernel_gate_refresh(gate, netns);
		return gate;
	}
	kernel_gate_detach(gate);
	return NULL;
}

void kernel_gate_detach(struct kernel_gate *gate)
{
	struct kernel_gate **link = &gate->kernel->gates;

	while (*link != gate)
		link = &(*link)->next;
	*link = gate->next;
	close_all(gate->links, ARRAY_SIZE(gate->links));
	close_all(gate->subflow_links, ARRAY_SIZE(gate->subflow_links));
	close_all(&gate->held_netns, 1);
	if (gate->program >= 0) {
		cost_untrack_program(gate->kernel, gate->program);
		close(gate->program);
	}
	free(gate);
}

void kernel_gate_detach_all(struct kernel *kernel)
{
	for (struct kernel_gate *gate = kernel->gates, *next; gate; gate = next) {
		next = gate->next;
		kernel_gate_detach(gate);
	}
}

#include "watch/gates.h"

#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "kernel/gate_hook.h"
#include "kernel/request_gate.h"

struct netns_gate {
	struct netns_gate *next;
	struct tracked_netns *ns;
	struct kernel_gate *hook;
	struct request_devices *devices;
	unsigned users, request_users;
};

/*
 * A netfilter link must not outlive its namespace. Newer kernels see to that by keeping the
 * namespace, and so its devices, for as long as the link is open. Those from 6.4 up to commit
 * 1230fe7ad397 do not, and use freed memory when it closes. So we hold the namespace ourselves, and
 * let both go, the link first, once nothing else is there. An sk_lookup link ends by itself.
 * Following the devices for --shed-requests holds the namespace too.
 */
static bool hold_netns(struct tracked_netns *ns, struct reason *why)
{
	if (ns->held_fd < 0)
		ns->held_fd = fcntl(ns->netns.fd, F_DUPFD_CLOEXEC, 0);
	return ns->held_fd >= 0 ||
	       because(why, "cannot hold the gate's namespace: %s", strerror(errno));
}

static void free_gate(struct netns_gate *gate)
{
	request_devices_detach(gate->devices);
	if (gate->hook)
		kernel_gate_detach(gate->hook);
	if (gate->ns->held_fd >= 0)
		close(gate->ns->held_fd);
	gate->ns->held_fd = -1;
	free(gate);
}

static struct netns_gate *gate_of(const struct gates *gates, const struct tracked_netns *ns)
{
	struct netns_gate *gate = gates->first;

	while (gate && gate->ns != ns)
		gate = gate->next;
	return gate;
}

bool gates_acquire(struct gates *gates, struct tracked_netns *ns, struct reason *why)
{
	struct netns_gate *gate = gate_of(gates, ns);

	if (gate) {
		gate->users++;
		return true;
	}
	gate = malloc(sizeof(*gate));
	if (!gate)
		return because(why, "out of memory");
	*gate = (struct netns_gate){gates->first, ns, .users = 1};
	if (gates->mode != SHED_DELAY || hold_netns(ns, why))
		gate->hook = kernel_gate_attach(gates->kernel, &ns->netns, gates->mode, why);
	malloc_trim(0); /* libbpf has just freed its copy of the kernel's BTF */
	if (!gate->hook) {
		free_gate(gate);
		return false;
	}
	gates->first = gate;
	return true;
}

void gates_release(struct gates *gates, struct tracked_netns *ns)
{
	for (struct netns_gate **link = &gates->first, *gate; (gate = *link); link = &gate->next)
		if (gate->ns == ns && --gate->users == 0) {
			*link = gate->next;
			free_gate(gate);
			return;
		}
}

bool gates_acquire_devices(struct gates *gates, struct tracked_netns *ns, struct reason *why)
{
	struct netns_gate *gate = gate_of(gates, ns);

	if (!gate->devices && hold_netns(ns, why))
		gate->devices = request_devices_attach(gates->kernel, &ns->netns, why);
	gate->request_users += gate->devices != NULL;
	return gate->devices;
}

void gates_release_devices(struct gates *gates, struct tracked_netns *ns)
{
	struct netns_gate *gate = gate_of(gates, ns);

	if (!gate || --gate->request_users)
		return;
	request_devices_detach(gate->devices);
	gate->devices = NULL;
}

void gates_follow_devices(struct gates *gates)
{
	for (struct netns_gate *gate = gates->first; gate; gate = gate->next)
		request_devices_follow(gate->devices);
}

void gates_refresh(struct gates *gates)
{
	for (struct netns_gate *gate = gates->first; gate; gate = gate->next)
		if (tracked_netns_is_visited(gate->ns))
			kernel_gate_refresh(gate->hook, &gate->ns->netns);
}

bool gates_need_scan(const struct gates *gates)
{
	for (const struct netns_gate *gate = gates->first; gate; gate = gate->next)
		if (tracked_netns_has_moved(gate->ns))
			return true;
	return false;
}

void gates_close(struct gates *gates)
{
	for (struct netns_gate *gate; (gate = gates->first);) {
		gates->first = gate->next;
		free_gate(gate);
	}
}

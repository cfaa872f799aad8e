#include "kernel/unix_hooks.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "kernel/host.h"
#include "kernel/private.h"
#include "util/units.h"

#include "unix_kprobe.skel.h"
#include "unix_tracepoint.skel.h"

#define SWEEP_PROGRAM       "lc_unix_sweep"
#define COPY_PROGRAM        "lc_unix_copy"
#define WORKSPACE_MAP       "lc_unix_work"
#define PROGRAMS            3 /* that are attached */
#define LISTENERS_A_SERVICE 2
#define FULL_SWEEP_EVERY_NS NS_PER_S

struct unix_hooks {
	bool is_attached;
	struct reason failure;
	struct unix_tracepoint_bpf *tracepoints[1 + LC_STANDBYS];
	struct unix_kprobe_bpf *kprobes;
	struct bpf_object *primary;
	struct bpf_link *links[PROGRAMS * (1 + LC_STANDBYS)];
	int programs[PROGRAMS * (1 + LC_STANDBYS)];
	size_t link_count;
	uint64_t swept_all_at_ns;
};

static const char what[] = "the programs for Unix sockets";

static bool is_named(const struct bpf_program *program, const char *name)
{
	return strcmp(bpf_program__name(program), name) == 0;
}

static int slots_fd(const struct unix_hooks *hooks)
{
	return bpf_object__find_map_fd_by_name(hooks->primary, "lc_unix_slots");
}

/*
 * A standby copy, as in hooks.c, shares all but its workspace with the primary programs. It needs
 * no hook on copies: that one only decodes what the others have missed.
 */
static void make_standby(const struct unix_hooks *hooks, struct bpf_object *object)
{
	struct bpf_program *program;
	struct bpf_map *map;

	bpf_object__for_each_program(program, object)
	{
		if (is_named(program, SWEEP_PROGRAM) || is_named(program, COPY_PROGRAM))
			bpf_program__set_autoload(program, false);
	}
	bpf_object__for_each_map(map, object)
	{
		const char *name = bpf_map__name(map);

		if (strstr(name, "lc_unix_") == name && strcmp(name, WORKSPACE_MAP) != 0)
			bpf_map__reuse_fd(map,
			                  bpf_object__find_map_fd_by_name(hooks->primary, name));
	}
}

static bool load_and_attach(struct kernel *kernel, struct bpf_object *object, struct reason *why)
{
	struct unix_hooks *hooks = kernel->unix_hooks;
	struct bpf_program *program;

	bpf_map__set_max_entries(bpf_object__find_map_by_name(object, "lc_unix_slots"),
	                         kernel->max_services * LISTENERS_A_SERVICE);
	bpf_map__set_max_entries(bpf_object__find_map_by_name(object, "lc_unix_conns"),
	                         lc_min(kernel->settings.max_connections, LC_MAX_UNIX_CONNECTIONS));
	if (hooks->primary)
		make_standby(hooks, object);
	else
		hooks->primary = object;
	if (!object_load(kernel, object, what, why))
		return false;
	bpf_object__for_each_program(program, object)
	{
		struct bpf_link *link;

		if (!bpf_program__autoload(program) || is_named(program, SWEEP_PROGRAM))
			continue;
		link = bpf_program__attach(program);
		if (!link)
			return object_failure(why, "attach", bpf_program__section_name(program),
			                      errno);
		hooks->programs[hooks->link_count] = bpf_program__fd(program);
		hooks->links[hooks->link_count++] = link;
		cost_track_program(kernel, bpf_program__fd(program));
	}
	return true;
}

static bool attach_tracepoints(struct kernel *kernel, struct reason *why)
{
	for (int standby = 0; standby <= host_standbys(); standby++) {
		struct unix_tracepoint_bpf *skeleton = unix_tracepoint_bpf__open();

		kernel->unix_hooks->tracepoints[standby] = skeleton;
		if (!skeleton)
			return object_failure(why, "open", what, errno);
		skeleton->rodata->settings = kernel->settings;
		skeleton->rodata->settings.standby = (__u8)standby;
		if (!load_and_attach(kernel, skeleton->obj, why))
			return false;
	}
	return true;
}

static bool attach_kprobes(struct kernel *kernel, struct reason *why)
{
	struct unix_kprobe_bpf *skeleton;
	struct reason ignored;

	if (!host_check_kprobes(&ignored))
		return because(why, "watching Unix sockets needs Linux 6.3 or later, or kprobes");
	skeleton = kernel->unix_hooks->kprobes = unix_kprobe_bpf__open();
	if (!skeleton)
		return object_failure(why, "open", what, errno);
	skeleton->rodata->settings = kernel->settings;
	return load_and_attach(kernel, skeleton->obj, why);
}

static void detach(struct kernel *kernel)
{
	struct unix_hooks *hooks = kernel->unix_hooks;

	while (hooks->link_count) {
		bpf_link__destroy(hooks->links[--hooks->link_count]);
		cost_untrack_program(kernel, hooks->programs[hooks->link_count]);
	}
	for (size_t i = 0; i < ARRAY_SIZE(hooks->tracepoints); i++)
		unix_tracepoint_bpf__destroy(hooks->tracepoints[i]);
	unix_kprobe_bpf__destroy(hooks->kprobes);
	*hooks = (struct unix_hooks){.failure = hooks->failure};
}

bool kernel_unix_attach(struct kernel *kernel, struct reason *why)
{
	struct unix_hooks *hooks = kernel->unix_hooks;

	if (!hooks) {
		hooks = kernel->unix_hooks = calloc(1, sizeof(*hooks));
		if (!hooks)
			return because(why, "out of memory");
		hooks->is_attached = kernel->uses_kprobes || !host_is_at_least(6, 3)
		                             ? attach_kprobes(kernel, &hooks->failure)
		                             : attach_tracepoints(kernel, &hooks->failure);
		if (!hooks->is_attached)
			detach(kernel);
	}
	if (!hooks->is_attached)
		*why = hooks->failure;
	return hooks->is_attached;
}

void unix_hooks_close(struct kernel *kernel)
{
	if (!kernel->unix_hooks)
		return;
	detach(kernel);
	free(kernel->unix_hooks);
	kernel->unix_hooks = NULL;
}

/* Forgets the slot's listeners: those of that name, or all if it is NULL. */
static void forget_listeners(const struct unix_hooks *hooks, uint32_t slot, const char *name)
{
	struct lc_unix_listener key, next;
	int fd = slots_fd(hooks);
	bool has_next = bpf_map_get_next_key(fd, NULL, &next) == 0;

	while (has_next) {
		__u32 owner;

		key = next;
		has_next = bpf_map_get_next_key(fd, &key, &next) == 0;
		if (bpf_map_lookup_elem(fd, &key, &owner) == 0 && owner == slot &&
		    (!name || memcmp(key.name, name, sizeof(key.name)) == 0))
			bpf_map_delete_elem(fd, &key);
	}
}

int kernel_unix_follow(struct kernel *kernel, uint32_t slot, const struct unix_listener_id *id)
{
	const struct unix_hooks *hooks = kernel->unix_hooks;
	struct lc_unix_listener key = {
		.netns = id->vfs_inode ? 0 : id->netns_cookie,
		.device = id->vfs_device,
		.inode = id->vfs_inode,
	};
	__u32 owner;

	if (!hooks || !hooks->is_attached)
		return -EOPNOTSUPP;
	memcpy(key.name, id->name, lc_min(id->name_length, LC_UNIX_NAME_BYTES));
	if (bpf_map_lookup_elem(slots_fd(hooks), &key, &owner) == 0 && owner == slot)
		return 0;
	forget_listeners(hooks, slot, key.name);
	return bpf_map_update_elem(slots_fd(hooks), &key, &slot, BPF_ANY);
}

static void sweep(const struct unix_hooks *hooks, enum lc_unix_sweep scope, uint32_t removed_slot)
{
	__u64 arguments[] = {scope, removed_slot};

	object_run(bpf_object__find_program_by_name(hooks->primary, SWEEP_PROGRAM), arguments,
	           ARRAY_SIZE(arguments));
}

void kernel_unix_sweep(struct kernel *kernel)
{
	struct unix_hooks *hooks = kernel->unix_hooks;
	uint64_t now_ns = monotonic_ns();

	if (!hooks || !hooks->is_attached)
		return;
	/* An idle connection's end changes no figure, so it can wait. */
	if (now_ns - hooks->swept_all_at_ns < FULL_SWEEP_EVERY_NS) {
		sweep(hooks, LC_SWEEP_WAITING, NO_SLOT);
		return;
	}
	hooks->swept_all_at_ns = now_ns;
	sweep(hooks, LC_SWEEP_ALL, NO_SLOT);
}

void unix_hooks_forget_listeners(const struct kernel *kernel, uint32_t slot)
{
	if (kernel->unix_hooks && kernel->unix_hooks->is_attached)
		forget_listeners(kernel->unix_hooks, slot, NULL);
}

void unix_hooks_drop_connections(const struct kernel *kernel, uint32_t slot)
{
	if (kernel->unix_hooks && kernel->unix_hooks->is_attached)
		sweep(kernel->unix_hooks, LC_SWEEP_ALL, slot);
}

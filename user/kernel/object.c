/* Loading and calling BPF objects, and saying why that failed. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "kernel/host.h"
#include "kernel/private.h"
#include "util/units.h"

static int absorb(enum libbpf_print_level level, const char *format, va_list arguments)
{
	char *text, *rest;

	if (level == LIBBPF_DEBUG || !log_is_verbose() || vasprintf(&text, format, arguments) < 0)
		return 0;
	for (char *line = strtok_r(text, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest))
		log_verbose("%s", line);
	free(text);
	return 0;
}

void object_absorb_log(void)
{
	libbpf_set_print(absorb);
}

/*
 * A confidential kernel hides the helper that reads its memory, so a program that calls it is
 * merely "invalid". Asking the verifier also works where securityfs is not mounted.
 */
static bool memory_is_locked_down(void)
{
	const struct bpf_insn read_nothing[] = {
		{.code = BPF_ALU64 | BPF_MOV | BPF_X, .dst_reg = BPF_REG_1, .src_reg = BPF_REG_10},
		{.code = BPF_ALU64 | BPF_ADD, .dst_reg = BPF_REG_1, .imm = -8},
		{.code = BPF_ALU64 | BPF_MOV | BPF_K, .dst_reg = BPF_REG_2, .imm = 8},
		{.code = BPF_ALU64 | BPF_MOV | BPF_K, .dst_reg = BPF_REG_3},
		{.code = BPF_JMP | BPF_CALL, .imm = BPF_FUNC_probe_read_kernel},
		{.code = BPF_JMP | BPF_EXIT},
	};
	int fd = bpf_prog_load(BPF_PROG_TYPE_RAW_TRACEPOINT, NULL, "GPL", read_nothing,
	                       ARRAY_SIZE(read_nothing), NULL);

	if (fd >= 0)
		close(fd);
	return fd == -EINVAL && libbpf_probe_bpf_prog_type(BPF_PROG_TYPE_RAW_TRACEPOINT, NULL) == 1;
}

bool object_failure(struct reason *why, const char *verb, const char *what, int error)
{
	const char *advice = "--verbose shows libbpf's and the verifier's log";
	struct reason old;

	if (!host_check_version(&old))
		advice = old.text;
	else if (error == EINVAL && memory_is_locked_down())
		advice = "kernel lockdown forbids BPF to read kernel memory; boot with "
			 "lockdown=integrity in place of lockdown=confidentiality";
	else if (error == EPERM)
		advice = "the kernel refuses it: check for lockdown, seccomp and user namespaces, "
			 "and that latcast has CAP_BPF, CAP_PERFMON and CAP_NET_ADMIN";
	else if (error == EACCES && strncmp(what, "kprobe/", strlen("kprobe/")) == 0)
		advice = "kprobes need CAP_SYS_ADMIN where kernel.perf_event_paranoid is above 2";
	else if (error == ESRCH || error == ENOENT)
		advice = "this kernel lacks a hook; 'latcast doctor' shows what works";
	else if (error == ENOMEM)
		advice = "lower --max-services or --max-connections";
	return because(why, "cannot %s %s (%s); %s", verb, what, strerror(error), advice);
}

/* Returns the control object's map of the same name. Each object keeps its own settings. */
static const struct bpf_map *shared_twin(const struct control_bpf *control,
                                         const struct bpf_map *map)
{
	if (!bpf_map__is_internal(map))
		return bpf_object__find_map_by_name(control->obj, bpf_map__name(map));
	return strstr(bpf_map__name(map), ".bss") ? control->maps.bss : NULL;
}

bool object_load(const struct kernel *kernel, struct bpf_object *object, const char *what,
                 struct reason *why)
{
	struct bpf_map *map;
	int error = 0;

	bpf_object__for_each_map(map, object)
	{
		const struct bpf_map *shared = shared_twin(kernel->control, map);

		if (!error && shared)
			error = bpf_map__reuse_fd(map, bpf_map__fd(shared));
	}
	if (!error)
		error = bpf_object__load(object);
	return !error || object_failure(why, "load", what, -error);
}

int object_run(const struct bpf_program *program, const __u64 *arguments, size_t count)
{
	LIBBPF_OPTS(bpf_test_run_opts, run, .ctx_in = arguments,
	            .ctx_size_in = count * sizeof(*arguments));
	int error = bpf_prog_test_run_opts(bpf_program__fd(program), &run);

	return error ? error : (int)run.retval;
}

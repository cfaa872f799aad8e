/* The least that a tool on latcast's hooks can cost: programs that return at once. */
#include <bpf/bpf.h>
#include <bpf/btf.h>
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tool.h"
#include "util/units.h"

static const char usage[] =
	"Usage: floor\n"
	"Attaches empty BPF programs to the tracepoints that latcast uses and to this network\n"
	"namespace's socket lookup, prints 'attached', and stays until it is killed.\n";

static const char *const tracepoints[] = {
	"btf_trace_tcp_probe",        "btf_trace_tcp_rcv_space_adjust",
	"btf_trace_net_dev_queue",    "btf_trace_inet_sock_set_state",
	"btf_trace_tcp_destroy_sock",
};

static int load_empty(enum bpf_prog_type type, enum bpf_attach_type hook, int btf_id, int result)
{
	const struct bpf_insn code[] = {
		{.code = BPF_ALU64 | BPF_MOV, .dst_reg = BPF_REG_0, .imm = result},
		{.code = BPF_JMP | BPF_EXIT},
	};
	struct bpf_prog_load_opts options = {
		.sz = sizeof(options),
		.expected_attach_type = hook,
		.attach_btf_id = btf_id,
	};
	int fd = bpf_prog_load(type, "floor", "Dual MIT/GPL", code, ARRAY_SIZE(code), &options);

	if (fd < 0)
		err(EXIT_FAILURE, "cannot load a program");
	return fd;
}

int main(int argc, char **argv)
{
	static const struct option options[] = {{"help", no_argument, NULL, 'h'}, {0}};
	struct btf *kernel;
	int program, netns;

	tool_start();
	tool_option(argc, argv, options, usage);
	kernel = btf__load_vmlinux_btf();
	if (!kernel)
		err(EXIT_FAILURE, "cannot read the kernel's BTF");
	for (size_t i = 0; i < ARRAY_SIZE(tracepoints); i++) {
		int id = btf__find_by_name_kind(kernel, tracepoints[i], BTF_KIND_TYPEDEF);

		if (id < 0)
			errx(EXIT_FAILURE, "this kernel has no %s", tracepoints[i]);
		program = load_empty(BPF_PROG_TYPE_TRACING, BPF_TRACE_RAW_TP, id, 0);
		if (bpf_raw_tracepoint_open(NULL, program) < 0)
			err(EXIT_FAILURE, "cannot attach to %s", tracepoints[i]);
	}
	btf__free(kernel);

	program = load_empty(BPF_PROG_TYPE_SK_LOOKUP, BPF_SK_LOOKUP, 0, SK_PASS);
	netns = open("/proc/self/ns/net", O_RDONLY);
	if (netns < 0 || bpf_link_create(program, netns, BPF_SK_LOOKUP, NULL) < 0)
		err(EXIT_FAILURE, "cannot attach to the socket lookup");
	puts("attached");
	pause();
	return EXIT_SUCCESS;
}

/* `latcast doctor`: tries what `watch` would do, with no port watched. */
#include <linux/capability.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/utsname.h>

#include "cmd/commands.h"
#include "cmd/options.h"
#include "discover/listeners.h"
#include "kernel/host.h"
#include "kernel/kernel.h"
#include "kernel/request_gate.h"
#include "kernel/unix_hooks.h"
#include "tls/tls_probes.h"

static const char usage[] =
	"Usage: latcast doctor [--verbose]\n"
	"Say what this kernel allows, and how to mend what it does not. Each hook is attached\n"
	"for a moment, with no port watched. It exits 0 if watch can measure and shed.\n\n"
	"  --verbose   show libbpf's and the verifier's log\n"
	"\nExample:\n"
	"  sudo latcast doctor\n";

static bool report(const char *check, bool works, const char *meaning, const struct reason *why)
{
	printf("%-3s  %-18s  %s\n", works ? "ok" : "no", check, works ? meaning : why->text);
	return works;
}

static bool check_backend(struct kernel *kernel, enum backend backend, const char *check)
{
	struct reason why;
	bool works = kernel_attach(kernel, &backend, &why);

	kernel_detach(kernel);
	return report(check, works, "attaches", &why);
}

static bool check_gate(struct kernel *kernel, const struct netns *netns, enum shed_mode mode,
                       const char *check)
{
	struct reason why;
	struct kernel_gate *gate = kernel_gate_attach(kernel, netns, mode, &why);
	bool works = gate != NULL;

	if (gate)
		kernel_gate_detach(gate);
	return report(check, works, "attaches", &why);
}

static bool check_bpf(const struct netns *netns)
{
	static const struct reason blind = {
		"no protocol will be decoded, and TLS handshakes will count as turns"};
	const struct kernel_options options = {
		.settings = {.smoother = default_smoother, .tick_ns = 1, .has_upstreams = true},
		.max_services = 1,
		.max_connections = 1,
	};
	struct reason why;
	struct kernel *kernel = kernel_open(&options, &why);
	bool measures, sheds;

	if (!report("BPF maps", kernel != NULL, "can be created", &why))
		return false;
	measures = check_backend(kernel, BACKEND_TRACEPOINT, "tracepoint backend");
	measures |= check_backend(kernel, BACKEND_KPROBE, "kprobe backend");
	report("Unix sockets", kernel_unix_attach(kernel, &why), "can be watched", &why);
	report("leading bytes", kernel_reads_payload(kernel), "protocols are decoded", &blind);
	sheds = check_gate(kernel, netns, SHED_REFUSE, "shed-mode refuse");
	sheds |= check_gate(kernel, netns, SHED_DELAY, "shed-mode delay");
	report("shed-requests", request_gate_load(kernel, &why), "loads", &why);
	report("inside-tls", tls_probes_check(kernel, &why),
	       "attaches, and is safe under preemption", &why);
	kernel_close(kernel);
	return measures && sheds;
}

static bool check_discovery(const struct netns *netns)
{
	static const struct reason nameless = {
		"other users' servers have no name; grant CAP_SYS_PTRACE and CAP_DAC_READ_SEARCH"};
	static const struct reason confined = {"--netns and containers need CAP_SYS_ADMIN"};
	struct listeners listeners = {0};
	struct reason why;
	bool lists = listeners_refresh(&listeners, netns, false, &why);

	listeners_free(&listeners);
	report("listening ports", lists, "can be listed", &why);
	report("process names",
	       host_has_capability(CAP_SYS_PTRACE) && (host_has_capability(CAP_DAC_READ_SEARCH) ||
	                                               host_has_capability(CAP_DAC_OVERRIDE)),
	       "can be read", &nameless);
	report("other namespaces", host_has_capability(CAP_SYS_ADMIN), "can be entered", &confined);
	return lists;
}

static bool examine(void)
{
	struct utsname host;
	struct netns netns;
	struct reason why;
	bool may_try, works;

	uname(&host);
	report("kernel", host_check_version(&why), host.release, &why);
	may_try = report("BTF", host_check_btf(&why), "present", &why);
	may_try &= report("privileges", host_check_privileges(&why), "may load BPF programs", &why);
	if (!netns_open(NULL, &netns, &why))
		return report("namespace", false, "", &why);
	works = may_try && check_bpf(&netns);
	works &= check_discovery(&netns);
	netns_close(&netns);
	if (works)
		puts("\nlatcast can measure and shed here.");
	else
		printf("\nlatcast cannot run like this%s.\n",
		       may_try ? "" : ", and the hooks could not be tried");
	return works;
}

int cmd_doctor(int argc, char **argv)
{
	static const struct option options[] = {
		{"verbose", no_argument, NULL, OPTION_FIRST_LONG},
		{"help", no_argument, NULL, 'h'},
		{0},
	};
	int option;

	while ((option = option_next(argc, argv, "h", options)) != OPTION_END) {
		if (option == 'h') {
			fputs(usage, stdout);
			return EXIT_SUCCESS;
		}
		if (option == OPTION_BAD)
			return EXIT_USAGE;
		log_set_verbose(true);
	}
	if (optind < argc) {
		log_message("doctor takes no argument, and got '%s'", argv[optind]);
		return EXIT_USAGE;
	}
	return examine() ? EXIT_SUCCESS : EXIT_FAILURE;
}

#include "kernel/host.h"

#include <linux/capability.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "settings.h"
#include "util/units.h"

#define BTF_PATH "/sys/kernel/btf/vmlinux"

bool host_has_capability(int capability)
{
	struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
	struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {0};

	return syscall(SYS_capget, &header, sets) == 0 &&
	       sets[CAP_TO_INDEX(capability)].effective & 1U << capability % 32;
}

bool host_is_at_least(unsigned major, unsigned minor)
{
	struct utsname host;
	unsigned long found;
	char *end;

	uname(&host);
	found = strtoul(host.release, &end, 10);
	return found != major ? found > major : *end == '.' && strtoul(end + 1, NULL, 10) >= minor;
}

bool host_check_version(struct reason *why)
{
	return host_is_at_least(6, 1) ||
	       because(why, "latcast needs Linux 6.1 or later; upgrade the kernel");
}

bool host_check_btf(struct reason *why)
{
	return access(BTF_PATH, R_OK) == 0 ||
	       because(why, "there is no BTF at " BTF_PATH "; boot a kernel built with "
	                    "CONFIG_DEBUG_INFO_BTF=y, or in a container mount /sys");
}

bool host_check_privileges(struct reason *why)
{
	return host_has_capability(CAP_SYS_ADMIN) ||
	       (host_has_capability(CAP_BPF) && host_has_capability(CAP_PERFMON)) ||
	       because(why, "not permitted to load BPF programs; run as root, or grant CAP_BPF, "
	                    "CAP_PERFMON and CAP_NET_ADMIN");
}

bool host_check_kprobes(struct reason *why)
{
	/* Without this libbpf would turn to tracefs, whose probes outlive a killed process. */
	return access("/sys/bus/event_source/devices/kprobe", F_OK) == 0 ||
	       because(why, "this kernel has no kprobes (CONFIG_KPROBE_EVENTS); use the tracepoint "
	                    "backend");
}

static int64_t time_namespace_offset_ns(void)
{
	FILE *file = fopen("/proc/self/timens_offsets", "re");
	int64_t offset_ns = 0;
	char line[80], *end;

	if (!file)
		return 0;
	while (fgets(line, sizeof(line), file)) {
		if (strncmp(line, "monotonic", strlen("monotonic")) != 0)
			continue;
		offset_ns = strtoll(line + strlen("monotonic"), &end, 10) * (int64_t)NS_PER_S;
		offset_ns += strtoll(end, NULL, 10);
	}
	fclose(file);
	return offset_ns;
}

uint64_t host_now_ns(void)
{
	static int64_t offset_ns;
	static bool known;

	if (!known)
		offset_ns = time_namespace_offset_ns();
	known = true;
	return monotonic_ns() - (uint64_t)offset_ns;
}

int host_standbys(void)
{
	return host_is_at_least(7, 0) ? LC_STANDBYS : 0;
}

bool host_is_realtime(void)
{
	struct utsname system;

	return uname(&system) == 0 && strstr(system.version, "PREEMPT_RT");
}

bool host_keeps_order(void)
{
	struct utsname system;

	return uname(&system) == 0 && strcmp(system.machine, "x86_64") == 0 && !host_is_realtime();
}

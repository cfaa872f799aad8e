/* Measures the CPU time and memory that latcast itself uses. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "kernel/private.h"
#include "util/array.h"
#include "util/units.h"

bool kernel_time_programs(struct kernel *kernel, struct reason *why)
{
	kernel->cost.timing_fd = bpf_enable_stats(BPF_STATS_RUN_TIME);
	return kernel->cost.timing_fd >= 0 ||
	       because(why,
	               "cannot have the kernel time BPF programs (%s); --cost needs root or "
	               "CAP_SYS_ADMIN",
	               strerror(errno));
}

static void add_run_time(int program, uint64_t *run_ns, uint64_t *runs)
{
	struct bpf_prog_info info = {0};
	__u32 size = sizeof(info);

	if (bpf_obj_get_info_by_fd(program, &info, &size) == 0) {
		*run_ns += info.run_time_ns;
		*runs += info.run_cnt;
	}
}

/* The number after `label` at the start of a line; 0 if there is none. */
static uint64_t read_labelled(const char *path, const char *label)
{
	FILE *file = fopen(path, "re");
	uint64_t value = 0;
	char line[256];

	if (!file)
		return 0;
	while (!value && fgets(line, sizeof(line), file))
		if (strncmp(line, label, strlen(label)) == 0)
			value = strtoull(line + strlen(label), NULL, 10);
	fclose(file);
	return value;
}

static uint64_t map_bytes(const struct bpf_map *map)
{
	char path[64];

	snprintf(path, sizeof(path), "/proc/self/fdinfo/%d", bpf_map__fd(map));
	return read_labelled(path, "memlock:");
}

void cost_track_map(struct kernel *kernel, const struct bpf_map *map)
{
	kernel->cost.other_map_bytes += map_bytes(map);
}

void cost_track_program(struct kernel *kernel, int program)
{
	struct cost_ledger *ledger = &kernel->cost;

	if (ARRAY_MAKE_ROOM(ledger->programs, ledger->program_count, ledger->program_capacity))
		ledger->programs[ledger->program_count++] = program;
}

void cost_untrack_program(struct kernel *kernel, int program)
{
	struct cost_ledger *ledger = &kernel->cost;

	add_run_time(program, &ledger->unloaded_run_ns, &ledger->unloaded_runs);
	for (size_t i = ledger->program_count; i--;)
		if (ledger->programs[i] == program)
			ledger->programs[i] = ledger->programs[--ledger->program_count];
}

void cost_close(struct kernel *kernel)
{
	if (kernel->cost.timing_fd >= 0)
		close(kernel->cost.timing_fd);
	free(kernel->cost.programs);
}

struct own_cost kernel_own_cost(const struct kernel *kernel)
{
	struct own_cost cost = {
		.loader_rss_bytes = read_labelled("/proc/self/status", "VmRSS:") * 1024,
		.bpf_timed = kernel->cost.timing_fd >= 0,
	};
	const struct bpf_map *map;
	struct timespec used;

	clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
	cost.loader_cpu_ns = (uint64_t)used.tv_sec * NS_PER_S + (uint64_t)used.tv_nsec;
	bpf_object__for_each_map(map, kernel->control->obj)
	{
		cost.map_bytes += map_bytes(map);
	}
	cost.map_bytes += kernel->cost.other_map_bytes;
	if (!cost.bpf_timed)
		return cost;
	cost.bpf_run_ns += kernel->cost.unloaded_run_ns;
	cost.bpf_runs += kernel->cost.unloaded_runs;
	for (size_t i = 0; i < kernel->hook_count; i++)
		add_run_time(kernel->hooks[i].program, &cost.bpf_run_ns, &cost.bpf_runs);
	for (size_t i = 0; i < kernel->cost.program_count; i++)
		add_run_time(kernel->cost.programs[i], &cost.bpf_run_ns, &cost.bpf_runs);
	return cost;
}

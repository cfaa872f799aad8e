/* Finds the base that bpf/sockets/direct_map.h needs, by looking for a marker put in a pipe. */
#include <fcntl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "kernel/private.h"
#include "util/units.h"

#define MAX_GIGABYTES_APART 16384

static uint64_t search(struct control_bpf *control, int pipe_fd, uint64_t marker, int socket_fd)
{
	/* Nearest first: 0, -1, 1, -2, ... */
	for (int64_t i = 0; i < 2 * MAX_GIGABYTES_APART; i++) {
		__u64 arguments[] = {pipe_fd, marker, socket_fd, i % 2 ? -(i + 1) / 2 : i / 2};
		int found =
			object_run(control->progs.lc_find_base, arguments, ARRAY_SIZE(arguments));

		/* The low bit marks it as found, because on arm64 the base itself is 0. */
		if (found)
			return found > 0 ? control->data->found_base | 1 : 0;
	}
	return 0;
}

uint64_t direct_map_find_base(struct control_bpf *control)
{
	uint64_t marker = monotonic_ns() * 0x9e3779b97f4a7c15ULL | 1;
	int socket_fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	uint64_t base = 0;
	int ends[2];

	if (socket_fd < 0)
		return 0;
	if (pipe2(ends, O_CLOEXEC) == 0) {
		if (write(ends[1], &marker, sizeof(marker)) == sizeof(marker))
			base = search(control, ends[0], marker, socket_fd);
		close(ends[0]);
		close(ends[1]);
	}
	close(socket_fd);
	return base;
}

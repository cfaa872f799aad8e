/*
 * A link with a round trip, for kernels without netem: `distance MICROSECONDS` makes the tun
 * devices `near` and `far`, and passes each IPv4 packet from one to the other that much later.
 *
 * It does not carry IPv6. A device sends router solicitations and multicast reports as soon as it
 * is up, when the other may still be down, and writing to a tun device that is down fails.
 */
#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <netinet/ip.h>
#include <poll.h>
#include <stdint.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#include "../traffic/check.h"

#define PACKETS 4096

static struct packet {
	int64_t due_ns;
	ssize_t length;
	int to;
	uint8_t bytes[1500];
} packets[PACKETS];

static int64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000LL + now.tv_nsec;
}

static int make_device(const char *name)
{
	struct ifreq request = {.ifr_flags = IFF_TUN | IFF_NO_PI};
	int fd = open("/dev/net/tun", O_RDWR);

	snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", name);
	CHECK(fd >= 0 && ioctl(fd, TUNSETIFF, &request) == 0);
	return fd;
}

int main(int argc, char **argv)
{
	struct pollfd ends[] = {{make_device("near"), POLLIN, 0}, {make_device("far"), POLLIN, 0}};
	size_t first = 0, next = 0;

	CHECK(argc == 2);
	puts("ready");
	fflush(stdout);
	for (;;) {
		struct packet *packet = &packets[first % PACKETS];
		struct timespec wait = {.tv_nsec = packet->due_ns - now_ns()};

		if (first != next && wait.tv_nsec <= 0) {
			if (write(packet->to, packet->bytes, packet->length) < 0)
				warn("a packet is lost");
			first++;
			continue;
		}
		ppoll(ends, 2, first == next ? NULL : &wait, NULL);
		for (int i = 0; i < 2; i++) {
			if (!(ends[i].revents & POLLIN))
				continue;
			CHECK(next - first < PACKETS);
			packet = &packets[next % PACKETS];
			packet->length = read(ends[i].fd, packet->bytes, sizeof(packet->bytes));
			CHECK(packet->length > 0);
			if (packet->bytes[0] >> 4 != IPVERSION)
				continue;
			packet->due_ns = now_ns() + number(argv[1]) * 1000;
			packet->to = ends[!i].fd;
			next++;
		}
	}
}

/* An exact number of connections to the pool server, for tests that count. */
#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <unistd.h>

#include "tool.h"
#include "util/units.h"

static const char usage[] =
	"Usage: knock --port N [OPTION]...\n"
	"Connects to a pool server and asks once, a number of times in a row. Prints how often "
	"each\n"
	"outcome occurred, such as 'answered=3 refused=2'. The others are 'dropped' (no answer to\n"
	"the SYN), 'unanswered' (no reply) and 'reset'.\n"
	"\n"
	"  --host ADDRESS    the server's address (127.0.0.1)\n"
	"  --source ADDRESS  the client's address\n"
	"  --source-port N   the client's port\n"
	"  --count N         (1)\n"
	"  --request TEXT    (work)\n"
	"  --timeout D       for connecting, and for the reply (20s)\n"
	"  --mptcp           use Multipath TCP\n"
	"  --hold            open all connections, print 'holding', and ask after SIGUSR1\n"
	"  --park            the same, with a long poll waiting on each\n";

enum result {
	ANSWERED,
	REFUSED,
	DROPPED,
	UNANSWERED,
	RESET,
	RESULTS
};

static struct {
	union address server, source;
	const char *request;
	uint64_t count, timeout_ns;
	bool has_source, hold, park;
} settings = {.request = "work", .count = 1, .timeout_ns = 20 * NS_PER_S};

static unsigned int results[RESULTS];

/* Returns the connection, or -1 after counting why there is none. */
static int dial(void)
{
	struct timeval limit = {.tv_sec = settings.timeout_ns / NS_PER_S,
	                        .tv_usec = settings.timeout_ns % NS_PER_S / NS_PER_US};
	int fd = open_socket(&settings.server, 0);

	if (setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof(limit)) ||
	    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof(limit)))
		err(EXIT_FAILURE, "setsockopt");
	if (settings.has_source)
		bind_to(fd, &settings.source);
	if (connect(fd, &settings.server.any, sizeof(settings.server)) == 0)
		return fd;
	if (errno != ECONNREFUSED && errno != EINPROGRESS)
		err(EXIT_FAILURE, "connect");
	results[errno == ECONNREFUSED ? REFUSED : DROPPED]++;
	close(fd);
	return -1;
}

static enum result ask(int fd)
{
	char reply[16];
	ssize_t got;

	if (dprintf(fd, "%s\n", settings.request) < 0)
		return RESET;
	got = read(fd, reply, sizeof(reply));
	if (got <= 0)
		return got < 0 && errno == EAGAIN ? UNANSWERED : RESET;
	/* Whoever closes first is left in TIME_WAIT, and this request is for the server to. */
	if (strcmp(settings.request, "close") == 0 && read(fd, reply, sizeof(reply)) != 0)
		return RESET;
	return ANSWERED;
}

static void ask_and_close(int fd)
{
	if (fd < 0)
		return;
	results[ask(fd)]++;
	close(fd);
}

static void hold_then_ask(void)
{
	size_t count = settings.count;
	int *fds = allocate(count, sizeof(*fds));

	for (size_t i = 0; i < count; i++) {
		fds[i] = dial();
		if (fds[i] >= 0 && settings.park)
			dprintf(fds[i], "park\n");
	}
	await_go_ahead("holding");
	for (size_t i = 0; i < count; i++)
		ask_and_close(fds[i]);
	free(fds);
}

static void parse(int argc, char **argv)
{
	static const struct option options[] = {
		{"port", required_argument, NULL, 'p'},
		{"host", required_argument, NULL, 'a'},
		{"source", required_argument, NULL, 's'},
		{"source-port", required_argument, NULL, 'S'},
		{"count", required_argument, NULL, 'n'},
		{"request", required_argument, NULL, 'r'},
		{"timeout", required_argument, NULL, 't'},
		{"mptcp", no_argument, NULL, 'm'},
		{"hold", no_argument, NULL, 'H'},
		{"park", no_argument, NULL, 'P'},
		{"help", no_argument, NULL, 'h'},
		{0},
	};
	const char *host = "127.0.0.1", *source = NULL;
	uint16_t port = 0, source_port = 0;
	int option;

	while ((option = tool_option(argc, argv, options, usage)) != -1) {
		if (option == 'p')
			port = tool_port("--port", optarg);
		else if (option == 'a')
			host = optarg;
		else if (option == 's')
			source = optarg;
		else if (option == 'S')
			source_port = tool_port("--source-port", optarg);
		else if (option == 'n')
			settings.count = tool_count("--count", optarg, 1, UINT32_MAX);
		else if (option == 'r')
			settings.request = optarg;
		else if (option == 't')
			settings.timeout_ns = tool_duration("--timeout", optarg, NS_PER_MS);
		else if (option == 'm')
			use_mptcp();
		else if (option == 'H')
			settings.hold = true;
		else
			settings.hold = settings.park = true;
	}
	if (!port)
		errx(EXIT_USAGE, "--port is needed; see --help");
	settings.server = address_of(host, port);
	settings.source = address_of(source ? source : host, source_port);
	settings.has_source = source || source_port;
}

int main(int argc, char **argv)
{
	static const char *const names[RESULTS] = {"answered", "refused", "dropped", "unanswered",
	                                           "reset"};
	const char *separator = "";

	tool_start();
	parse(argc, argv);
	if (settings.hold)
		hold_then_ask();
	else
		for (uint64_t i = 0; i < settings.count; i++)
			ask_and_close(dial());
	for (int result = 0; result < RESULTS; result++) {
		if (!results[result])
			continue;
		printf("%s%s=%u", separator, names[result], results[result]);
		separator = " ";
	}
	putchar('\n');
	return EXIT_SUCCESS;
}

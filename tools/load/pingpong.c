/* Both ends of loopback connections in one thread, so that the kernel's path is all that counts. */
#include <err.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tool.h"
#include "util/order.h"
#include "util/units.h"

#define MESSAGE_BYTES 64

/* As curl asks, and as nginx answers. */
static const char http_request[] = "GET /v2/users/12345/orders?page=2 HTTP/1.1\r\n"
				   "Host: shop.example\r\n"
				   "User-Agent: curl/7.88.1\r\n"
				   "Accept: */*\r\n\r\n";
static const char http_reply[] = "HTTP/1.1 200 OK\r\n"
				 "Server: nginx/1.22.1\r\n"
				 "Date: Thu, 01 Jan 2026 00:00:00 GMT\r\n"
				 "Content-Type: text/plain\r\n"
				 "Content-Length: 3\r\n"
				 "Connection: keep-alive\r\n\r\n"
				 "ok\n";

static const char usage[] =
	"Usage: pingpong --port N [OPTION]...\n"
	"Times an operation in batches, after one batch to warm up. After each it times as\n"
	"many exchanges on a UNIX socket, which pass no hook and so show the machine's speed.\n"
	"Prints the median nanoseconds of an operation, its median ratio to an exchange, and\n"
	"how many operations there were.\n"
	"\n"
	"  --mode request  a request and its reply on one connection (the default)\n"
	"  --mode connect  connect, accept and reset\n"
	"  --mode shed     a connection that must be refused although the port listens\n"
	"  --mode nobody   a connection that must be refused because nothing listens\n"
	"  --mode hold     times nothing: keeps --batch connections open over --ports ports, and\n"
	"                  makes a request on each at every SIGUSR1; prints 'holding' when idle\n"
	"  --http          HTTP/1.1, in place of 64 bytes of no protocol\n"
	"  --batch N       operations in a batch (1000)\n"
	"  --batches N     (15)\n"
	"  --ports N       how many ports, from --port on (1)\n"
	"  --host ADDRESS  a loopback address (127.0.0.1)\n";

enum mode {
	REQUEST,
	CONNECT,
	SHED,
	NOBODY,
	HOLD
};

struct pair {
	int client, server;
};

static struct {
	enum mode mode;
	const char *host;
	uint16_t port;
	bool http;
	uint64_t batch, batches, ports;
} settings = {.host = "127.0.0.1", .batch = 1000, .batches = 15, .ports = 1};

static struct pair open_pair(const union address *address, int listener)
{
	struct pair pair = {.client = open_socket(address, 0)};

	if (connect(pair.client, &address->any, sizeof(*address)))
		err(EXIT_FAILURE, "connect");
	pair.server = accept(listener, NULL, NULL);
	if (pair.server < 0)
		err(EXIT_FAILURE, "accept");
	return pair;
}

/* With a reset, or sockets in TIME_WAIT would pile up and slow the later batches. */
static void close_pair(struct pair pair)
{
	static const struct linger at_once = {.l_onoff = 1};

	setsockopt(pair.client, SOL_SOCKET, SO_LINGER, &at_once, sizeof(at_once));
	close(pair.client);
	close(pair.server);
}

static void pass_message(int from, int to, const char *http, size_t http_length)
{
	static const char plain[MESSAGE_BYTES] = "\x7fping";
	ssize_t length = settings.http ? (ssize_t)http_length : MESSAGE_BYTES;
	static char received[sizeof(http_reply)];

	if (write(from, settings.http ? http : plain, length) != length ||
	    recv(to, received, length, MSG_WAITALL) != length)
		err(EXIT_FAILURE, "the connection broke");
}

static void exchange(struct pair pair)
{
	pass_message(pair.client, pair.server, http_request, sizeof(http_request) - 1);
	pass_message(pair.server, pair.client, http_reply, sizeof(http_reply) - 1);
}

static void be_refused(const union address *address)
{
	int fd = open_socket(address, 0);

	if (connect(fd, &address->any, sizeof(*address)) == 0 || errno != ECONNREFUSED)
		errx(EXIT_FAILURE, "a connection was not refused");
	close(fd);
}

static double median(double *values, size_t count)
{
	return select_nth(values, count, count / 2);
}

/* Nanoseconds an operation. */
static double time_batch(enum mode mode, struct pair pair, const union address *address,
                         int listener)
{
	uint64_t start_ns = monotonic_ns();

	for (uint64_t i = 0; i < settings.batch; i++) {
		if (mode == REQUEST)
			exchange(pair);
		else if (mode == CONNECT)
			close_pair(open_pair(address, listener));
		else
			be_refused(address);
	}
	return (double)(monotonic_ns() - start_ns) / (double)settings.batch;
}

static void time_batches(void)
{
	union address address = address_of(settings.host, settings.port);
	int listener = settings.mode == NOBODY ? -1 : listen_at(&address, false);
	double *ns = allocate(settings.batches + 1, sizeof(*ns));
	double *relative = allocate(settings.batches + 1, sizeof(*relative));
	struct pair pair = {-1, -1}, yardstick;
	int ends[2];

	if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends))
		err(EXIT_FAILURE, "socketpair");
	yardstick = (struct pair){ends[0], ends[1]};
	if (settings.mode == REQUEST)
		pair = open_pair(&address, listener);
	for (uint64_t batch = 0; batch <= settings.batches; batch++) {
		ns[batch] = time_batch(settings.mode, pair, &address, listener);
		relative[batch] = ns[batch] / time_batch(REQUEST, yardstick, NULL, -1);
	}
	printf("%.1f %.5f %" PRIu64 "\n", median(ns + 1, settings.batches),
	       median(relative + 1, settings.batches), (settings.batches + 1) * settings.batch);
	free(relative);
	free(ns);
}

static _Noreturn void hold(void)
{
	struct pair *pairs = allocate(settings.batch, sizeof(*pairs));

	for (uint64_t offset = 0; offset < settings.ports; offset++) {
		union address address = address_of(settings.host, settings.port + offset);
		int listener = listen_at(&address, false);

		for (uint64_t i = offset; i < settings.batch; i += settings.ports)
			pairs[i] = open_pair(&address, listener);
	}
	for (;;) {
		await_go_ahead("holding");
		for (uint64_t i = 0; i < settings.batch; i++)
			exchange(pairs[i]);
	}
}

int main(int argc, char **argv)
{
	static const char *const modes[] = {"request", "connect", "shed", "nobody", "hold", NULL};
	static const struct option options[] = {
		{"port", required_argument, NULL, 'p'},
		{"mode", required_argument, NULL, 'm'},
		{"batch", required_argument, NULL, 'b'},
		{"batches", required_argument, NULL, 'n'},
		{"ports", required_argument, NULL, 'P'},
		{"host", required_argument, NULL, 'a'},
		{"http", no_argument, NULL, 'H'},
		{"help", no_argument, NULL, 'h'},
		{0},
	};
	int option;

	tool_start();
	while ((option = tool_option(argc, argv, options, usage)) != -1) {
		if (option == 'p')
			settings.port = tool_port("--port", optarg);
		else if (option == 'm')
			settings.mode = tool_choice("--mode", optarg, modes);
		else if (option == 'H')
			settings.http = true;
		else if (option == 'b')
			settings.batch = tool_count("--batch", optarg, 1, UINT32_MAX);
		else if (option == 'n')
			settings.batches = tool_count("--batches", optarg, 1, UINT16_MAX);
		else if (option == 'P')
			settings.ports = tool_count("--ports", optarg, 1, UINT16_MAX);
		else
			settings.host = optarg;
	}
	if (!settings.port || settings.port + settings.ports - 1 > UINT16_MAX)
		errx(EXIT_USAGE, "--port is needed, and all ports must be below 65536; see --help");
	if (settings.mode == HOLD)
		hold();
	time_batches();
	return EXIT_SUCCESS;
}

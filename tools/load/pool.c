/* A server whose capacity is known: a fixed pool of workers that sleep for each request. */
#include <err.h>
#include <errno.h>
#include <linux/filter.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

#include "tool.h"
#include "util/units.h"

#define MAX_PORTS 16

static const char usage[] =
	"Usage: pool --port N [OPTION]...\n"
	"Answers each line with 'ok', in order of arrival. Prints 'ready' once it listens.\n"
	"\n"
	"  --port N          repeatable; all ports share the workers\n"
	"  --host ADDRESS    where to listen (127.0.0.1); '::' is every address\n"
	"  --workers N       requests served at once (4)\n"
	"  --threads N       requests read at once (as many as workers). With more, requests\n"
	"                    queue inside the server, and those that need no worker overtake.\n"
	"  --service D       how long a worker sleeps for a request (10ms)\n"
	"  --dependency D    a further wait that holds a thread but no worker (0)\n"
	"  --upstream PORT   pass each request on to this port of 127.0.0.1 instead\n"
	"  --name NAME       the process name\n"
	"  --mptcp           use Multipath TCP\n"
	"  --reuseport       share the ports with other processes\n"
	"  --drop-bare-acks  a handshake stays under way until the client sends data\n"
	"\n"
	"Requests:\n"
	"  sleep D   takes D\n"
	"  set D     makes D the service time from now on\n"
	"  wait D    takes D, and holds a thread but no worker\n"
	"  depend D  makes D the dependency's time from now on\n"
	"  park      is never answered and holds no worker, like a long poll\n"
	"  close     takes the service time, and then the server closes first\n"
	"  any other line takes the service time\n"
	"It speaks HTTP too: 'GET /sleep/5ms' is 'sleep 5ms'. So is 'GET /any/path?sleep/5ms'.\n";

struct client {
	int fd;
	size_t length;
	char text[1024];
	char path[64]; /* of an HTTP request whose header is still being read */
	bool is_http;
};

static _Atomic uint64_t service_ns = 10 * NS_PER_MS, dependency_ns;
/* With more threads than workers, a worker is only the time at which it will be free. */
static uint64_t *free_at_ns;
static size_t worker_count;
static uint16_t upstream_port;
/* The epoll ready list is the queue of requests: first in, first out. */
static int queue;

static void sleep_for(uint64_t ns)
{
	struct timespec left = {.tv_sec = ns / NS_PER_S, .tv_nsec = ns % NS_PER_S};

	while (ns && nanosleep(&left, &left) && errno == EINTR)
		;
}

static void work_for(uint64_t ns)
{
	static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
	uint64_t *soonest = free_at_ns;
	uint64_t now_ns;

	if (free_at_ns) {
		pthread_mutex_lock(&lock);
		now_ns = monotonic_ns();
		for (size_t i = 1; i < worker_count; i++)
			if (free_at_ns[i] < *soonest)
				soonest = &free_at_ns[i];
		ns += *soonest > now_ns ? *soonest - now_ns : 0;
		*soonest = now_ns + ns;
		pthread_mutex_unlock(&lock);
	}
	sleep_for(ns + dependency_ns);
}

/* Each worker keeps one connection, as a web host does to its database. */
static void ask_upstream(const char *request)
{
	static _Thread_local int fd = -1;
	char reply[16];

	if (fd < 0) {
		union address address = address_of("127.0.0.1", upstream_port);

		fd = open_socket(&address, 0);
		if (connect(fd, &address.any, sizeof(address)))
			err(EXIT_FAILURE, "cannot reach the upstream");
	}
	if (dprintf(fd, "%s\n", request) < 0 || read(fd, reply, sizeof(reply)) <= 0)
		errx(EXIT_FAILURE, "lost the upstream");
}

/* Returns whether the connection goes on. */
static bool answer(int fd, const char *request, const char *reply)
{
	uint64_t ns;

	if (strcmp(request, "park") == 0)
		return true;
	if (upstream_port)
		ask_upstream(request);
	else if (strncmp(request, "set ", 4) == 0 && parse_duration(request + 4, &ns))
		service_ns = ns;
	else if (strncmp(request, "sleep ", 6) == 0 && parse_duration(request + 6, &ns))
		work_for(ns);
	else if (strncmp(request, "wait ", 5) == 0 && parse_duration(request + 5, &ns))
		sleep_for(ns);
	else if (strncmp(request, "depend ", 7) == 0 && parse_duration(request + 7, &ns))
		dependency_ns = ns;
	else
		work_for(service_ns);
	return write(fd, reply, strlen(reply)) == (ssize_t)strlen(reply) &&
	       strcmp(request, "close") != 0;
}

static bool take_line(struct client *client, const char *line)
{
	if (strncmp(line, "GET /", 5) == 0) {
		const char *path = strchr(line, '?') ? strchr(line, '?') + 1 : line + 5;

		snprintf(client->path, sizeof(client->path), "%.*s", (int)strcspn(path, " "), path);
		if (strchr(client->path, '/'))
			*strchr(client->path, '/') = ' ';
		client->is_http = true;
		return true;
	}
	if (!client->is_http)
		return answer(client->fd, line, "ok\n");
	return strcmp(line, "\r") != 0 ||
	       answer(client->fd, client->path, "HTTP/1.1 200 OK\r\nContent-Length: 3\r\n\r\nok\n");
}

static bool serve(struct client *client)
{
	ssize_t got = read(client->fd, client->text + client->length,
	                   sizeof(client->text) - client->length);
	char *end;

	if (got <= 0)
		return false;
	client->length += (size_t)got;
	while ((end = memchr(client->text, '\n', client->length))) {
		*end++ = '\0';
		if (!take_line(client, client->text))
			return false;
		client->length -= (size_t)(end - client->text);
		memmove(client->text, end, client->length);
	}
	return client->length < sizeof(client->text);
}

static void await_request(struct client *client, int operation)
{
	struct epoll_event event = {.events = EPOLLIN | EPOLLONESHOT, .data.ptr = client};

	if (epoll_ctl(queue, operation, client->fd, &event))
		err(EXIT_FAILURE, "epoll_ctl");
}

static void *work(void *unused)
{
	for (;;) {
		struct epoll_event event;
		struct client *client;

		if (epoll_wait(queue, &event, 1, -1) != 1)
			continue;
		client = event.data.ptr;
		if (serve(client)) {
			await_request(client, EPOLL_CTL_MOD);
		} else {
			close(client->fd);
			free(client);
		}
	}
	return unused;
}

static void accept_client(int listener)
{
	int fd = accept(listener, NULL, NULL);
	struct client *client;

	if (fd < 0) {
		sleep_for(NS_PER_MS); /* out of descriptors: let the workers free some */
		return;
	}
	client = allocate(1, sizeof(*client));
	client->fd = fd;
	await_request(client, EPOLL_CTL_ADD);
}

static void drop_bare_acks(int listener)
{
	/* A TCP socket's filter sees the segment from its TCP header on. */
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_B | BPF_ABS, 13), /* flags */
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, TH_ACK, 0, 6),
		BPF_STMT(BPF_LD | BPF_B | BPF_ABS, 12), /* header length in words, high nibble */
		BPF_STMT(BPF_ALU | BPF_RSH | BPF_K, 2),
		BPF_STMT(BPF_MISC | BPF_TAX, 0),
		BPF_STMT(BPF_LD | BPF_W | BPF_LEN, 0),
		BPF_JUMP(BPF_JMP | BPF_JGT | BPF_X, 0, 1, 0),
		BPF_STMT(BPF_RET | BPF_K, 0),
		BPF_STMT(BPF_RET | BPF_K, UINT32_MAX),
	};
	struct sock_fprog filter = {.len = ARRAY_SIZE(code), .filter = code};

	if (setsockopt(listener, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof(filter)))
		err(EXIT_FAILURE, "cannot attach the socket filter");
}

struct settings {
	const char *host;
	uint16_t ports[MAX_PORTS];
	size_t port_count;
	uint64_t workers, threads;
	bool share_ports, drop_bare_acks;
};

static struct settings parse(int argc, char **argv)
{
	static const struct option options[] = {
		{"port", required_argument, NULL, 'p'},
		{"host", required_argument, NULL, 'a'},
		{"workers", required_argument, NULL, 'w'},
		{"threads", required_argument, NULL, 't'},
		{"dependency", required_argument, NULL, 'D'},
		{"service", required_argument, NULL, 's'},
		{"upstream", required_argument, NULL, 'u'},
		{"name", required_argument, NULL, 'n'},
		{"mptcp", no_argument, NULL, 'm'},
		{"reuseport", no_argument, NULL, 'r'},
		{"drop-bare-acks", no_argument, NULL, 'd'},
		{"help", no_argument, NULL, 'h'},
		{0},
	};
	struct settings settings = {.host = "127.0.0.1", .workers = 4};
	int option;

	while ((option = tool_option(argc, argv, options, usage)) != -1) {
		if (option == 'p' && settings.port_count == MAX_PORTS)
			errx(EXIT_USAGE, "at most %d ports", MAX_PORTS);
		else if (option == 'p')
			settings.ports[settings.port_count++] = tool_port("--port", optarg);
		else if (option == 'a')
			settings.host = optarg;
		else if (option == 'w')
			settings.workers = tool_count("--workers", optarg, 1, 1024);
		else if (option == 't')
			settings.threads = tool_count("--threads", optarg, 1, 4096);
		else if (option == 'D')
			dependency_ns = tool_duration("--dependency", optarg, 0);
		else if (option == 's')
			service_ns = tool_duration("--service", optarg, 0);
		else if (option == 'u')
			upstream_port = tool_port("--upstream", optarg);
		else if (option == 'n')
			prctl(PR_SET_NAME, optarg);
		else if (option == 'm')
			use_mptcp();
		else if (option == 'r')
			settings.share_ports = true;
		else
			settings.drop_bare_acks = true;
	}
	if (!settings.port_count)
		errx(EXIT_USAGE, "--port is needed; see --help");
	return settings;
}

int main(int argc, char **argv)
{
	struct pollfd listeners[MAX_PORTS];
	struct settings settings;

	tool_start();
	settings = parse(argc, argv);
	queue = epoll_create1(0);
	if (queue < 0)
		err(EXIT_FAILURE, "epoll_create1");
	for (size_t i = 0; i < settings.port_count; i++) {
		union address address = address_of(settings.host, settings.ports[i]);

		listeners[i].fd = listen_at(&address, settings.share_ports);
		listeners[i].events = POLLIN;
		if (settings.drop_bare_acks)
			drop_bare_acks(listeners[i].fd);
	}
	worker_count = settings.workers;
	if (settings.threads > worker_count)
		free_at_ns = allocate(worker_count, sizeof(*free_at_ns));
	for (uint64_t i = 0; i < (free_at_ns ? settings.threads : worker_count); i++) {
		pthread_t worker;

		errno = pthread_create(&worker, NULL, work, NULL);
		if (errno)
			err(EXIT_FAILURE, "cannot start a worker");
	}
	puts("ready");
	for (;;) {
		if (poll(listeners, settings.port_count, -1) <= 0)
			continue;
		for (size_t i = 0; i < settings.port_count; i++)
			if (listeners[i].revents)
				accept_client(listeners[i].fd);
	}
}

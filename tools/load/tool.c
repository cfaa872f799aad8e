#include "tool.h"

#include <arpa/inet.h>
#include <err.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "cmd/options.h"
#include "util/log.h"

static void warn_as_tool(void *context, const char *line)
{
	(void)context;
	warnx("%s", line);
}

void tool_start(void)
{
	struct rlimit files;

	log_divert(warn_as_tool, NULL);
	signal(SIGPIPE, SIG_IGN);
	setvbuf(stdout, NULL, _IOLBF, 0);
	if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
		files.rlim_cur = files.rlim_max;
		setrlimit(RLIMIT_NOFILE, &files);
	}
}

int tool_option(int argc, char **argv, const struct option *options, const char *usage)
{
	int option = getopt_long(argc, argv, "h", options, NULL);

	if (option == 'h') {
		fputs(usage, stdout);
		exit(EXIT_SUCCESS);
	}
	if (option == '?')
		errx(EXIT_USAGE, "see --help");
	if (option == -1 && optind < argc)
		errx(EXIT_USAGE, "unexpected argument '%s'; see --help", argv[optind]);
	return option;
}

uint64_t tool_count(const char *name, const char *text, uint64_t min, uint64_t max)
{
	uint64_t count;

	if (!option_count(name, text, min, max, &count))
		exit(EXIT_USAGE);
	return count;
}

uint64_t tool_duration(const char *name, const char *text, uint64_t min_ns)
{
	uint64_t ns;

	if (!option_duration(name, text, min_ns, &ns))
		exit(EXIT_USAGE);
	return ns;
}

uint16_t tool_port(const char *name, const char *text)
{
	return (uint16_t)tool_count(name, text, 1, UINT16_MAX);
}

int tool_choice(const char *name, const char *text, const char *const *choices)
{
	int index;

	if (!option_choice(name, text, choices, &index))
		exit(EXIT_USAGE);
	return index;
}

void *allocate(size_t count, size_t size)
{
	void *memory = calloc(count ? count : 1, size);

	if (!memory)
		errx(EXIT_FAILURE, "out of memory");
	return memory;
}

void await_go_ahead(const char *line)
{
	sigset_t signals;
	int received;

	sigemptyset(&signals);
	sigaddset(&signals, SIGUSR1);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	puts(line);
	sigwait(&signals, &received);
}

union address address_of(const char *host, uint16_t port)
{
	union address address = {.v6 = {.sin6_family = AF_INET6, .sin6_port = htons(port)}};

	if (inet_pton(AF_INET6, host, &address.v6.sin6_addr) == 1)
		return address;
	address.v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port)};
	if (inet_pton(AF_INET, host, &address.v4.sin_addr) != 1)
		errx(EXIT_USAGE, "'%s' is not a numeric IPv4 or IPv6 address", host);
	return address;
}

void set_option(int fd, int level, int name, int value)
{
	if (setsockopt(fd, level, name, &value, sizeof(value)))
		err(EXIT_FAILURE, "setsockopt");
}

static int socket_protocol;

void use_mptcp(void)
{
	socket_protocol = IPPROTO_MPTCP;
}

int open_socket(const union address *address, int flags)
{
	int fd = socket(address->any.sa_family, SOCK_STREAM | flags, socket_protocol);

	if (fd < 0)
		err(EXIT_FAILURE, "socket");
	set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
	return fd;
}

void bind_to(int fd, const union address *address)
{
	set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
	if (bind(fd, &address->any, sizeof(*address)))
		err(EXIT_FAILURE, "cannot bind to port %d", ntohs(address->v4.sin_port));
}

int listen_at(const union address *address, bool share_port)
{
	int fd = open_socket(address, 0);

	set_option(fd, SOL_SOCKET, SO_REUSEPORT, share_port);
	if (address->any.sa_family == AF_INET6)
		set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 0);
	bind_to(fd, address);
	if (listen(fd, SOMAXCONN))
		err(EXIT_FAILURE, "listen");
	return fd;
}

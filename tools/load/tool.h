/* What the load tools share. These helpers explain a failure and exit. */
#ifndef LATCAST_LOAD_TOOL_H
#define LATCAST_LOAD_TOOL_H

#include <getopt.h>
#include <netinet/in.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/socket.h>

enum {
	EXIT_USAGE = 2
};

union address {
	struct sockaddr any;
	struct sockaddr_in v4;
	struct sockaddr_in6 v6;
};

/* Ignores SIGPIPE, allows as many open files as may be, and makes stdout line-buffered. */
void tool_start(void);
/* The next option, or -1. Deals with 'h', with unknown options and with stray arguments. */
int tool_option(int argc, char **argv, const struct option *options, const char *usage);
uint64_t tool_count(const char *name, const char *text, uint64_t min, uint64_t max);
uint64_t tool_duration(const char *name, const char *text, uint64_t min_ns);
uint16_t tool_port(const char *name, const char *text);
/* `choices` ends with NULL. */
int tool_choice(const char *name, const char *text, const char *const *choices);

void *allocate(size_t count, size_t size);
/* Prints `line`, which tells the caller that SIGUSR1 is now safe to send, and waits for it. */
void await_go_ahead(const char *line);

/* `host` is a numeric IPv4 or IPv6 address. */
union address address_of(const char *host, uint16_t port);
void set_option(int fd, int level, int name, int value);
/* From now on, sockets are Multipath TCP. */
void use_mptcp(void);
/* A TCP socket for `address`, without Nagle's delay. `flags` are those of socket(). */
int open_socket(const union address *address, int flags);
void bind_to(int fd, const union address *address);
int listen_at(const union address *address, bool share_port);

#endif

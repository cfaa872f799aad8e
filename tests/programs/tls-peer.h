/*
 * The part of tls-openssl.c and tls-gnutls.c that knows no library. tls-go.go, tls-node.js and
 * TlsJava.java do the same:
 *
 *   PEER server FOLDER FIRST_PORT PORTS
 *   PEER client FOLDER ADDRESS CONNECTIONS PORT...
 *
 * FOLDER holds certificate.pem and key.pem, for both ends. A port's number sets the case: modulo 3
 * it is a full handshake, a resumed one or one with a client certificate; divided by 3, TLS 1.2 if
 * even and 1.3 if odd. A request is 100 bytes that start with the length of its reply, which
 * comes after 40 ms. Every other connection makes two. For each port a client prints: the port,
 * the requests, their mean microseconds with the handshake, and how many connections it resumed.
 */
#ifndef LATCAST_TESTS_TLS_PEER_H
#define LATCAST_TESTS_TLS_PEER_H

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <stdbool.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "../traffic/check.h"

#define REQUEST_BYTES 100
#define LONGEST_REPLY 4000
#define WORK_US       40000

enum mode {
	FULL,
	RESUMED,
	MUTUAL,
};

/* The library's part. A client resumes the session of the last one that it finished. */
struct session;
static void set_up(bool is_server);
static struct session *shake_hands(int fd, enum mode mode, bool is_13, bool is_server, bool first);
static bool was_resumed(struct session *session);
static long get(struct session *session, char *bytes, size_t length);
static void put(struct session *session, const char *bytes, size_t length);
static void finish(struct session *session, bool is_server);

static bool get_all(struct session *session, char *bytes, size_t length)
{
	for (long got; length; length -= got, bytes += got) {
		got = get(session, bytes, length);
		if (got <= 0)
			return false;
	}
	return true;
}

static int open_socket(struct sockaddr_in *address, const char *host, long port)
{
	int fd = socket(AF_INET, SOCK_STREAM, 0);

	*address = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port)};
	CHECK(fd >= 0 && inet_pton(AF_INET, host, &address->sin_addr) == 1);
	set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
	return fd;
}

static void *serve(void *argument)
{
	const int *listener = argument;
	struct sockaddr_in address = {0};
	socklen_t size = sizeof(address);
	char bytes[LONGEST_REPLY] = "";

	CHECK(getsockname(*listener, (struct sockaddr *)&address, &size) == 0);
	for (;;) {
		int fd = accept(*listener, NULL, NULL);
		struct session *session =
			shake_hands(fd, ntohs(address.sin_port) % 3, false, true, false);

		while (get_all(session, bytes, REQUEST_BYTES)) {
			usleep(WORK_US);
			put(session, bytes, strtoul(bytes, NULL, 10));
		}
		finish(session, true);
		close(fd);
	}
	return NULL;
}

static long now_us(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

static void visit(const char *host, long port, long connections)
{
	long requests = 0, total_us = 0, resumed = 0;

	for (long i = 0; i < connections; i++) {
		struct sockaddr_in address;
		int fd = open_socket(&address, host, port);
		struct session *session;

		CHECK(connect(fd, (struct sockaddr *)&address, sizeof(address)) == 0);
		total_us -= now_us();
		session = shake_hands(fd, port % 3, port / 3 % 2, false, i == 0);
		for (long left = 1 + i % 2; left; left--) {
			long length =
				1 + (port * 131 + requests++ * 17) % (i % 2 ? LONGEST_REPLY : 400);
			char bytes[LONGEST_REPLY] = "";

			snprintf(bytes, sizeof(bytes), "%ld", length);
			put(session, bytes, REQUEST_BYTES);
			CHECK(get_all(session, bytes, length));
		}
		total_us += now_us();
		resumed += was_resumed(session);
		finish(session, false);
		close(fd);
	}
	CHECK(requests > 0);
	printf("%ld %ld %ld %ld\n", port, requests, total_us / requests, resumed);
}

static int run_peer(int argc, char **argv)
{
	static int listeners[256];
	bool is_server;

	CHECK(argc >= 5 && chdir(argv[2]) == 0);
	signal(SIGPIPE, SIG_IGN);
	is_server = strcmp(argv[1], "server") == 0;
	set_up(is_server);
	for (int i = 5; !is_server && i < argc; i++)
		visit(argv[3], number(argv[i]), number(argv[4]));
	if (!is_server)
		return EXIT_SUCCESS;
	CHECK(number(argv[4]) <= 256);
	for (long i = 0; i < number(argv[4]); i++) {
		struct sockaddr_in address;
		pthread_t thread;

		listeners[i] = open_socket(&address, "0.0.0.0", number(argv[3]) + i);
		CHECK(bind(listeners[i], (struct sockaddr *)&address, sizeof(address)) == 0);
		CHECK(listen(listeners[i], 16) == 0);
		CHECK(pthread_create(&thread, NULL, serve, &listeners[i]) == 0);
	}
	puts("ready");
	fflush(stdout);
	return pause();
}

#endif

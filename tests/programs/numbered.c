/*
 * numbered HOST PORT COUNT CLIENTS: POSTs to /keep/N and /shed/N on kept-alive connections, whole
 * or in pieces and of many sizes. Prints "N STATUS" for each; the status is 0 after an error.
 */
#include <err.h>
#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MOST_CLIENTS 64
#define LARGEST_BODY 200000
#define PATIENCE_S   20

static struct addrinfo *server;
static long count, next;
static const char body[LARGEST_BODY];

static int open_connection(void)
{
	const struct timeval patience = {PATIENCE_S, 0};
	int fd = socket(server->ai_family, SOCK_STREAM, 0), on = 1;

	if (fd < 0)
		err(EXIT_FAILURE, "socket");
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
	setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience));
	if (TEMP_FAILURE_RETRY(connect(fd, server->ai_addr, server->ai_addrlen)) == 0)
		return fd;
	close(fd);
	return -1;
}

/* With a time limit on the socket, SIGSTOP interrupts a call. */
static bool send_all(int fd, const char *bytes, size_t size, int flags)
{
	while (size) {
		ssize_t sent = TEMP_FAILURE_RETRY(send(fd, bytes, size, flags | MSG_NOSIGNAL));

		if (sent < 0)
			return false;
		bytes += sent;
		size -= (size_t)sent;
	}
	return true;
}

/* The replies have no body. Returns the status, and closes the connection where it must. */
static int post(int *fd, long number, unsigned short *seed)
{
	size_t size = (size_t)nrand48(seed) % (nrand48(seed) % 50 ? 500 : LARGEST_BODY), got = 0;
	char text[1024];
	int length = snprintf(text, sizeof(text),
	                      "POST /%s/%ld HTTP/1.1\r\nHost: test\r\nContent-Length: %zu\r\n\r\n",
	                      number % 4 ? "keep" : "shed", number, size);
	bool works =
		send_all(*fd, text, (size_t)length, size && nrand48(seed) % 2 ? MSG_MORE : 0) &&
		send_all(*fd, body, size, 0);
	int status;

	while (works && !memmem(text, got, "\r\n\r\n", 4)) {
		ssize_t more = TEMP_FAILURE_RETRY(recv(*fd, text + got, sizeof(text) - 1 - got, 0));

		works = more > 0;
		got += works ? (size_t)more : 0;
	}
	text[got] = '\0';
	status = works ? (int)strtol(text + strlen("HTTP/1.1"), NULL, 10) : 0;
	/* Now and then a new one, since latcast leaves those alone that are older than it. */
	if (!works || strcasestr(text, "Connection: close") || nrand48(seed) % 100 == 0) {
		close(*fd);
		*fd = -1;
	}
	return status;
}

static void *run_client(void *seed)
{
	int fd = -1;

	for (long number; (number = __atomic_fetch_add(&next, 1, __ATOMIC_RELAXED)) < count;) {
		if (fd < 0)
			fd = open_connection();
		printf("%ld %d\n", number, fd < 0 ? 0 : post(&fd, number, seed));
	}
	if (fd >= 0)
		close(fd);
	return NULL;
}

int main(int argc, char **argv)
{
	const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICHOST};
	static unsigned short seeds[MOST_CLIENTS][3];
	pthread_t threads[MOST_CLIENTS];
	long clients = argc == 5 ? strtol(argv[4], NULL, 10) : 0;

	if (clients < 1 || clients > MOST_CLIENTS || getaddrinfo(argv[1], argv[2], &hints, &server))
		errx(2, "usage: numbered HOST PORT COUNT CLIENTS");
	count = strtol(argv[3], NULL, 10);
	for (long i = 0; i < clients; i++) {
		seeds[i][2] = (unsigned short)i;
		if (pthread_create(&threads[i], NULL, run_client, seeds[i]))
			errx(EXIT_FAILURE, "cannot start a thread");
	}
	for (long i = 0; i < clients; i++)
		pthread_join(threads[i], NULL);
	freeaddrinfo(server);
	return 0;
}

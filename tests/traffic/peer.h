/* One end of a scripted conversation, and the steps that its script can take. */
#ifndef LATCAST_TESTS_PEER_H
#define LATCAST_TESTS_PEER_H

#include <netdb.h>
#include <openssl/ssl.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

struct stopwatch {
	uint64_t started_ns, total_ns, laps;
};

struct peer {
	bool is_server;
	const char *script;
	int listener;                  /* of a server */
	const struct addrinfo *target; /* of a client */
	pthread_barrier_t *meeting;    /* shared with the other end */

	const char *argument; /* of the step that is running */
	int fd;
	SSL *tls;
	SSL_CTX *tls_context;
	SSL_SESSION *tls_session;
	struct stopwatch stopwatch;
};

/* `name` or `name:argument` in a script. A table of steps ends with an empty entry. */
struct step {
	const char *name;
	void (*run)(struct peer *peer);
};

extern const struct step connection_steps[], transfer_steps[], tls_steps[];

/* Any step that fails ends the program. */
void run_script(struct peer *peer);
void start_lap(struct peer *peer);
void pause_lap(struct peer *peer);

/* Keeps the session, for a later connection to resume. */
void drop_tls(struct peer *peer);

#endif

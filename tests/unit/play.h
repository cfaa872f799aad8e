/*
 * Plays conversations through bpf/protocols/, with no kernel. Time stands still but for
 * play_wait(), and the server reads at once unless `play.server_stalls`.
 */
#ifndef LATCAST_TESTS_PLAY_H
#define LATCAST_TESTS_PLAY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "protocols/engine/conversation.h"
#include "states.h"

#define PLAY_SAMPLES 4096 /* later ones are counted, but not kept */
#define PLAY_MS      1000000ULL

struct played_sample {
	uint64_t latency_ns;
	uint64_t queue_ns;
	uint16_t flags; /* enum lc_request_flag */
	enum lc_protocol protocol;
	char kind[LC_KIND_BYTES];
};

struct play_result {
	size_t requests; /* samples, also those of turns and those set aside */
	size_t turns, aside, errors, unanswered, lost, multiplexed, unnamed;
	size_t lost_by[LC_LOSS_COUNT];
	size_t doubtful_waits, late_half_closes, brokers, pushes, long_polls;
	size_t last_bytes;
	uint64_t last_byte_sum_ns, unanswered_sum_ns;
	long in_flight;
	long abandoned; /* unanswered, and still with the server */
	struct played_sample samples[PLAY_SAMPLES];
};

struct play {
	/* Settings, for after play_reset(). */
	bool wants_kinds;   /* true at first */
	bool server_stalls; /* it reads only at play_read() */
	bool reorders;      /* missed bytes came out of order */
	enum lc_fin fin;    /* what is known at play_client_fin() */
	uint8_t unwanted;   /* see lc_all_protocols_but() */
	uint64_t cut_seed;  /* not 0: every message is cut into segments at random */
	size_t cut_bytes;   /* not 0: or into segments of this length */

	struct play_result result;
	struct lc_conversation conversation;
};

extern struct play play;

/* Forgets everything, and opens a connection. */
void play_reset(void);
/* The next connection, after play_close(): seen from its start, or met in mid-stream. */
void play_open(void);
void play_adopt(void);

void play_bytes(enum lc_direction direction, const void *bytes, size_t length);
void play_missed(enum lc_direction direction, size_t length);
void play_wait(uint64_t ms);
void play_read(void);
void play_read_full_window(void); /* the client had been unable to send more */
void play_server_fin(void);
void play_client_fin(void);
void play_ack(void);
/* Aborts if anything stays behind: a request in flight, or a page. */
void play_close(void);

/* For string literals, which may hold zeros. */
#define CLIENT(literal) play_bytes(LC_FROM_CLIENT, literal, sizeof(literal) - 1)
#define SERVER(literal) play_bytes(LC_FROM_SERVER, literal, sizeof(literal) - 1)

/*
 * Runs `script` whole, byte by byte and with seeded cuts, each time after play_reset(). Returns
 * whether all gave one result, which it leaves in `play`; prints the difference otherwise.
 */
bool play_however_cut(void (*script)(void));

/*
 * For fuzzers and property tests: takes the bytes as a list of events on a connection that has
 * begun in any way, and closes it. An event is a byte, and for data a length and that many more.
 */
void play_noise(const uint8_t *data, size_t size);

#endif

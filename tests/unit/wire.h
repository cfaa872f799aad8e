/* Puts the messages of databases together, and plays them as one write. */
#ifndef LATCAST_TESTS_WIRE_H
#define LATCAST_TESTS_WIRE_H

#include <string.h>

#include "played.h"

#define WIRE_BYTES (1 << 20)

static struct {
	uint8_t bytes[WIRE_BYTES];
	size_t length;
} wire;

static inline void put(const void *bytes, size_t length)
{
	assert_true(wire.length + length <= WIRE_BYTES);
	memcpy(wire.bytes + wire.length, bytes, length);
	wire.length += length;
}

static inline void put_text(const char *text)
{
	put(text, strlen(text));
}

static inline void send_wire(enum lc_direction direction)
{
	size_t length = wire.length;

	wire.length = 0;
	play_bytes(direction, wire.bytes, length);
}

static inline void ask(void)
{
	send_wire(LC_FROM_CLIENT);
}

static inline void tell_after(uint64_t ms)
{
	play_wait(ms);
	send_wire(LC_FROM_SERVER);
}

/* A PostgreSQL message. */
static inline void put_message(char type, const void *body, size_t length)
{
	uint32_t counted = __builtin_bswap32((uint32_t)length + 4);

	put(&type, 1);
	put(&counted, 4);
	put(body, length);
}

static inline void put_query(const char *sql)
{
	put_message('Q', sql, strlen(sql) + 1);
}

/* A MySQL packet. */
static inline void put_packet(uint8_t sequence, const void *body, size_t length)
{
	uint32_t header = (uint32_t)sequence << 24 | (uint32_t)length;

	put(&header, 4);
	put(body, length);
}

static inline void put_command(uint8_t command, const char *text)
{
	uint32_t header = (uint32_t)strlen(text) + 1;

	put(&header, 4);
	put(&command, 1);
	put_text(text);
}

#define MESSAGE(type, literal)    put_message(type, literal, sizeof(literal) - 1)
#define PACKET(sequence, literal) put_packet(sequence, literal, sizeof(literal) - 1)

static inline unsigned random_below(uint64_t *seed, unsigned bound)
{
	return (unsigned)(random_bits(seed) % bound);
}

/* Values that look like the protocols around them. */
static inline void fill_with_decoys(uint64_t *seed, uint8_t *bytes, size_t length)
{
	static const char decoys[] = "\r\n*$-+>31\0\0\5ZEC\xfe\xff";

	for (size_t i = 0; i < length; i++)
		bytes[i] = (uint8_t)decoys[random_below(seed, sizeof(decoys) - 1)];
}

/* What a generated conversation must come to. */
static struct {
	size_t requests, errors, unanswered;
	uint64_t latency_ms[PLAY_SAMPLES];
	const char *kinds[PLAY_SAMPLES];
} foreseen;

static inline void foresee(const char *kind, uint64_t latency_ms, bool fails)
{
	foreseen.kinds[foreseen.requests] = kind;
	foreseen.latency_ms[foreseen.requests++] = latency_ms;
	foreseen.errors += fails;
}

#define expect_settled(unanswered_count)                                                           \
	do {                                                                                       \
		expect_decoded();                                                                  \
		expect_count(unanswered, unanswered_count);                                        \
	} while (0)

/* Plays `rounds` conversations, new or met later, with kinds or without, and cut in any way. */
static inline void check_conversations(unsigned rounds, void (*converse)(uint64_t *seed))
{
	for (uint64_t round = 0; round < rounds; round++) {
		uint64_t seed = round;

		foreseen.requests = foreseen.errors = foreseen.unanswered = 0;
		play_reset();
		play.wants_kinds = round % 4 != 0;
		play.cut_seed = round % 3 ? round : 0;
		converse(&seed);
		expect_settled(foreseen.unanswered);
		expect_count(requests, foreseen.requests);
		expect_count(last_bytes, foreseen.requests);
		expect_count(errors, foreseen.errors);
		for (size_t i = 0; i < foreseen.requests; i++) {
			assert_int_equal(play.result.samples[i].latency_ns,
			                 foreseen.latency_ms[i] * PLAY_MS);
			expect_kind(i, play.wants_kinds ? foreseen.kinds[i] : "");
		}
		play_close();
		expect_count(unanswered, foreseen.unanswered);
	}
}

#endif

/* gRPC-Web on HTTP/1: where a call's status can stand. */
#include <stdio.h>

#include "http_exchange.h"
#include "played.h"
#include "wire.h"

#define BINARY  "HTTP/1.1 200 OK\r\nContent-Type: application/grpc-web+proto\r\n"
#define TEXT    "HTTP/1.1 200 OK\r\ncontent-type: application/grpc-web-text\r\n"
#define CHUNKED "Transfer-Encoding: chunked\r\n\r\n"

#define DECOY  "\0\0\0\0\x16\x80\0\0\0\x11grpc-status: 13\r\n"
#define FAILED "\x80\0\0\0\x22grpc-message: a\r\nGrpc-Status: 13\r\n"
#define FINE   "\x80\0\0\0\x22x-grpc-status: 2\r\ngrpc-status: 0\r\n"

static void call(void)
{
	CLIENT("POST /shop.v1.Cart/Get HTTP/1.1\r\nContent-Type: application/grpc-web\r\n"
	       "Content-Length: 5\r\n\r\n\0\0\0\0\0");
	play_wait(3);
}

PLAYED(a_status_in_a_header_or_a_trailer, expect_ms(3, 3, 3, 1); expect_settled(0);
       expect_count(errors, 2); expect_kind(0, "POST /shop.v1.Cart/Get"))
{
	call();
	SERVER(BINARY "grpc-status: 13\r\nContent-Length: 0\r\n\r\n");
	call();
	SERVER(BINARY "Content-Length: 5\r\ngrpc-status: 0\r\ngrpc-message: 7\r\n\r\n\0\0\0\0\0");
	call();
	SERVER(BINARY CHUNKED "5\r\n\0\0\0\0\0\r\n0\r\nGrpc-Status:4\r\n\r\n");
	exchange(1);
}

PLAYED(a_status_in_the_last_frame, expect_ms(3, 3, 3, 1); expect_settled(0);
       expect_count(errors, 1); expect_count(last_bytes, 4))
{
	call();
	SERVER(BINARY "Content-Length: 66\r\n\r\n" DECOY FAILED);
	expect_count(errors, 1);
	call();
	SERVER(BINARY "Content-Length: 66\r\n\r\n" DECOY FINE);
	call();
	SERVER("HTTP/1.1 200 OK\r\nContent-Type: application/json\r\nContent-Length: "
	       "39\r\n\r\n" FAILED);
	exchange(1);
}

static size_t to_base64(char *text, const uint8_t *bytes, size_t length)
{
	static const char digits[] =
		"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
	size_t count = 0;

	for (size_t at = 0; at < length; at += 3) {
		uint32_t group = 0;

		for (size_t i = at; i < at + 3; i++)
			group = group << 8 | (i < length ? bytes[i] : 0);
		for (size_t i = 0; i < 4; i++)
			text[count++] = at + i <= length ? digits[group >> (18 - 6 * i) & 63] : '=';
	}
	return count;
}

/* In chunks that end anywhere. In base64 each is padded, as by a server that flushes there. */
static void put_chunks(uint64_t *seed, const uint8_t *body, size_t length, bool is_text)
{
	for (size_t at = 0, count; at < length; at += count) {
		char text[4096], line[24];
		size_t size = count = 1 + random_below(seed, (unsigned)(length - at));

		if (is_text)
			size = to_base64(text, body + at, count);
		else
			memcpy(text, body + at, count);
		snprintf(line, sizeof(line), "%zx\r\n", size);
		put_text(line), put(text, size), put_text("\r\n");
	}
	put_text("0\r\n\r\n");
}

static void converse(uint64_t *seed)
{
	for (int calls = 0; calls < 4; calls++) {
		bool is_text = random_below(seed, 2), fails = random_below(seed, 2);
		uint8_t body[3000] = {0}, *end = body;

		for (unsigned messages = random_below(seed, 4); messages; messages--) {
			unsigned length = random_below(seed, random_below(seed, 2) ? 900 : 4);

			end[3] = (uint8_t)(length >> 8);
			end[4] = (uint8_t)length;
			for (end += 5; length--;)
				*end++ = (uint8_t)random_bits(seed);
		}
		memcpy(end, fails ? FAILED : FINE, sizeof(FINE));
		call();
		put_text(is_text ? TEXT CHUNKED : BINARY CHUNKED);
		put_chunks(seed, body, (size_t)(end - body) + sizeof(FINE) - 1, is_text);
		tell_after(0);
		foresee("POST /shop.v1.Cart/Get", 3, fails);
	}
}

TEST(frames_are_followed_through_chunks_and_base64)
{
	check_conversations(300, converse);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_status_in_a_header_or_a_trailer),
		cmocka_unit_test(a_status_in_the_last_frame),
		cmocka_unit_test(frames_are_followed_through_chunks_and_base64),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

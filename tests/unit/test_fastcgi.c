/* FastCGI: which reply is whose, and what it says. */
#include "played.h"
#include "wire.h"

enum type {
	BEGIN = 1,
	ABORT,
	END,
	PARAMS,
	STDIN,
	STDOUT,
	STDERR,
	GET_VALUES = 9,
	VALUES
};

#define GET_ROOT "\016\003REQUEST_METHODGET\013\001REQUEST_URI/"
#define PAGE     "Content-type: text/html\r\n\r\nStatus: 500\r\n"

#define RECORD(type, id, literal) put_record(type, id, literal, sizeof(literal) - 1)

static void put_record(enum type type, unsigned id, const void *content, size_t length)
{
	const uint8_t padding = -length % 8;
	const uint8_t header[] = {1, type, id >> 8, id, length >> 8, length, padding, 0};

	put(header, sizeof(header));
	put(content, length);
	put("\1\3\0\1\0\0\0", padding);
}

static void put_begin(unsigned id)
{
	RECORD(BEGIN, id, "\0\1\1\0\0\0\0\0");
}

static void put_end(unsigned id)
{
	RECORD(END, id, "\0\0\0\0\0\0\0\0");
}

#define ASK(id, params)                                                                            \
	(put_begin(id), RECORD(PARAMS, id, params), RECORD(PARAMS, id, ""), RECORD(STDIN, id, ""), \
	 ask())
#define ANSWER(id, text, ms) (RECORD(STDOUT, id, text), put_end(id), tell_after(ms))

PLAYED(a_kind_is_the_method_and_the_uri, expect_ms(1, 2, 3, 4); expect_settled(0);
       expect_kind(0, "POST /users/*"); expect_kind(1, "GET /"); expect_kind(2, "(unknown)");
       expect_kind(3, "GET /b"); expect_count(errors, 0);
       assert_int_equal(play.result.samples[0].protocol, LC_FASTCGI))
{
	ASK(1, "\013\023REQUEST_URI/users/7?pw=hunter2\013\010REQUEST_URL/hunter2"
	       "\016\200\0\0\004REQUEST_METHODPOST\016\004REQUEST_SCHEMEHTTP");
	ANSWER(1, PAGE, 1);
	ASK(1, GET_ROOT);
	ANSWER(1, PAGE, 2);
	ASK(1, "\016\003REQUEST_METHODGET\013\000REQUEST_URI");
	ANSWER(1, PAGE, 3);
	ASK(1, GET_ROOT "\013\002REQUEST_URI/b");
	ANSWER(1, PAGE, 4);
}

PLAYED(errors_are_5xx_or_no_headers, expect_ms(1, 2, 3, 4); expect_settled(0);
       expect_count(errors, 2))
{
	play_adopt();
	ASK(1, GET_ROOT);
	ANSWER(1, "X-Status: 500\r\nStatus: 404 Not Found\r\n\r\n", 1);
	ASK(1, GET_ROOT);
	ANSWER(1, "X-Powered-By: PHP\nSTATUS:\t503\n\n", 2);
	expect_count(errors, 1);
	ASK(1, GET_ROOT);
	RECORD(END, 1, "\0\0\0\0\2\0\0\0"); /* overloaded */
	tell_after(3);
	ASK(1, GET_ROOT);
	ANSWER(1, PAGE, 4);
}

PLAYED(a_log_line_is_not_the_reply, expect_ms(41); expect_settled(0);
       expect_count(last_byte_sum_ns, 51 * PLAY_MS))
{
	RECORD(GET_VALUES, 0, "\017\000FCGI_MPXS_CONNS");
	ask();
	RECORD(VALUES, 0, "\017\001FCGI_MPXS_CONNS0");
	tell_after(9);
	ASK(1, GET_ROOT);
	RECORD(STDERR, 1, "PHP Warning");
	tell_after(1);
	RECORD(STDOUT, 1, PAGE);
	tell_after(40);
	RECORD(STDOUT, 1, ""), put_end(1);
	tell_after(10);
}

PLAYED(a_slow_upload_is_the_clients_time, expect_ms(7); expect_settled(0))
{
	put_begin(1), RECORD(PARAMS, 1, GET_ROOT), RECORD(PARAMS, 1, "");
	ask();
	play_wait(500);
	RECORD(STDIN, 1, "the body");
	ask();
	play_wait(3);
	RECORD(STDIN, 1, "");
	ask();
	ANSWER(1, PAGE, 4);
}

PLAYED(multiplexed_replies_are_interleaved, expect_ms(1, 3, 7); expect_settled(1);
       expect_count(errors, 1); expect_kind(2, "(unknown)"))
{
	put_begin(9);
	ASK(1, GET_ROOT);
	ASK(300, GET_ROOT);
	ASK(2, GET_ROOT);
	RECORD(PARAMS, 9, GET_ROOT), RECORD(PARAMS, 9, ""), RECORD(ABORT, 2, "");
	ask();
	RECORD(STDOUT, 300, "Stat"), put_end(2);
	tell_after(1);
	RECORD(STDOUT, 1, PAGE), RECORD(STDOUT, 300, "us: 502\r\n\r\n"), put_end(1), put_end(300);
	tell_after(2);
	ANSWER(9, PAGE, 4);
}

PLAYED(a_worker_that_dies, expect_ms(1); expect_settled(1); expect_count(errors, 1))
{
	for (int replies = 0; replies < 2; replies++) {
		play_open();
		ASK(1, GET_ROOT);
		if (replies)
			RECORD(STDOUT, 1, PAGE);
		tell_after(1);
		play_server_fin();
		play_close();
	}
}

/* In records that end anywhere. */
static void put_stream(uint64_t *seed, enum type type, unsigned id, const void *bytes,
                       size_t length)
{
	for (size_t at = 0, count; at < length; at += count) {
		count = 1 + random_below(seed, (unsigned)(length - at));
		put_record(type, id, (const uint8_t *)bytes + at, count);
	}
	put_record(type, id, "", 0);
}

static void converse(uint64_t *seed)
{
	static const char cookie[] = "\013\200\0\002\0HTTP_COOKIE";
	static const char rest[] =
		"\013\020REQUEST_URI/orders/12345678\016\006REQUEST_METHODDELETE";
	uint8_t params[sizeof(cookie) + 512 + sizeof(rest) - 2], body[900];

	memcpy(params, cookie, sizeof(cookie) - 1);
	fill_with_decoys(seed, params + sizeof(cookie) - 1, 512);
	memcpy(params + sizeof(cookie) - 1 + 512, rest, sizeof(rest) - 1);
	for (int requests = 0; requests < 5; requests++) {
		unsigned id = 1 + random_below(seed, 3), ms = random_below(seed, 9);
		bool fails = random_below(seed, 2);
		const char *headers = fails ? "A: b\r\nStatus: 500\r\n\r\n" : "Status: 302\r\n\r\n";

		fill_with_decoys(seed, body, sizeof(body));
		put_begin(id);
		put_stream(seed, PARAMS, id, params, sizeof(params));
		put_stream(seed, STDIN, id, body, random_below(seed, sizeof(body)));
		ask();
		memcpy(body, headers, strlen(headers) + 1);
		put_stream(seed, STDOUT, id, body, sizeof(body));
		put_end(id);
		tell_after(ms);
		foresee("DELETE /orders/*", ms, fails);
	}
}

TEST(any_conversation_is_paired)
{
	check_conversations(200, converse);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_kind_is_the_method_and_the_uri),
		cmocka_unit_test(errors_are_5xx_or_no_headers),
		cmocka_unit_test(a_log_line_is_not_the_reply),
		cmocka_unit_test(a_slow_upload_is_the_clients_time),
		cmocka_unit_test(multiplexed_replies_are_interleaved),
		cmocka_unit_test(a_worker_that_dies),
		cmocka_unit_test(any_conversation_is_paired),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

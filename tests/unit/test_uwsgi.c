/* uwsgi: the packet of variables, the body, and the HTTP reply. */
#include "http_exchange.h"
#include "played.h"
#include "wire.h"

static void put_string(const char *text)
{
	uint16_t length = (uint16_t)strlen(text);

	put(&length, sizeof(length));
	put_text(text);
}

static void put_packet_of(const char *method, const char *uri, const char *content_length)
{
	const char *const strings[] = {
		"QUERY_STRING",   "",
		"REQUEST_URI",    uri,
		"CONTENT_LENGTH", content_length,
		"REQUEST_METHOD", method,
		"REQUEST_SCHEME", "HTTP",
		"HTTP_COOKIE",    "/hunter2",
	};

	put("\0\0\0\0", 4);
	for (size_t i = 0; i < ARRAY_SIZE(strings); i++)
		put_string(strings[i]);
	wire.bytes[1] = (uint8_t)(wire.length - 4);
	wire.bytes[2] = (uint8_t)((wire.length - 4) >> 8);
}

static void request(const char *method, const char *uri, uint64_t ms)
{
	put_packet_of(method, uri, "");
	ask();
	play_wait(ms);
}

PLAYED(a_connection_carries_one_request, expect_ms(5, 6); expect_settled(1);
       expect_count(errors, 1); expect_kind(0, "GET /users/*"); expect_kind(1, "PATCH /");
       assert_int_equal(play.result.samples[0].protocol, LC_UWSGI))
{
	request("GET", "/users/7?pw=hunter2", 5);
	SERVER("HTTP/1.1 200 OK\r\n\r\nthe close ends it");
	play_server_fin();
	play_close();
	play_open();
	request("PATCH", "/", 6);
	SERVER("HTTP/1.1 500 Internal Server Error\r\nContent-Length: 0\r\n\r\n");
	play_close();
	play_open();
	request("GET", "/", 7);
	play_server_fin();
	play_close();
}

PLAYED(a_persistent_one_carries_more, expect_ms(1, 2, 3); expect_settled(0);
       expect_count(last_bytes, 3); expect_kind(1, "PUT /file"); expect_kind(2, "(unknown)"))
{
	request("HEAD", "/", 1);
	SERVER("HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n");
	put_packet_of("PUT", "/file", "12");
	ask();
	play_wait(500);
	CLIENT("twelve bytes");
	play_wait(2);
	OK;
	request("GET", "", 3);
	OK;
}

PLAYED(a_variable_that_overruns_its_packet_falls_back_to_turns, expect_ms(4);
       expect_count(turns, 1))
{
	CLIENT("\0\x10\0\0\x0b\0REQUEST_URI\x08\0/hunter2");
	play_wait(4);
	OK;
}

TEST(protocol_leaves_the_others_out)
{
	for (enum lc_protocol only = 0; only < LC_PROTOCOL_COUNT; only++) {
		play_reset();
		play.unwanted = lc_all_protocols_but(only);
		request("GET", "/", 1);
		OK;
		expect_count(turns, only != LC_UWSGI);
	}
}

static void converse(uint64_t *seed)
{
	for (int requests = 0; requests < 4; requests++) {
		unsigned ms = random_below(seed, 9), has_body = random_below(seed, 2);
		char uri[700] = "/search/1?q=";
		uint8_t body[1234];

		memset(uri + strlen(uri), '/', random_below(seed, 650));
		fill_with_decoys(seed, body, sizeof(body));
		put_packet_of("POST", uri, has_body ? "1234" : "0");
		put(body, has_body * sizeof(body));
		ask();
		put_text(OK_TEXT);
		tell_after(ms);
		foresee("POST /search/*", ms, false);
	}
}

TEST(any_conversation_is_paired)
{
	check_conversations(200, converse);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_connection_carries_one_request),
		cmocka_unit_test(a_persistent_one_carries_more),
		cmocka_unit_test(a_variable_that_overruns_its_packet_falls_back_to_turns),
		cmocka_unit_test(protocol_leaves_the_others_out),
		cmocka_unit_test(any_conversation_is_paired),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

/* HTTP/1. */
#include <stdio.h>
#include <string.h>

#include "http_exchange.h"
#include "played.h"
#include "protocols/http/http_state.h"

#define CHUNKED "Transfer-Encoding: chunked\r\n\r\n"

PLAYED(pipelined_requests_are_paired_in_order, expect_ms(40, 80, 120); expect_decoded();
       expect_kind(0, "GET /a"); expect_kind(2, "GET /c"); expect_count(errors, 0);
       assert_int_equal(play.result.samples[0].protocol, LC_HTTP))
{
	CLIENT("GET /a HTTP/1.1\r\n\r\nGET /b HTTP/1.1\r\nHost: x\r\n\r\n\r\nGET /c HTTP/1.0\n\n");
	for (int i = 0; i < 3; i++) {
		play_wait(40);
		OK;
	}
}

PLAYED(no_interim_reply_stops_the_clock, expect_ms(70, 5); expect_decoded())
{
	GET("/");
	SERVER("HTTP/1.1 103 Early Hints\r\nLink: </a.css>\r\nContent-Length: 9\r\n\r\n");
	play_wait(30);
	SERVER("HTTP/1.1 102 Processing\r\n\r\nHTTP/1.1 199 \r\n\r\nHTTP/1.1 100 Continue\r\n\r\n");
	play_wait(40);
	OK;
	exchange(5);
}

static void upload_when_told(uint64_t wait_ms)
{
	CLIENT("PUT /file HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: 4\r\n\r\n");
	play_wait(wait_ms);
	SERVER("HTTP/1.1 100 Continue\r\n\r\n");
	play_wait(500);
	CLIENT("body");
	play_wait(40);
	OK;
}

PLAYED(a_late_go_ahead_is_the_servers_time, expect_ms(40, 2040, 40); expect_decoded())
{
	upload_when_told(1);
	upload_when_told(2000);
	upload_when_told(1);
}

PLAYED(a_slow_upload_is_the_clients_time, expect_ms(40, 30); expect_decoded())
{
	CLIENT("POST /a HTTP/1.1\r\ncontent-LENGTH:\t 23 \r\n\r\nGET /x ");
	play_wait(300);
	CLIENT("HTTP/1.1\r\n\r\nbody");
	play_wait(40);
	OK;
	CLIENT("POST /b HTTP/1.1\r\n" CHUNKED "A;name=value\r\n0\r\n\r\nGET /\r\n");
	play_wait(300);
	CLIENT("0\r\nContent-Length: 5\r\n\r\n");
	play_wait(30);
	OK;
}

PLAYED(the_last_byte_is_timed_apart, expect_ms(1, 2); expect_decoded(); expect_count(last_bytes, 2);
       expect_count(last_byte_sum_ns, (101 + 202) * PLAY_MS))
{
	GET("/");
	play_wait(1);
	SERVER("HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\n");
	play_wait(100);
	SERVER("body");
	GET("/");
	play_wait(2);
	SERVER("HTTP/1.1 200 OK\r\nContent-Length: 3\r\nTransfer-Encoding: gzip, Chunked\r\n\r\n");
	play_wait(100);
	SERVER("1f\r\nHTTP/1.1 500 not a reply\r\n\r\n...\r\n000\r\n");
	play_wait(100);
	SERVER("Checksum: 7\r\n\r\n");
}

PLAYED(some_replies_have_no_body_whatever_they_say, expect_ms(1, 3, 6, 10); expect_decoded();
       expect_count(last_bytes, 4))
{
	CLIENT("HEAD / HTTP/1.1\r\n\r\nHEAD / HTTP/1.1\r\n\r\n");
	GET("/");
	GET("/");
	play_wait(1);
	SERVER("HTTP/1.1 200 OK\r\nContent-Length: 5000\r\n\r\n");
	play_wait(2);
	SERVER("HTTP/1.1 200 OK\r\n" CHUNKED);
	play_wait(3);
	SERVER("HTTP/1.1 304 Not Modified\r\nContent-Length: 5000\r\n\r\n");
	play_wait(4);
	SERVER("HTTP/1.1 204\r\n\r\n");
}

PLAYED(a_reply_without_a_length_lasts_until_the_close, expect_ms(40); expect_decoded();
       expect_count(last_bytes, 0); expect_count(unanswered, 1))
{
	GET("/");
	GET("/");
	play_wait(40);
	SERVER("HTTP/1.0 200 OK\r\nContent-Language: en\r\nX-Content-Length: 0\r\n\r\n" OK_TEXT);
	play_close();
}

PLAYED(only_5xx_is_an_error, expect_ms(0, 0, 0); expect_count(errors, 2))
{
	GET("/");
	SERVER("HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\n\r\n");
	GET("/");
	SERVER("HTTP/1.1 503 Busy\r\nContent-Length: 1\r\n\r\n!");
	GET("/");
	SERVER("HTTP/1.1 599 \r\n" CHUNKED "0\r\n\r\n");
}

PLAYED(a_reply_may_come_before_the_body_ends, expect_ms(3, 40); expect_decoded())
{
	CLIENT("POST / HTTP/1.1\r\nContent-Length: 8\r\n\r\nbody");
	play_wait(3);
	SERVER("HTTP/1.1 413 Too Large\r\nContent-Length: 0\r\n\r\n");
	play_wait(100);
	CLIENT("more");
	exchange(40);
}

PLAYED(a_refused_body_that_never_comes_costs_one_request, expect_ms(0, 40); expect_count(lost, 1))
{
	CLIENT("PUT / HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: 90000\r\n\r\n");
	SERVER("HTTP/1.1 401 Who\r\nContent-Length: 0\r\n\r\n");
	exchange(7);
	exchange(40);
}

PLAYED(a_complaint_about_that_body_is_no_loss, expect_ms(3); expect_decoded())
{
	CLIENT("PUT / HTTP/1.1\r\nContent-Length: 90000\r\n\r\nbody");
	play_wait(3);
	SERVER("HTTP/1.1 413 Too Large\r\nContent-Length: 0\r\n\r\n");
	play_client_fin();
	SERVER("HTTP/1.1 400 Bad Request\r\nConnection: close\r\n\r\n");
	play_close();
}

PLAYED(a_timeout_notice_answers_nothing, expect_ms(40); expect_decoded())
{
	exchange(40);
	play_wait(5000);
	SERVER("HTTP/1.1 408 Request Timeout\r\nConnection: close\r\n\r\n");
	play_close();
}

PLAYED(an_old_connection_is_picked_up_at_its_next_request, expect_ms(40, 30); expect_decoded();
       expect_kind(0, "GET /next"))
{
	play_adopt();
	SERVER("the end of a reply that began earlier");
	exchange(40);
	exchange(30);
}

PLAYED(missed_bytes_of_a_body_cost_nothing, expect_ms(40, 30); expect_decoded())
{
	GET("/");
	play_wait(40);
	SERVER("HTTP/1.1 200 OK\r\nContent-Length: 1003\r\n\r\n");
	play_missed(LC_FROM_SERVER, 1000);
	SERVER("end");
	exchange(30);
}

TEST(a_length_of_any_width_is_read_exactly)
{
	static const char body[19283746];
	char head[128];

	for (size_t length = sizeof(body); length; length /= 10) {
		for (int indent = 0; indent < 8; indent++) {
			int size = sprintf(head, "HTTP/1.1 200 %.*s\r\nContent-Length: %zu\r\n\r\n",
			                   indent, "Accepted", length);

			play_reset();
			GET("/");
			play_bytes(LC_FROM_SERVER, head, (size_t)size);
			play_bytes(LC_FROM_SERVER, body, length - 1);
			expect_count(last_bytes, 0);
			SERVER("!");
			expect_count(last_bytes, 1);
		}
	}
}

TEST(a_body_may_be_longer_than_32_bits_count)
{
	static const char block[1 << 20];

	play_reset();
	GET("/");
	SERVER("HTTP/1.1 200 OK\r\nContent-Length: 5368709121\r\n\r\n");
	for (int i = 0; i < 5 * 1024; i++)
		play_bytes(LC_FROM_SERVER, block, sizeof(block));
	expect_count(last_bytes, 0);
	SERVER("!");
	exchange(30);
	expect_ms(0, 30);
	expect_count(last_bytes, 2);
}

TEST(requests_past_the_limit_are_lost_and_the_rest_stay_paired)
{
	play_reset();
	for (int i = 0; i < LC_RING_ENTRIES + 11; i++)
		GET("/");
	for (int i = 0; i < LC_RING_ENTRIES + 11; i++)
		OK;
	exchange(40);
	expect_count(lost, 10);
	expect_count(requests, LC_RING_ENTRIES + 2);
	assert_int_equal(play.result.samples[LC_RING_ENTRIES + 1].latency_ns, 40 * PLAY_MS);
}

PLAYED(lookalikes_give_no_kind, expect_ms(40, 40); expect_count(turns, 2); expect_kind(0, "(turn)");
       expect_kind(1, "(turn)"))
{
	CLIENT("GET /a/secret/key/of/some/other/store\r\n");
	play_wait(40);
	SERVER("found\r\n");
	play_close();
	play_open();
	CLIENT("OPTIONS /secret/camera RTSP/1.0\r\n\r\n");
	play_wait(40);
	SERVER("RTSP/1.0 200 OK\r\n\r\n");
}

static const char *line;

static void ask_line(void)
{
	play_bytes(LC_FROM_CLIENT, line, strlen(line));
	CLIENT(" HTTP/1.1\r\n\r\n");
	OK;
}

TEST(kinds_follow_the_rule)
{
#define TEN   "abcdefghij"
#define FORTY TEN TEN TEN TEN
	static const char *const cases[][2] = {
		{"GET /", "GET /"},
		{"GET /v2/users/42/orders", "GET /v2/users/*/orders"},
		{"GET /a1b2c3d/a1b2c3d4/abcdefgh/7/", "GET /a1b2c3d/*/abcdefgh/*/"},
		{"DELETE /to/a@b//x", "DELETE /to/*//x"},
		{"GET /" FORTY "/" FORTY "k", "GET /" FORTY "/*"},
		{"GET /find?q=hunter2/more", "GET /find"},
		{"GET /9?q", "GET /*"},
		{"GET /page#hunter2", "GET /page"},
		{"GET /cart;session=hunter/5;x/y", "GET /cart/*/y"},
		{"GET /caf\xc3\xa9/\xb1\xb2", "GET /caf\xc3\xa9/\xb1\xb2"},
		{"GET http://me:hunter2@host:80/a/1?b", "GET /a/*"},
		{"GET https://host?hunter2/x", "GET /"},
		{"OPTIONS *", "OPTIONS *"},
		{"VERSION-CONTROL /x", "VERSION-CONTROL /x"},
		{"GET /" FORTY "/" FORTY "/" FORTY "/" FORTY, "GET /" FORTY "/" FORTY "/" FORTY},
		/* What makes the last segment a value lies past the cut. */
		{"GET /" FORTY "/" FORTY "/" TEN TEN "/" TEN TEN TEN "@",
	         "GET /" FORTY "/" FORTY "/" TEN TEN "/*"},
	};

	for (size_t i = 0; i < sizeof(cases) / sizeof(*cases); i++) {
		line = cases[i][0];
		assert_true(play_however_cut(ask_line));
		expect_kind(0, cases[i][1]);
	}
}

TEST(a_kind_whose_start_is_gone_is_unknown)
{
	play_reset();
	play.wants_kinds = false;
	CLIENT("GET /users/hun");
	play.wants_kinds = true;
	CLIENT("ter/x HTTP/1.1\r\n\r\n");
	OK;
	expect_kind(0, "(unknown)");
}

TEST(idle_means_between_messages_with_none_open)
{
	static const char request[] = "POST / HTTP/1.1\r\n" CHUNKED "1\r\nx\r\n0\r\n\r\n";

	play_reset();
	exchange(1);
	assert_true(lc_http_is_idle(&play.conversation));
	for (size_t i = 0; i < sizeof(request) - 1; i++) {
		play_bytes(LC_FROM_CLIENT, request + i, 1);
		assert_false(lc_http_is_idle(&play.conversation));
	}
	for (size_t i = 0; i < sizeof(OK_TEXT) - 1; i++) {
		assert_false(lc_http_is_idle(&play.conversation));
		play_bytes(LC_FROM_SERVER, &OK_TEXT[i], 1);
	}
	assert_true(lc_http_is_idle(&play.conversation));
	CLIENT("POST / HTTP/1.1\r\nContent-Length: 2\r\n\r\n");
	OK;
	assert_false(lc_http_is_idle(&play.conversation));
	CLIENT("xx");
	assert_true(lc_http_is_idle(&play.conversation));
	assert_true(lc_http_was_seen_whole(&play.conversation));
	play_close();
	play_adopt();
	exchange(1);
	assert_true(lc_http_is_idle(&play.conversation));
	assert_false(lc_http_was_seen_whole(&play.conversation));
}

PLAYED(a_tunnel_is_recognised_anew, expect_ms(2, 10, 40); expect_count(turns, 1);
       expect_kind(1, "CONNECT"); expect_count(lost, 0))
{
	CLIENT("CONNECT secret.example:22 HTTP/1.1\r\n\r\n");
	play_wait(2);
	SERVER("HTTP/1.1 407 Who\r\nContent-Length: 1\r\n\r\n?");
	CLIENT("CONNECT secret.example:22 HTTP/1.1\r\n\r\n");
	play_wait(10);
	SERVER("HTTP/1.1 200 Connected\r\nContent-Length: 100\r\n\r\n");
	CLIENT("\x7f a request in no known protocol");
	play_wait(40);
	SERVER("\x7f and its answer");
}

/* Seeded conversations, whose every sample is known beforehand. */

#define EXCHANGES 24

static uint64_t script_seed;
static struct {
	uint64_t start_ms, latency_ms;
	char kind[LC_KIND_BYTES];
	bool head;
} expected[EXCHANGES];
static size_t expected_errors, text_length;
static char text[1 << 15];

#define ADD(...) (text_length += (size_t)sprintf(text + text_length, __VA_ARGS__))
#define PICK(seed, ...)                                                                            \
	((const char *[]){__VA_ARGS__})[random_bits(seed) %                                        \
	                                (sizeof((const char *[]){__VA_ARGS__}) / sizeof(char *))]

static void add_lookalikes(uint64_t *seed, size_t length)
{
	static const char filler[] = "\r\n0\r\n\r\nHTTP/1.1 500 \r\nContent-Length: 9\r\n\r\nGET /";

	for (size_t at = random_bits(seed) % 64; length--; at++)
		text[text_length++] = filler[at % (sizeof(filler) - 1)];
}

static void add_fields(uint64_t *seed)
{
	for (uint64_t count = random_bits(seed) % 5; count--;)
		ADD("%s: %0*d\r\n",
		    PICK(seed, "Cookie", "Content-Lengthy", "Content-Location", "TE", "c",
		         "Transfer-Encodings", "X-Content-Length", "Upgrade-Insecure-Requests"),
		    (int)(random_bits(seed) % (random_bits(seed) % 4 ? 30 : 900)), 7);
}

static void add_message(uint64_t *seed, bool has_body)
{
	size_t length = random_bits(seed) % (random_bits(seed) % 2 ? 5 : 1500);
	bool chunked = random_bits(seed) % 2;

	add_fields(seed);
	if (chunked)
		ADD("%s\r\n",
		    PICK(seed, "Transfer-Encoding: chunked", "transfer-encoding:br,chunked "));
	else
		ADD("%s%zu\r\n", PICK(seed, "Content-Length: ", "content-length:00"), length);
	add_fields(seed);
	ADD("\r\n");
	if (has_body && !chunked)
		add_lookalikes(seed, length);
	if (!has_body || !chunked)
		return;
	for (size_t chunk; length; length -= chunk) {
		chunk = 1 + random_bits(seed) % length;
		ADD("%zx%s\r\n", chunk, PICK(seed, "", "", ";a=b", " ;c"));
		add_lookalikes(seed, chunk);
		ADD("\r\n");
	}
	ADD("0\r\n");
	add_fields(seed);
	ADD("\r\n");
}

static void converse(void)
{
	uint64_t seed = script_seed, now_ms = 0;

	expected_errors = 0;
	for (size_t asked = 0, answered = 0; answered < EXCHANGES;) {
		bool asks = asked == answered || (asked < EXCHANGES && random_bits(&seed) % 2);
		uint64_t pause_ms = random_bits(&seed) % 50;

		play_wait(pause_ms);
		now_ms += pause_ms;
		text_length = 0;
		if (asks) {
			const char *method = PICK(&seed, "GET", "POST", "HEAD", "PROPPATCH");
			const char *name = PICK(&seed, "a", "orders", "a-rather-long-name");

			ADD("%s /%s/%u?key=%u HTTP/1.1\r\n", method, name,
			    (unsigned)random_bits(&seed), (unsigned)asked);
			add_message(&seed, true);
			sprintf(expected[asked].kind, "%s /%s/*", method, name);
			expected[asked].head = *method == 'H';
			expected[asked++].start_ms = now_ms;
		} else {
			const char *status = PICK(&seed, "200", "200", "404", "502", "304", "103");

			ADD("HTTP/1.1 %s Reason\r\n", status);
			add_message(&seed,
			            !expected[answered].head && *status != '3' && *status != '1');
			expected[answered].latency_ms = now_ms - expected[answered].start_ms;
			expected_errors += *status == '5';
			answered += *status != '1';
		}
		play_bytes(asks ? LC_FROM_CLIENT : LC_FROM_SERVER, text, text_length);
	}
	play_close();
}

TEST(any_conversation_is_paired_exactly)
{
	for (script_seed = 1; script_seed <= 40; script_seed++) {
		assert_true(play_however_cut(converse));
		expect_decoded();
		expect_count(requests, EXCHANGES);
		expect_count(last_bytes, EXCHANGES);
		expect_count(errors, expected_errors);
		for (size_t i = 0; i < EXCHANGES; i++) {
			assert_int_equal(play.result.samples[i].latency_ns,
			                 expected[i].latency_ms * PLAY_MS);
			expect_kind(i, expected[i].kind);
		}
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(pipelined_requests_are_paired_in_order),
		cmocka_unit_test(no_interim_reply_stops_the_clock),
		cmocka_unit_test(a_late_go_ahead_is_the_servers_time),
		cmocka_unit_test(a_slow_upload_is_the_clients_time),
		cmocka_unit_test(the_last_byte_is_timed_apart),
		cmocka_unit_test(some_replies_have_no_body_whatever_they_say),
		cmocka_unit_test(a_reply_without_a_length_lasts_until_the_close),
		cmocka_unit_test(only_5xx_is_an_error),
		cmocka_unit_test(a_reply_may_come_before_the_body_ends),
		cmocka_unit_test(a_refused_body_that_never_comes_costs_one_request),
		cmocka_unit_test(a_complaint_about_that_body_is_no_loss),
		cmocka_unit_test(a_timeout_notice_answers_nothing),
		cmocka_unit_test(an_old_connection_is_picked_up_at_its_next_request),
		cmocka_unit_test(missed_bytes_of_a_body_cost_nothing),
		cmocka_unit_test(a_length_of_any_width_is_read_exactly),
		cmocka_unit_test(a_body_may_be_longer_than_32_bits_count),
		cmocka_unit_test(requests_past_the_limit_are_lost_and_the_rest_stay_paired),
		cmocka_unit_test(lookalikes_give_no_kind),
		cmocka_unit_test(kinds_follow_the_rule),
		cmocka_unit_test(a_kind_whose_start_is_gone_is_unknown),
		cmocka_unit_test(idle_means_between_messages_with_none_open),
		cmocka_unit_test(a_tunnel_is_recognised_anew),
		cmocka_unit_test(any_conversation_is_paired_exactly),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

/* HTTP/2 and gRPC. Header blocks come from the RFC's examples, from nghttp2, or are spelt out. */
#include <stdio.h>
#include <string.h>

#include <nghttp2/nghttp2.h>

#include "played.h"

#define PREFACE "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
#define END     NGHTTP2_FLAG_END_STREAM
#define WHOLE   NGHTTP2_FLAG_END_HEADERS

/* Fields, as HPACK writes them. */
#define GET_ROOT   "\x82\x86\x84"
#define STATUS_200 "\x88"
#define GRPC_TYPE  "\x5f\020application/grpc"
#define MESSAGE    "\0\0\0\0\2hi"

static uint8_t wire[1 << 16];
static size_t wire_length;

static void put_frame(uint8_t type, uint8_t flags, uint32_t stream, const void *payload,
                      size_t length)
{
	const uint8_t header[] = {length >> 16, length >> 8,  length,      type,  flags,
	                          stream >> 24, stream >> 16, stream >> 8, stream};

	memcpy(wire + wire_length, header, sizeof(header));
	memcpy(wire + wire_length + sizeof(header), payload, length);
	wire_length += sizeof(header) + length;
}

static void send_wire(enum lc_direction direction)
{
	play_bytes(direction, wire, wire_length);
	wire_length = 0;
}

#define FRAME(type, flags, stream, literal)                                                        \
	put_frame(NGHTTP2_##type, flags, stream, literal, sizeof(literal) - 1)
#define FROM_CLIENT(...)   (FRAME(__VA_ARGS__), send_wire(LC_FROM_CLIENT))
#define FROM_SERVER(...)   (FRAME(__VA_ARGS__), send_wire(LC_FROM_SERVER))
#define ASK(stream, block) FROM_CLIENT(HEADERS, WHOLE | END, stream, block)
#define ANSWER(stream)     FROM_SERVER(HEADERS, WHOLE | END, stream, STATUS_200)

static void shake_hands(void)
{
	CLIENT(PREFACE);
	FROM_CLIENT(SETTINGS, 0, 0, "\0\3\0\0\0\x64");
	FROM_SERVER(SETTINGS, 0, 0, "");
	FROM_CLIENT(SETTINGS, NGHTTP2_FLAG_ACK, 0, "");
}

PLAYED(streams_are_answered_in_any_order, expect_ms(10, 35, 150); expect_decoded();
       expect_kind(0, "POST /index.html"); expect_kind(2, "GET /"); expect_count(unanswered, 0);
       assert_int_equal(play.result.samples[0].protocol, LC_HTTP2))
{
	shake_hands();
	ASK(1, GET_ROOT);
	ASK(3, GET_ROOT);
	ASK(101, "\x85\x86\x83");
	play_wait(10);
	ANSWER(101);
	FROM_SERVER(PING, 0, 0, "12345678");
	FROM_CLIENT(PING, NGHTTP2_FLAG_ACK, 0, "12345678");
	FROM_SERVER(WINDOW_UPDATE, 0, 1, "\0\0\0\x14");
	FROM_CLIENT(PRIORITY, 0, 103, "\0\0\0\0\1");
	put_frame(0xfa, 0xff, 3, "an extension", 12);
	send_wire(LC_FROM_SERVER);
	play_wait(25);
	ANSWER(3);
	play_wait(115);
	ANSWER(1);
	FROM_CLIENT(GOAWAY, 0, 0, "\0\0\0\0\0\0\0\0");
	play_close();
}

/* RFC 7541, C.4 and C.6: statuses 302, 307 and 200. */
PLAYED(the_examples_of_the_rfc, expect_ms(1, 2, 3); expect_decoded(); expect_count(errors, 0);
       expect_kind(1, "GET /"); expect_kind(2, "GET /index.html"))
{
	shake_hands();
	ASK(1, "\x82\x86\x84\x41\x8c\xf1\xe3\xc2\xe5\xf2\x3a\x6b\xa0\xab\x90\xf4\xff");
	ASK(3, "\x82\x86\x84\xbe\x58\x86\xa8\xeb\x10\x64\x9c\xbf");
	ASK(5,
	    "\x82\x87\x85\xbf\x40\x88\x25\xa8\x49\xe9\x5b\xa9\x7d\x7f\x89\x25\xa8\x49\xe9\x5b\xb8"
	    "\xe8\xb4\xbf");
	play_wait(1);
	FROM_SERVER(HEADERS, WHOLE, 1, "\x48\x82\x64\x02\x58\x85\xae\xc3\x77\x1a\x4b");
	play_wait(1);
	FROM_SERVER(HEADERS, WHOLE, 3, "\x48\x83\x64\x0e\xff\xbf");
	play_wait(1);
	FROM_SERVER(HEADERS, WHOLE, 5, "\x88\xbf");
}

PLAYED(the_table_gives_paths_and_methods_again, expect_decoded(); expect_kind(0, "PATCH /users/*");
       expect_kind(1, "PATCH /users/*"); expect_kind(2, "MKCALENDAR /b");
       expect_kind(3, "PATCH /b"); expect_kind(4, "(unknown)"); expect_kind(5, "CONNECT");
       expect_kind(6, "OPTIONS *"))
{
	shake_hands();
	ASK(1, "\x44\x13/users/7?pw=hunter2\x42\x05PATCH\x40\1a\1b");
	ASK(3, "\x3f\xe1\x1f\xbf\xc0");
	/* A name from the table, and one that is spelt out. */
	ASK(5, "\x7f\x01\2/b\0\7:method\x0aMKCALENDAR\0\6:paths\2/c\0\4:pat\2/d");
	ASK(7, "\xbe\xc0");
	ASK(9, "\x02\x0fVERSION-CONTROL\x84");
	ASK(11, "\x02\7CONNECT\x01\x09secret:22");
	ASK(13, "\x02\7OPTIONS\x04\1*");
	for (uint32_t stream = 1; stream <= 13; stream += 2)
		ANSWER(stream);
}

PLAYED(padding_priority_and_continuation, expect_ms(40); expect_decoded(); expect_count(errors, 1);
       expect_kind(0, "GET /split"); expect_count(last_byte_sum_ns, 50 * PLAY_MS))
{
	shake_hands();
	FRAME(HEADERS, END | NGHTTP2_FLAG_PADDED | NGHTTP2_FLAG_PRIORITY, 1,
	      "\3\x83\x83\x83\x83\x83\x82\x04\6/sp\x83\x83\x83");
	FRAME(CONTINUATION, 0, 1, "");
	FROM_CLIENT(CONTINUATION, WHOLE, 1, "lit");
	FROM_SERVER(DATA, NGHTTP2_FLAG_PADDED, 1, "\2\0\0");
	play_wait(40);
	FRAME(HEADERS, 0, 1, "\x08\3");
	FROM_SERVER(CONTINUATION, WHOLE, 1, "503");
	play_wait(10);
	FROM_SERVER(DATA, END | NGHTTP2_FLAG_PADDED, 1, "\1body\0");
}

PLAYED(a_reply_that_the_server_resets_is_an_error, expect_ms(0, 0, 0); expect_decoded();
       expect_count(errors, 1); expect_count(unanswered, 0))
{
	shake_hands();
	for (uint32_t stream = 1; stream <= 5; stream += 2) {
		ASK(stream, GET_ROOT);
		FROM_SERVER(HEADERS, WHOLE, stream, STATUS_200);
		FROM_SERVER(DATA, stream == 3 ? END : 0, stream, "half");
		if (stream == 5)
			FROM_CLIENT(RST_STREAM, 0, stream, "\0\0\0\x08");
		FROM_SERVER(RST_STREAM, 0, stream, "\0\0\0\2");
	}
}

/* The client takes 500 ms for each part, and the server `ms` to take it. */
static void upload(uint32_t stream, uint64_t ms)
{
	FROM_CLIENT(HEADERS, WHOLE, stream, GET_ROOT);
	for (int i = 0; i < 2; i++) {
		FROM_CLIENT(DATA, 0, stream, "a window's worth");
		play_wait(ms);
		FROM_SERVER(WINDOW_UPDATE, 0, i ? stream : 0, "\0\0\0\x10");
		play_wait(500);
	}
	FROM_CLIENT(DATA, END, stream, "the rest");
	play_wait(4);
	ANSWER(stream);
}

PLAYED(a_wait_for_flow_control_is_the_servers_time, expect_ms(604, 4); expect_decoded())
{
	shake_hands();
	upload(1, 300);
	upload(3, 1);
}

PLAYED(early_hints_and_pushes_are_not_the_reply, expect_ms(40, 30); expect_decoded();
       expect_count(errors, 1))
{
	shake_hands();
	ASK(1, GET_ROOT);
	FROM_SERVER(HEADERS, WHOLE, 1, "\x48\003103");
	FROM_SERVER(PUSH_PROMISE, WHOLE, 1, "\0\0\0\2\x82\x44\6/a.css");
	FROM_SERVER(HEADERS, WHOLE, 2, "\x48\003502");
	FROM_SERVER(DATA, END, 2, "pushed");
	play_wait(40);
	ANSWER(1);
	ASK(3, GET_ROOT);
	FROM_SERVER(HEADERS, WHOLE, 3, "\xc0");
	play_wait(30);
	FROM_SERVER(HEADERS, WHOLE, 3, "\xbe");
}

PLAYED(a_slow_upload_is_the_clients_time, expect_ms(40, 340); expect_decoded())
{
	shake_hands();
	FROM_CLIENT(HEADERS, WHOLE, 1, "\x83\x86\x84");
	ASK(3, GET_ROOT);
	play_wait(200);
	FROM_CLIENT(DATA, 0, 1, "twenty bytes of body");
	FROM_SERVER(WINDOW_UPDATE, 0, 0, "\0\0\0\x14");
	play_wait(100);
	FROM_CLIENT(HEADERS, WHOLE | END, 1, "\0\7trailer\1x");
	play_wait(40);
	ANSWER(1);
	ANSWER(3);
}

PLAYED(an_unread_upload_is_the_servers_time, expect_ms(240); expect_queue_ms(0, 200))
{
	shake_hands();
	play.server_stalls = true;
	FROM_CLIENT(HEADERS, WHOLE, 1, "\x83\x86\x84");
	play_wait(200);
	FROM_CLIENT(DATA, END, 1, "body");
	play_read();
	play_wait(40);
	ANSWER(1);
}

PLAYED(a_reset_stream_is_unanswered, expect_ms(0); expect_decoded(); expect_count(unanswered, 2))
{
	shake_hands();
	for (uint32_t stream = 1; stream <= 5; stream += 2)
		ASK(stream, GET_ROOT);
	FROM_CLIENT(RST_STREAM, 0, 1, "\0\0\0\x08");
	ANSWER(1);
	FROM_SERVER(RST_STREAM, 0, 3, "\0\0\0\x07");
	FROM_SERVER(HEADERS, WHOLE, 5, STATUS_200);
	FROM_CLIENT(RST_STREAM, 0, 5, "\0\0\0\x08");
}

PLAYED(goaway_leaves_the_later_streams_unanswered, expect_ms(40, 40); expect_decoded();
       expect_count(unanswered, 3))
{
	shake_hands();
	for (uint32_t stream = 1; stream <= 9; stream += 2)
		ASK(stream, GET_ROOT);
	FROM_SERVER(GOAWAY, 0, 0, "\x7f\xff\xff\xff\0\0\0\0soon");
	expect_count(in_flight, 5);
	FROM_SERVER(GOAWAY, 0, 0, "\0\0\0\3\0\0\0\0");
	play_wait(40);
	ANSWER(1);
	ANSWER(3);
}

static void call(uint32_t stream)
{
	FRAME(HEADERS, WHOLE, stream, "\x83\x86\x04\x0e/shop.Cart/Add");
	FROM_CLIENT(DATA, END, stream, MESSAGE);
}

PLAYED(grpc_begins_with_its_first_message_or_its_trailers, expect_ms(40, 30, 20, 10);
       expect_decoded(); expect_count(errors, 3); expect_count(last_bytes, 4);
       expect_kind(0, "POST /shop.Cart/Add"))
{
	shake_hands();
	call(1);
	FROM_SERVER(HEADERS, WHOLE, 1, STATUS_200 GRPC_TYPE);
	play_wait(40);
	FROM_SERVER(DATA, 0, 1, MESSAGE);
	play_wait(5);
	FROM_SERVER(HEADERS, WHOLE | END, 1, "\x40\x0bgrpc-status\0010");
	call(3);
	FROM_SERVER(HEADERS, WHOLE, 3, STATUS_200 "\xbf");
	play_wait(30);
	FROM_SERVER(HEADERS, WHOLE | END, 3, "\x7e\00214");
	call(5);
	play_wait(20);
	FROM_SERVER(HEADERS, WHOLE | END, 5, STATUS_200 "\xc0\xbe");
	call(7);
	FROM_SERVER(HEADERS, WHOLE, 7, STATUS_200 "\x0f\x10\026application/grpc+proto");
	play_wait(10);
	FROM_SERVER(DATA, 0, 7, MESSAGE);
	FROM_SERVER(HEADERS, WHOLE | END, 7, "\xbe");
}

PLAYED(other_content_begins_with_its_headers, expect_ms(0, 1, 2); expect_decoded())
{
	shake_hands();
	call(1);
	FROM_SERVER(HEADERS, WHOLE | END, 1, STATUS_200 GRPC_TYPE);
	ASK(3, GET_ROOT);
	ASK(5, GET_ROOT);
	play_wait(1);
	FROM_SERVER(HEADERS, WHOLE, 3, STATUS_200 "\x5f\020application/json");
	play_wait(1);
	FROM_SERVER(HEADERS, WHOLE, 5, STATUS_200 "\x5f\017application/grp");
}

PLAYED(a_wait_for_settings_counts_once, expect_ms(340, 340, 340); expect_decoded())
{
	CLIENT(PREFACE);
	play_wait(300);
	FROM_SERVER(SETTINGS, 0, 0, "");
	play_wait(100);
	ASK(1, GET_ROOT);
	play_wait(40);
	ANSWER(1);
	play_close();

	play_open();
	CLIENT(PREFACE);
	ASK(1, GET_ROOT);
	play_wait(300);
	FROM_SERVER(SETTINGS, 0, 0, "");
	play_wait(40);
	ANSWER(1);
	play_close();

	play_open();
	play_wait(300);
	FROM_SERVER(SETTINGS, 0, 0, "\0\5\0\0\x40\0");
	CLIENT(PREFACE);
	ASK(1, GET_ROOT);
	play_wait(40);
	ANSWER(1);
}

PLAYED(an_upgraded_request_is_stream_one, expect_ms(1, 10, 40); expect_decoded();
       expect_kind(1, "GET /"); expect_kind(2, "GET /up"))
{
	CLIENT("GET /plain HTTP/1.1\r\n\r\n");
	play_wait(1);
	SERVER("HTTP/1.1 204 \r\n\r\n");
	CLIENT("GET /up HTTP/1.1\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABk\r\n\r\n");
	SERVER("HTTP/1.1 101 Switching Protocols\r\nUpgrade: h2c\r\n\r\n\0\0\0\4\0\0\0\0\0");
	CLIENT(PREFACE);
	ASK(3, GET_ROOT);
	play_wait(10);
	ANSWER(3);
	play_wait(30);
	ANSWER(1);
}

PLAYED(an_old_connection_is_paired_and_no_kind_is_guessed, expect_ms(40, 40, 40); expect_decoded();
       expect_kind(0, "(unknown)"); expect_kind(1, "POST /new"); expect_kind(2, "POST /new"))
{
	play_adopt();
	FRAME(HEADERS, WHOLE, 2001, "\x83\x86\xbe\xbf");
	FRAME(DATA, END, 2001, MESSAGE);
	FRAME(HEADERS, WHOLE | END, 2003, "\x83\x86\x44\4/new");
	ASK(2005, "\x83\x86\xbe\xc0");
	FROM_SERVER(DATA, END, 1999, "of a stream that we never saw");
	for (uint32_t stream = 2001; stream <= 2005; stream += 2)
		FROM_SERVER(HEADERS, WHOLE, stream, STATUS_200 "\xbf");
	play_wait(40);
	for (uint32_t stream = 2001; stream <= 2005; stream += 2)
		FROM_SERVER(DATA, 0, stream, MESSAGE);
}

PLAYED(the_middle_of_a_download_is_not_taken_for_a_frame, expect_ms(30); expect_count(lost, 2);
       expect_count(turns, 0))
{
	play_adopt();
	ASK(2001, GET_ROOT);
	ASK(2003, GET_ROOT);
	play_bytes(LC_FROM_SERVER, (const uint8_t[9]){0}, 9);
	ASK(2005, GET_ROOT);
	play_wait(30);
	ANSWER(2005);
}

PLAYED(nothing_is_recalled_from_before_a_gap, expect_kind(0, "GET /old"); expect_kind(1, "GET /");
       expect_kind(2, "(unknown)"))
{
	shake_hands();
	ASK(1, "\x82\x44\4/old");
	ANSWER(1);
	play_missed(LC_FROM_CLIENT, 100);
	ASK(7, "\x82\x84\x40\1a\1b");
	ANSWER(7);
	ASK(9, "\x82\x86\xbe");
	ANSWER(9);
}

PLAYED(nor_from_before_a_block_that_was_not_read, expect_kind(2, "(unknown)"))
{
	shake_hands();
	ASK(1, "\x82\x44\4/old");
	ANSWER(1);
	play.wants_kinds = false;
	ASK(3, "\x82\x44\4/new");
	ANSWER(3);
	play.wants_kinds = true;
	ASK(5, "\x82\xbe");
	ANSWER(5);
}

TEST(streams_past_the_limit_are_lost)
{
	play_reset();
	shake_hands();
	for (uint32_t i = 0; i < 2000; i++)
		ASK(2 * i + 1, GET_ROOT);
	for (uint32_t i = 0; i < 2000; i++)
		ANSWER(2 * i + 1);
	expect_count(requests, LC_RING_ENTRIES + 1);
	expect_count(lost, 2000 - LC_RING_ENTRIES - 1);
}

/* With nghttp2 as the encoder. */

static nghttp2_hd_deflater *encoders[2];
static uint64_t script_seed;

#define FIELD(name, value)                                                                         \
	((nghttp2_nv){(uint8_t *)(name), (uint8_t *)(value), strlen(name), strlen(value), 0})

static void begin_encoding(size_t table_bytes)
{
	for (int i = 0; i < 2; i++)
		assert_int_equal(nghttp2_hd_deflate_new(&encoders[i], table_bytes), 0);
	shake_hands();
}

static void end_encoding(void)
{
	nghttp2_hd_deflate_del(encoders[LC_FROM_CLIENT]);
	nghttp2_hd_deflate_del(encoders[LC_FROM_SERVER]);
	play_close();
}

/* The block is split over frames at random. */
static void send_fields(uint64_t *seed, enum lc_direction direction, uint32_t stream, uint8_t flags,
                        const nghttp2_nv *fields, size_t count)
{
	uint8_t block[4096], type = NGHTTP2_HEADERS;
	ssize_t length =
		nghttp2_hd_deflate_hd(encoders[direction], block, sizeof(block), fields, count);

	assert_true(length > 0);
	for (size_t done = 0, part; done < (size_t)length; done += part) {
		part = (size_t)length - done;
		if (random_bits(seed) % 3 == 0)
			part = random_bits(seed) % part;
		put_frame(type, flags | (done + part == (size_t)length ? WHOLE : 0), stream,
		          block + done, part);
		type = NGHTTP2_CONTINUATION;
		flags = 0;
	}
	send_wire(direction);
}

/* The letters around it are short enough for the encoder to prefer Huffman's code. */
TEST(every_byte_of_a_path_is_decoded)
{
	uint64_t seed = 1;

	for (int byte = '!'; byte <= 0xff; byte++) {
		char kind[] = "GET /aaaaaaaaaaaaaaaa_eeeeeeeeeeeeeeee";

		if (strchr("?#;@0123456789", byte))
			continue;
		*strchr(kind, '_') = (char)byte;
		play_reset();
		begin_encoding(4096);
		send_fields(&seed, LC_FROM_CLIENT, 1, END,
		            (nghttp2_nv[]){FIELD(":path", kind + 4), FIELD(":method", "GET")}, 2);
		ANSWER(1);
		end_encoding();
		expect_kind(0, kind);
	}
}

#define STREAMS 30
#define FORTY   "abcdefghijabcdefghijabcdefghijabcdefghij"

static struct stream {
	uint64_t start_ms, latency_ms;
	char kind[2 * LC_KIND_BYTES];
	enum {
		ASKED,
		HEADED,
		ANSWERED,
		ENDED
	} stage;
	bool grpc;
} streams[STREAMS], *answered[STREAMS];
static size_t answered_count, expected_errors;

static void ask_at_random(uint64_t *seed, struct stream *stream, uint32_t number)
{
	static const char *const methods[] = {"GET", "POST", "PUT", "M-SEARCH", "UNSUBSCRIBES"};
	static const char *const names[] = {"a", "shop.Cart", FORTY "/" FORTY "/" FORTY};
	const char *method = methods[random_bits(seed) % 5], *name = names[random_bits(seed) % 3];
	char path[256], noise[600];
	nghttp2_nv fields[4];
	bool path_first = random_bits(seed) % 2;

	sprintf(path, "/%s/%u/x?key=%u", name, (unsigned)random_bits(seed), number);
	sprintf(noise, "%0*d", (int)(random_bits(seed) % 4 * 150), (int)(random_bits(seed) % 3));
	sprintf(stream->kind, "%s /%s/*/x", method, name);
	stream->kind[LC_KIND_BYTES - 1] = 0;
	stream->stage = ASKED;
	stream->grpc = random_bits(seed) % 2;
	fields[path_first] = FIELD(":method", method);
	fields[!path_first] = FIELD(":path", path);
	fields[2] = FIELD("x-noise", noise);
	fields[3] = FIELD("content-type", "application/grpc");
	send_fields(seed, LC_FROM_CLIENT, number, END, fields, 4);
}

/* Sends the next part of a reply, and moves its stage on. */
static void reply_at_random(uint64_t *seed, struct stream *stream, uint32_t number)
{
	static const char *const statuses[] = {"103", "200", "201", "404", "500", "503", "504"};
	const char *status = stream->grpc ? "200" : statuses[random_bits(seed) % 7];
	char noise[32];

	sprintf(noise, "%d", (int)(random_bits(seed) % 4 * 7));
	if (stream->stage == ASKED) {
		nghttp2_nv fields[] = {
			FIELD(":status", status), FIELD("x-noise", noise),
			FIELD("content-type", stream->grpc ? "application/grpc" : "text/html")};

		send_fields(seed, LC_FROM_SERVER, number, 0, fields, 3);
		expected_errors += *status == '5';
		stream->stage = stream->grpc ? HEADED : *status == '1' ? ASKED : ANSWERED;
	} else if (random_bits(seed) % 2) {
		FROM_SERVER(DATA, 0, number, MESSAGE);
		stream->stage = ANSWERED;
	} else if (stream->grpc) {
		send_fields(seed, LC_FROM_SERVER, number, END, &FIELD("grpc-status", noise), 1);
		expected_errors += *noise != '0';
		stream->stage = ENDED;
	} else {
		FROM_SERVER(DATA, END, number, "");
		stream->stage = ENDED;
	}
}

static void converse(void)
{
	uint64_t seed = script_seed, now_ms = 0;

	answered_count = expected_errors = 0;
	begin_encoding(script_seed % 2 ? 4096 : 200);
	for (uint32_t asked = 0, ended = 0; ended < STREAMS; now_ms++, play_wait(1)) {
		uint32_t index = (uint32_t)(random_bits(&seed) % STREAMS);
		struct stream *stream = &streams[index];

		if (index >= asked) {
			ask_at_random(&seed, &streams[asked], 2 * asked + 1);
			streams[asked++].start_ms = now_ms;
		} else if (stream->stage != ENDED) {
			bool waited = stream->stage < ANSWERED;

			reply_at_random(&seed, stream, 2 * index + 1);
			ended += stream->stage == ENDED;
			if (waited && stream->stage >= ANSWERED) {
				stream->latency_ms = now_ms - stream->start_ms;
				answered[answered_count++] = stream;
			}
		}
	}
	end_encoding();
}

TEST(any_conversation_is_paired_exactly)
{
	for (script_seed = 1; script_seed <= 40; script_seed++) {
		assert_true(play_however_cut(converse));
		expect_decoded();
		expect_count(requests, STREAMS);
		expect_count(last_bytes, STREAMS);
		expect_count(errors, expected_errors);
		for (size_t i = 0; i < STREAMS; i++) {
			assert_int_equal(play.result.samples[i].latency_ns,
			                 answered[i]->latency_ms * PLAY_MS);
			expect_kind(i, answered[i]->kind);
		}
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(streams_are_answered_in_any_order),
		cmocka_unit_test(the_examples_of_the_rfc),
		cmocka_unit_test(the_table_gives_paths_and_methods_again),
		cmocka_unit_test(padding_priority_and_continuation),
		cmocka_unit_test(a_reply_that_the_server_resets_is_an_error),
		cmocka_unit_test(a_wait_for_flow_control_is_the_servers_time),
		cmocka_unit_test(early_hints_and_pushes_are_not_the_reply),
		cmocka_unit_test(a_slow_upload_is_the_clients_time),
		cmocka_unit_test(an_unread_upload_is_the_servers_time),
		cmocka_unit_test(a_reset_stream_is_unanswered),
		cmocka_unit_test(goaway_leaves_the_later_streams_unanswered),
		cmocka_unit_test(grpc_begins_with_its_first_message_or_its_trailers),
		cmocka_unit_test(other_content_begins_with_its_headers),
		cmocka_unit_test(a_wait_for_settings_counts_once),
		cmocka_unit_test(an_upgraded_request_is_stream_one),
		cmocka_unit_test(an_old_connection_is_paired_and_no_kind_is_guessed),
		cmocka_unit_test(the_middle_of_a_download_is_not_taken_for_a_frame),
		cmocka_unit_test(nothing_is_recalled_from_before_a_gap),
		cmocka_unit_test(nor_from_before_a_block_that_was_not_read),
		cmocka_unit_test(streams_past_the_limit_are_lost),
		cmocka_unit_test(every_byte_of_a_path_is_decoded),
		cmocka_unit_test(any_conversation_is_paired_exactly),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

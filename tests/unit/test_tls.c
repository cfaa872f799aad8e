/* TLS from the outside. Only the records' headers matter, so their bodies are filler. */
#include <string.h>

#include "played.h"

enum {
	CIPHER_CHANGE = 20,
	HANDSHAKE = 22,
	DATA = 23,
	FINISHED = 53,
	ALERT = 19,
	TICKET = 250,
	REQUEST = 120,
};

static uint8_t flight[40000];
static size_t flight_length;

static uint8_t *add(uint8_t type, size_t length)
{
	uint8_t *record = flight + flight_length;

	memcpy(record, (uint8_t[]){type, 3, 3, length >> 8, length & 0xff}, 5);
	memset(record + 5, 0x20, length);
	flight_length += 5 + length;
	return record + 5;
}

static void send_flight(enum lc_direction direction)
{
	play_bytes(direction, flight, flight_length);
	flight_length = 0;
}

static void record(enum lc_direction direction, size_t length)
{
	add(DATA, length);
	send_flight(direction);
}

static void client_hello(void)
{
	add(HANDSHAKE, 300)[0] = 1;
	send_flight(LC_FROM_CLIENT);
}

static void server_hello(uint8_t suite)
{
	uint8_t *hello = add(HANDSHAKE, 122);

	hello[0] = 2;
	hello[38 + 1 + 32 + 1] = suite;
}

/* All of TLS 1.3 before the client's Finished, with a round trip of 10 ms. */
static void hellos(uint64_t wait_ms)
{
	client_hello();
	play_wait(wait_ms);
	server_hello(1);
	add(CIPHER_CHANGE, 1);
	add(DATA, 900);
	add(DATA, FINISHED);
	send_flight(LC_FROM_SERVER);
	play_wait(10);
	add(CIPHER_CHANGE, 1);
}

static void exchange(uint64_t ms, size_t reply_length)
{
	record(LC_FROM_CLIENT, REQUEST);
	play_wait(ms);
	record(LC_FROM_SERVER, reply_length);
}

/* The request comes with Finished, so the tickets follow it. */
static void ask_before_tickets(int tickets)
{
	play_open();
	hellos(0);
	add(DATA, FINISHED);
	record(LC_FROM_CLIENT, REQUEST);
	while (tickets--)
		record(LC_FROM_SERVER, TICKET);
}

PLAYED(the_wait_for_the_hello_joins_the_first_request, expect_ms(2045, 40);
       expect_queue_ms(0, 2000); assert_int_equal(play.result.samples[0].protocol, LC_TLS))
{
	play.server_stalls = true;
	client_hello();
	assert_int_equal(play.result.in_flight, 1);
	play_wait(2000);
	play_read();
	play.server_stalls = false;
	play_wait(3);
	server_hello(1);
	send_flight(LC_FROM_SERVER);
	play_wait(2);
	record(LC_FROM_SERVER, 900);
	play_wait(10);
	record(LC_FROM_CLIENT, FINISHED);
	record(LC_FROM_SERVER, TICKET);
	play_wait(500);
	exchange(40, 500);
	exchange(40, 500);
}

PLAYED(a_client_that_gives_up_on_the_hello_is_unanswered_once, expect_count(unanswered, 2);
       expect_count(requests, 0))
{
	client_hello();
	play_close();
	play_open();
	client_hello();
	play_client_fin();
	server_hello(1);
	record(LC_FROM_SERVER, 900);
	play_close();
}

PLAYED(both_waits_of_tls_12_count_but_none_twice, expect_ms(30 + 20 + 40, 30 + 5 + 60))
{
	for (int false_start = 0; false_start < 2; false_start++) {
		play_open();
		client_hello();
		play_wait(30);
		server_hello(0);
		send_flight(LC_FROM_SERVER);
		play_wait(10);
		add(HANDSHAKE, 37);
		add(CIPHER_CHANGE, 1);
		add(HANDSHAKE, 40);
		send_flight(LC_FROM_CLIENT);
		play_wait(false_start ? 5 : 0);
		if (false_start)
			record(LC_FROM_CLIENT, REQUEST);
		play_wait(20);
		add(CIPHER_CHANGE, 1);
		add(HANDSHAKE, 40);
		send_flight(LC_FROM_SERVER);
		if (!false_start)
			record(LC_FROM_CLIENT, REQUEST);
		play_wait(40);
		record(LC_FROM_SERVER, 500);
		play_close();
	}
}

TEST(any_number_of_tickets_and_a_reply_of_any_length)
{
	for (int tickets = 0; tickets <= 4; tickets++) {
		for (size_t length = ALERT + 1; length < 3000; length += length < 400 ? 1 : 97) {
			play_reset();
			for (int connection = 0; connection < 3; connection++) {
				ask_before_tickets(tickets);
				play_wait(40);
				record(LC_FROM_SERVER, length);
				/* The first connection has taught it, so no sample is late. */
				if (connection)
					expect_count(requests, connection + 1);
				record(LC_FROM_CLIENT, ALERT);
				play_close();
			}
			expect_ms(40, 40, 40);
			expect_count(unanswered, 0);
		}
	}
}

PLAYED(a_late_ticket_is_not_the_reply, expect_ms(70))
{
	ask_before_tickets(0);
	play_wait(30);
	record(LC_FROM_SERVER, TICKET);
	play_wait(40);
	record(LC_FROM_SERVER, 500);
}

PLAYED(a_client_that_got_only_tickets_is_unanswered, expect_ms(40); expect_count(unanswered, 1))
{
	ask_before_tickets(1);
	play_wait(40);
	record(LC_FROM_SERVER, 500);
	play_close();
	ask_before_tickets(1);
	assert_int_equal(play.result.in_flight, 1);
	play_wait(3000);
	play_close();
}

PLAYED(a_reply_in_doubt_is_not_in_flight, expect_ms(0, 40))
{
	ask_before_tickets(1);
	assert_int_equal(play.result.in_flight, 0);
	play_wait(1000);
	exchange(40, 500);
}

PLAYED(a_padding_client_and_its_alerts, expect_ms(40); expect_count(unanswered, 0))
{
	hellos(0);
	record(LC_FROM_CLIENT, FINISHED + 16);
	record(LC_FROM_SERVER, 1200);
	exchange(40, 500);
	record(LC_FROM_CLIENT, ALERT + 16);
	record(LC_FROM_CLIENT, ALERT + 16);
	record(LC_FROM_SERVER, ALERT + 16);
	play_close();
}

PLAYED(a_certificate_in_three_records_or_in_one, expect_ms(40, 40))
{
	for (int merged = 0; merged < 2; merged++) {
		play_open();
		hellos(0);
		record(LC_FROM_CLIENT, 800);
		if (!merged) {
			record(LC_FROM_CLIENT, 281);
			record(LC_FROM_CLIENT, FINISHED);
			play_wait(100);
		}
		record(LC_FROM_CLIENT, REQUEST);
		record(LC_FROM_SERVER, 1100);
		play_wait(40);
		record(LC_FROM_SERVER, 500);
		play_close();
	}
}

PLAYED(a_ticket_before_the_clients_finished, expect_ms(40, 40))
{
	for (int connection = 0; connection < 2; connection++) {
		play_open();
		hellos(0);
		record(LC_FROM_CLIENT, 431);
		record(LC_FROM_CLIENT, 113);
		record(LC_FROM_SERVER, 537);
		record(LC_FROM_CLIENT, FINISHED);
		exchange(40, 500);
		play_close();
	}
}

PLAYED(a_client_that_is_slow_to_sign_its_certificate, expect_ms(40, 40))
{
	for (int connection = 0; connection < 2; connection++) {
		play_open();
		hellos(0);
		record(LC_FROM_CLIENT, 431);
		play_wait(100);
		record(LC_FROM_CLIENT, 113);
		record(LC_FROM_SERVER, 537);
		record(LC_FROM_CLIENT, FINISHED);
		exchange(40, 500);
		play_close();
	}
}

PLAYED(a_reply_as_short_as_an_alert, expect_ms(40, 30, 20, 10); expect_count(unanswered, 0))
{
	ask_before_tickets(2);
	play_wait(40);
	record(LC_FROM_SERVER, ALERT);
	play_wait(1000);
	exchange(30, ALERT);
	assert_int_equal(play.result.in_flight, 0);
	play_close();

	play_adopt();
	exchange(20, 500);
	exchange(10, ALERT);
	record(LC_FROM_SERVER, ALERT);
	play_server_fin();
	play_close();
}

PLAYED(an_alert_is_no_reply, expect_count(requests, 0); expect_count(unanswered, 2))
{
	play_adopt();
	exchange(40, ALERT);
	play_server_fin();
	play_close();

	play_adopt();
	record(LC_FROM_CLIENT, REQUEST);
	play_wait(40);
	record(LC_FROM_CLIENT, ALERT);
	record(LC_FROM_SERVER, ALERT);
	play_close();
}

PLAYED(alerts_that_are_padded_to_blocks, expect_ms(40, 1, 40, 1, 40, 1);
       expect_count(unanswered, 0))
{
	static const size_t padded = 256 + 16, echoes[] = {0, ALERT, 256 + 16};

	for (size_t i = 0; i < ARRAY_SIZE(echoes); i++) {
		play_open();
		hellos(0);
		record(LC_FROM_CLIENT, padded);
		record(LC_FROM_SERVER, padded);
		for (int ms = 40; ms > 0; ms -= 39) {
			record(LC_FROM_CLIENT, padded);
			play_wait(ms);
			record(LC_FROM_SERVER, padded);
		}
		record(LC_FROM_CLIENT, padded);
		if (echoes[i])
			record(LC_FROM_SERVER, echoes[i]);
		play_close();
	}
}

PLAYED(a_connection_older_than_latcast, expect_ms(40, 40); expect_count(unanswered, 0))
{
	play_adopt();
	exchange(40, 10000);
	exchange(40, 500);
	record(LC_FROM_CLIENT, ALERT);
	play_close();
}

PLAYED(a_hello_from_before_latcast_has_no_known_wait, expect_ms(40))
{
	/* It is first met when the server's first bytes leave. */
	play.conversation.flags = 0;
	memset(play.conversation.state, 0, sizeof(play.conversation.state));
	server_hello(1);
	record(LC_FROM_SERVER, 900);
	record(LC_FROM_CLIENT, FINISHED);
	record(LC_FROM_SERVER, TICKET);
	play_wait(100);
	exchange(40, 500);
}

/* As long as PostgreSQL's Terminate, which has no reply. */
#define FIVE_BYTES (ALERT - 2 + 5)

PLAYED(a_slow_request_as_short_as_a_goodbye, expect_ms(900, 40, 900); expect_count(unanswered, 0))
{
	for (int logs_in = 0; logs_in < 2; logs_in++) {
		play_open();
		hellos(0);
		record(LC_FROM_CLIENT, FINISHED);
		record(LC_FROM_SERVER, TICKET);
		if (logs_in)
			exchange(40, 500);
		record(LC_FROM_CLIENT, FIVE_BYTES);
		assert_int_equal(play.result.in_flight, !logs_in);
		play_wait(900);
		record(LC_FROM_SERVER, 500);
		if (logs_in)
			record(LC_FROM_CLIENT, FIVE_BYTES);
		play_close();
	}
}

PLAYED(the_alert_after_a_goodbye_is_no_reply, expect_ms(40, 40, 40, 30, 20);
       expect_count(unanswered, 0))
{
	enum {
		ALERTS,
		CLOSES,
		GOES_ON
	};

	for (int client = ALERTS; client <= GOES_ON; client++) {
		play_open();
		hellos(0);
		record(LC_FROM_CLIENT, FINISHED);
		record(LC_FROM_SERVER, TICKET);
		exchange(40, 500);
		record(LC_FROM_CLIENT, FIVE_BYTES);
		play_wait(30);
		record(LC_FROM_SERVER, ALERT);
		if (client == ALERTS)
			record(LC_FROM_CLIENT, ALERT);
		if (client == GOES_ON)
			exchange(20, 500);
		play_close();
	}
}

TEST(settings_after_an_offer_of_h2_look_multiplexed)
{
	for (int offers = 0; offers < 2; offers++) {
		uint8_t *hello = add(HANDSHAKE, 700);

		play_reset();
		hello[0] = 1;
		memcpy(hello + 600, (uint8_t[]){2, 'h', offers ? '2' : '3'}, 3);
		send_flight(LC_FROM_CLIENT);
		server_hello(1);
		send_flight(LC_FROM_SERVER);
		record(LC_FROM_CLIENT, FINISHED);
		exchange(1, 17 + 9 + 18);
		expect_count(multiplexed, offers);
		assert_int_equal(!!(play.conversation.traits & LC_OFFERS_HTTP), offers);
	}
	for (size_t at = 40; at < 690; at++) {
		uint8_t *hello = add(HANDSHAKE, 700);

		play_reset();
		hello[0] = 1;
		memcpy(hello + at, "\10http/1.1", 10);
		send_flight(LC_FROM_CLIENT);
		assert_true(play.conversation.traits & LC_OFFERS_HTTP);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_wait_for_the_hello_joins_the_first_request),
		cmocka_unit_test(a_client_that_gives_up_on_the_hello_is_unanswered_once),
		cmocka_unit_test(both_waits_of_tls_12_count_but_none_twice),
		cmocka_unit_test(any_number_of_tickets_and_a_reply_of_any_length),
		cmocka_unit_test(a_late_ticket_is_not_the_reply),
		cmocka_unit_test(a_client_that_got_only_tickets_is_unanswered),
		cmocka_unit_test(a_reply_in_doubt_is_not_in_flight),
		cmocka_unit_test(a_padding_client_and_its_alerts),
		cmocka_unit_test(a_certificate_in_three_records_or_in_one),
		cmocka_unit_test(a_ticket_before_the_clients_finished),
		cmocka_unit_test(a_client_that_is_slow_to_sign_its_certificate),
		cmocka_unit_test(a_reply_as_short_as_an_alert),
		cmocka_unit_test(an_alert_is_no_reply),
		cmocka_unit_test(alerts_that_are_padded_to_blocks),
		cmocka_unit_test(a_connection_older_than_latcast),
		cmocka_unit_test(a_hello_from_before_latcast_has_no_known_wait),
		cmocka_unit_test(a_slow_request_as_short_as_a_goodbye),
		cmocka_unit_test(the_alert_after_a_goodbye_is_no_reply),
		cmocka_unit_test(settings_after_an_offer_of_h2_look_multiplexed),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Connections whose turns are not latencies. */
#include "played.h"

#define ASK  CLIENT("\x7f a request in no known protocol")
#define TELL SERVER("\x7f and its answer, which is as strange")

#define AMQP_ACK "\1\0\1\0\0\0\x0d\0\x3c\0\x50\0\0\0\0\0\0\0\7\0\xce"

#define IS_BROKER(meet, message) (play_reset(), meet(), message, play.result.brokers == 1)

TEST(brokers_are_known_at_the_start_and_in_mid_stream)
{
	assert_true(IS_BROKER(play_open, CLIENT("AMQP\0\0\x09\1")));
	assert_true(IS_BROKER(play_open, CLIENT("\x10\x0c\0\4MQTT\4\2\0\x3c\0\0")));
	assert_true(IS_BROKER(play_open, SERVER("INFO {\"server_id\":\"NAB\"}\r\n")));
	assert_true(IS_BROKER(play_adopt, CLIENT(AMQP_ACK)));
	assert_true(IS_BROKER(play_adopt, CLIENT("\x08\0\0\0\0\0\0\xce")));
	assert_true(IS_BROKER(play_adopt, CLIENT("\x30\x08\0\3t/1xyz")));
	assert_true(IS_BROKER(play_adopt, CLIENT("\x40\2\0\7")));
	assert_false(IS_BROKER(play_adopt, CLIENT("\x30\x09\0\3t/1xyz")));
	assert_false(IS_BROKER(play_open, ASK));
}

TEST(random_bytes_are_no_broker)
{
	uint8_t message[64];
	uint64_t seed = 1;

	play_reset();
	for (int round = 0; round < 20000; round++) {
		for (size_t i = 0; i < sizeof(message); i++)
			message[i] = (uint8_t)random_bits(&seed);
		play_adopt();
		play_bytes(LC_FROM_CLIENT, message, 8 + random_bits(&seed) % 56);
		play_close();
	}
	expect_count(brokers, 0);
}

TEST(an_idle_worker_of_a_broker_does_not_wait)
{
	play_reset();
	play_adopt();
	for (int i = 0; i < 8; i++) {
		CLIENT(AMQP_ACK);
		expect_count(in_flight, 0);
		play_wait(1000);
		TELL;
	}
	CLIENT(AMQP_ACK);
	play_wait(1000);
	play_client_fin();
	play_close();
	expect_count(requests, 0);
	expect_count(unanswered, 0);
	expect_count(pushes, 16);
}

TEST(a_mongodb_monitor_is_not_a_slow_request)
{
	play_reset();
	CLIENT("\x1a\0\0\0\1\0\0\0\0\0\0\0\xdd\7\0\0\0\0\1\0\0\5\0\0\0\0");
	expect_count(in_flight, 0);
	play_wait(10000);
	TELL;
	expect_count(requests, 0);
	expect_count(brokers, 0);
}

static void stream(int pieces, uint64_t pause_ms)
{
	ASK;
	for (int i = 0; i < pieces; i++) {
		play_wait(pause_ms);
		TELL;
	}
}

TEST(a_long_run_of_messages_is_pushed_but_a_reply_in_pieces_is_not)
{
	play_reset();
	for (int i = 0; i < 20; i++)
		stream(10, 50);
	stream(1000, 0);
	expect_count(pushes, 0);
	stream(1 + 16 + 80, 10);
	expect_count(pushes, 80);
}

TEST(long_polls_end_after_the_same_time)
{
	play_reset();
	for (uint64_t i = 0; i < 5; i++)
		stream(1, 1000 + 100 * i);
	for (int i = 0; i < 5; i++) {
		play_wait(500);
		stream(1, 1000);
	}
	stream(1, 5);
	expect_count(long_polls, 0);
	for (uint64_t i = 0; i < 5; i++)
		stream(1, 1000 + i);
	expect_count(long_polls, 3);
	expect_count(requests, 16);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(brokers_are_known_at_the_start_and_in_mid_stream),
		cmocka_unit_test(random_bytes_are_no_broker),
		cmocka_unit_test(an_idle_worker_of_a_broker_does_not_wait),
		cmocka_unit_test(a_mongodb_monitor_is_not_a_slow_request),
		cmocka_unit_test(a_long_run_of_messages_is_pushed_but_a_reply_in_pieces_is_not),
		cmocka_unit_test(long_polls_end_after_the_same_time),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

/* The clock of protocols that are not decoded. */
#include "played.h"

#define ASK    CLIENT("\x7f a request in no known protocol")
#define ANSWER SERVER("\x7f and its answer, which is as strange")
#define PING   SERVER("\x89\x04ping")
#define PONG   CLIENT("\x8a\x84maskping")

static void exchange(uint64_t ms)
{
	ASK;
	play_wait(ms);
	ANSWER;
}

PLAYED(idle_time_is_not_latency, expect_ms(40, 3000); expect_count(turns, 2);
       expect_kind(0, "(turn)"); expect_count(last_bytes, 0))
{
	play_wait(500);
	exchange(40);
	play_wait(500);
	exchange(3000);
	play_close();
}

PLAYED(a_slow_upload_is_the_clients_time, expect_ms(40))
{
	ASK;
	play_wait(100);
	ASK;
	play_wait(100);
	exchange(40);
}

PLAYED(an_unread_backlog_is_the_servers_time, expect_ms(240); expect_queue_ms(0, 200))
{
	play.server_stalls = true;
	ASK;
	play_wait(100);
	ASK;
	play_wait(100);
	play_read();
	play_wait(40);
	ANSWER;
}

PLAYED(bytes_unread_at_the_reply_are_the_next_request, expect_ms(40, 60); expect_queue_ms(1, 30))
{
	ASK;
	play.server_stalls = true;
	play_wait(10);
	ASK;
	play_wait(30);
	ANSWER;
	play_read();
	play_wait(30);
	ANSWER;
}

PLAYED(a_greeting_adds_its_wait_but_not_the_clients_pause, expect_ms(340, 40);
       expect_queue_ms(0, 300))
{
	play_wait(300);
	SERVER("220 a server that speaks first\r\n");
	play_wait(100);
	exchange(40);
	exchange(40);
}

PLAYED(a_client_that_leaves_before_the_greeting_is_unanswered, expect_count(unanswered, 1))
{
	play_wait(300);
	play_client_fin();
	SERVER("220 a server that speaks first\r\n");
	play_close();
}

PLAYED(pongs_are_not_slow_requests, expect_ms(20, 900); expect_count(unanswered, 0))
{
	exchange(20);
	for (int i = 0; i < 3; i++) {
		play_wait(3000);
		PING;
		play_wait(5);
		PONG;
		assert_int_equal(play.result.in_flight, 0);
	}
	play_wait(1000);
	exchange(900);
	play_wait(3000);
	PING;
	PONG;
	play_close();
}

PLAYED(nor_on_a_connection_older_than_latcast, expect_count(requests, 0))
{
	play_adopt();
	for (int i = 0; i < 3; i++) {
		PING;
		PONG;
		play_wait(3000);
	}
}

PLAYED(a_prompt_reply_after_a_push_counts, expect_ms(20, 30))
{
	exchange(20);
	play_wait(3000);
	PING;
	CLIENT("\x7f more");
	play_wait(30);
	ANSWER;
}

TEST(a_push_after_unanswered_heartbeats_is_no_reply)
{
	play_reset();
	exchange(20);
	for (int i = 0; i < 3; i++) {
		CLIENT("\x7f beat");
		play_wait(1000);
	}
	ANSWER;
	play_wait(500);
	exchange(700);
	play_close();
	expect_ms(20, 700);
	expect_count(unanswered, 0);
}

PLAYED(a_reply_to_a_closed_client_counts_if_it_is_acknowledged, expect_ms(40);
       expect_count(unanswered, 1))
{
	for (int acknowledged = 0; acknowledged < 2; acknowledged++) {
		play_open();
		ASK;
		play_client_fin();
		play_wait(40);
		ANSWER;
		if (acknowledged)
			play_ack();
		play_close();
	}
}

PLAYED(missed_bytes_are_a_loss_and_no_sample, expect_ms(40, 40); expect_count(lost, 2))
{
	exchange(40);
	ASK;
	play_missed(LC_FROM_SERVER, 10);
	play_wait(500);
	ANSWER;
	play_missed(LC_FROM_CLIENT, 10);
	ANSWER;
	exchange(40);
}

PLAYED(bytes_that_came_with_the_handshake_wait_from_the_opening, expect_ms(70);
       expect_count(lost, 0))
{
	play_wait(30);
	play_missed(LC_FROM_CLIENT, 100);
	play_wait(40);
	ANSWER;
}

/* play.c aborts if a rule of the core is broken. */
TEST(noise_leaves_nothing_behind)
{
	uint8_t noise[2000];
	size_t requests = 0;
	uint64_t seed = 1;

	for (int round = 0; round < 2000; round++) {
		for (size_t i = 0; i < sizeof(noise); i++)
			noise[i] = (uint8_t)random_bits(&seed);
		play_reset();
		play_noise(noise, sizeof(noise));
		requests += play.result.requests;
	}
	assert_true(requests > 1000);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(idle_time_is_not_latency),
		cmocka_unit_test(a_slow_upload_is_the_clients_time),
		cmocka_unit_test(an_unread_backlog_is_the_servers_time),
		cmocka_unit_test(bytes_unread_at_the_reply_are_the_next_request),
		cmocka_unit_test(a_greeting_adds_its_wait_but_not_the_clients_pause),
		cmocka_unit_test(a_client_that_leaves_before_the_greeting_is_unanswered),
		cmocka_unit_test(pongs_are_not_slow_requests),
		cmocka_unit_test(nor_on_a_connection_older_than_latcast),
		cmocka_unit_test(a_prompt_reply_after_a_push_counts),
		cmocka_unit_test(a_push_after_unanswered_heartbeats_is_no_reply),
		cmocka_unit_test(a_reply_to_a_closed_client_counts_if_it_is_acknowledged),
		cmocka_unit_test(missed_bytes_are_a_loss_and_no_sample),
		cmocka_unit_test(bytes_that_came_with_the_handshake_wait_from_the_opening),
		cmocka_unit_test(noise_leaves_nothing_behind),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

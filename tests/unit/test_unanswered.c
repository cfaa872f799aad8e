/* Requests that get no reply or only a part of one, uploads that stall, and losses. */
#include <string.h>

#include "played.h"

#define GET  CLIENT("GET /page HTTP/1.1\r\n\r\n")
#define POST CLIENT("POST /file HTTP/1.1\r\nContent-Length: 12\r\n\r\n")
#define OK   SERVER("HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok")
#define ASK  CLIENT("\x7f a request in no known protocol")
#define TELL SERVER("\x7f and its answer, which is as strange")

#define expect_unanswered(count, sum_ms)                                                           \
	do {                                                                                       \
		expect_count(unanswered, count);                                                   \
		expect_count(unanswered_sum_ns, PLAY_MS *(sum_ms));                                \
	} while (0)

PLAYED(a_timeout_counts_at_the_fin, expect_unanswered(1, 2000); expect_count(in_flight, 0))
{
	play.server_stalls = true;
	GET;
	play_wait(2000);
	play_client_fin();
}

PLAYED(and_not_again_at_the_reply_or_the_close, expect_unanswered(2, 4000);
       expect_count(requests, 0); expect_count(errors, 0))
{
	for (int replies = 0; replies < 2; replies++) {
		play_open();
		GET;
		play_wait(2000);
		play_client_fin();
		play_client_fin();
		play_wait(3000);
		if (replies)
			SERVER("HTTP/1.1 500 Oops\r\nContent-Length: 0\r\n\r\n");
		play_close();
	}
}

PLAYED(each_request_of_a_pipeline_has_its_own_wait, expect_unanswered(3, 300 + 200 + 100);
       expect_count(requests, 0))
{
	for (int i = 0; i < 3; i++) {
		GET;
		play_wait(100);
	}
	play_client_fin();
	play_wait(500);
	for (int i = 0; i < 3; i++)
		OK;
	play_close();
}

PLAYED(a_client_that_leaves_at_once_has_not_waited, expect_unanswered(1, 1))
{
	GET;
	play_wait(1);
	play_client_fin();
	assert_int_equal(play.result.unanswered, 0);
	play_wait(3000);
	OK;
	play_close();
}

PLAYED(a_half_close_behind_an_unread_upload_is_no_timeout, expect_ms(700); expect_unanswered(0, 0))
{
	play.server_stalls = true;
	POST;
	play_wait(500);
	CLIENT("123456789012");
	play_client_fin();
	play_wait(200);
	play_read();
	OK;
	play_ack();
	play_close();
}

static void half_close_late(void)
{
	GET;
	play_wait(200);
	play_client_fin();
	play_wait(300);
	OK;
	play_ack();
	play_close();
}

PLAYED(a_late_half_close_that_is_known_or_expected_is_answered, expect_ms(500, 500);
       expect_unanswered(0, 0); expect_count(late_half_closes, 1))
{
	for (play.fin = LC_FIN_MAY_LISTEN; play.fin <= LC_FIN_LISTENS; play.fin++) {
		play_open();
		half_close_late();
	}
}

PLAYED(an_unexpected_one_is_answered_too_and_is_reported, expect_ms(500);
       expect_count(late_half_closes, 1))
{
	half_close_late();
}

PLAYED(a_turn_waits_from_the_end_of_its_upload, expect_unanswered(1, 700))
{
	ASK;
	play_wait(300);
	ASK;
	play_wait(700);
	play_client_fin();
	play_close();
}

TEST(a_small_last_message_may_have_needed_no_answer)
{
	play_reset();
	for (int multiplexed = 0; multiplexed < 2; multiplexed++) {
		play_open();
		ASK;
		TELL;
		play.conversation.traits |= multiplexed ? LC_MULTIPLEXED : 0;
		CLIENT("\x7f thanks");
		play_wait(60000);
		play_client_fin();
		play_close();
		expect_count(unanswered, 1);
		expect_count(doubtful_waits, 1);
	}
	play_open();
	ASK;
	play_wait(2000);
	play_close();
	expect_count(unanswered, 2);
	expect_count(doubtful_waits, 1);
}

PLAYED(the_wait_for_a_greeting_ends_at_the_fin, expect_unanswered(1, 300))
{
	play_wait(300);
	play_client_fin();
	play_wait(5000);
	SERVER("220 a server that speaks first\r\n");
	play_close();
}

static void upload(void (*read)(void))
{
	play.server_stalls = true;
	CLIENT("1234");
	play_wait(300);
	read();
	play.server_stalls = false;
	play_wait(50);
	CLIENT("5678");
	play_wait(50);
	CLIENT("9012");
	play_wait(20);
}

PLAYED(the_wait_behind_a_full_window_is_kept_but_not_the_clients_pauses, expect_ms(320, 20, 320))
{
	POST;
	upload(play_read_full_window);
	OK;
	POST;
	upload(play_read);
	OK;
	play_close();
	play_open();
	upload(play_read_full_window);
	TELL;
	play_close();
}

static void reply_and_close(const char *reply, bool server_first)
{
	play_open();
	GET;
	play_bytes(LC_FROM_SERVER, reply, strlen(reply));
	(server_first ? play_server_fin : play_client_fin)();
	play_close();
}

PLAYED(a_reply_that_is_cut_short_is_one_error, expect_count(requests, 3); expect_count(errors, 3);
       expect_count(unanswered, 0))
{
	reply_and_close("HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf", true);
	reply_and_close("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nhalf\r\n", true);
	reply_and_close("HTTP/1.1 500 Oops\r\nContent-Length: 9\r\n\r\nhalf", true);
}

PLAYED(but_not_if_it_has_no_length_or_the_client_left, expect_count(requests, 2);
       expect_count(errors, 0); expect_count(unanswered, 0))
{
	reply_and_close("HTTP/1.0 200 OK\r\n\r\nall of it", true);
	reply_and_close("HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf", false);
}

PLAYED(nor_if_its_end_went_by_unseen, expect_count(requests, 1); expect_count(errors, 0))
{
	GET;
	SERVER("HTTP/1.1 200 OK\r\nContent-Length: 9000\r\n\r\nsome");
	play_missed(LC_FROM_SERVER, 8996);
	play_server_fin();
	play_close();
}

TEST(a_request_behind_another_is_pipelined_and_so_is_the_head_of_a_batch)
{
	for (int depth = 1; depth <= 8; depth++) {
		play_reset();
		for (int i = 0; i < depth; i++)
			GET;
		for (int i = 0; i < depth; i++)
			OK;
		expect_count(requests, depth);
		for (int i = 0; i < depth; i++)
			assert_int_equal(!!(play.result.samples[i].flags & LC_PIPELINED),
			                 i || depth == 8);
	}
}

TEST(each_loss_has_its_reason)
{
	play_reset();
	for (int i = 0; i < LC_MAX_OPEN_REQUESTS + 7; i++)
		GET;
	play_close();
	expect_count(lost_by[LC_LOSS_PIPELINE], 7);

	for (int reorders = 0; reorders < 2; reorders++) {
		play_open();
		play.reorders = reorders;
		for (int i = 0; i < 2 + reorders; i++)
			GET;
		play_missed(LC_FROM_CLIENT, 10);
		play_close();
	}
	expect_count(lost_by[LC_LOSS_SKIPPED_HOOK], 2);
	expect_count(lost_by[LC_LOSS_OUT_OF_ORDER], 3);

	play_open();
	for (int i = 0; i < 4; i++)
		GET;
	TELL;
	expect_count(lost_by[LC_LOSS_UNDECODABLE], 4);
	expect_count(lost, 7 + 2 + 3 + 4);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_timeout_counts_at_the_fin),
		cmocka_unit_test(and_not_again_at_the_reply_or_the_close),
		cmocka_unit_test(each_request_of_a_pipeline_has_its_own_wait),
		cmocka_unit_test(a_client_that_leaves_at_once_has_not_waited),
		cmocka_unit_test(a_half_close_behind_an_unread_upload_is_no_timeout),
		cmocka_unit_test(a_late_half_close_that_is_known_or_expected_is_answered),
		cmocka_unit_test(an_unexpected_one_is_answered_too_and_is_reported),
		cmocka_unit_test(a_turn_waits_from_the_end_of_its_upload),
		cmocka_unit_test(a_small_last_message_may_have_needed_no_answer),
		cmocka_unit_test(the_wait_for_a_greeting_ends_at_the_fin),
		cmocka_unit_test(the_wait_behind_a_full_window_is_kept_but_not_the_clients_pauses),
		cmocka_unit_test(a_reply_that_is_cut_short_is_one_error),
		cmocka_unit_test(but_not_if_it_has_no_length_or_the_client_left),
		cmocka_unit_test(nor_if_its_end_went_by_unseen),
		cmocka_unit_test(
			a_request_behind_another_is_pipelined_and_so_is_the_head_of_a_batch),
		cmocka_unit_test(each_loss_has_its_reason),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

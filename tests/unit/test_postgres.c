/* PostgreSQL: which reply is whose. */
#include <stdio.h>

#include "played.h"
#include "wire.h"

#define STARTUP     "\0\0\0\x12\0\3\0\0user\0bob\0\0"
#define SSL_REQUEST "\0\0\0\x08\x04\xd2\x16\x2f"
#define GSS_REQUEST "\0\0\0\x08\x04\xd2\x16\x30"

#define SYNC     MESSAGE('S', "")
#define READY    MESSAGE('Z', "I")
#define COMPLETE MESSAGE('C', "SELECT 1\0")
#define COLUMNS  MESSAGE('T', "\0\0")
#define ROW      MESSAGE('D', "\0\1\0\0\0\1x")
#define NOTICE   MESSAGE('N', "SNOTICE\0\0")
#define ERROR    MESSAGE('E', "SERROR\0\0")
#define BOUND    MESSAGE('2', "")
#define PARSED   MESSAGE('1', "")
#define FLUSH    MESSAGE('H', "")

static void put_names(char type, const char *first, const char *second)
{
	char body[256] = {0};

	put_message(type, body, (size_t)snprintf(body, 200, "%s%c%s", first, 0, second) + 5);
}

static void put_execute(const char *statement)
{
	put_names('B', "", statement);
	MESSAGE('D', "P\0");
	MESSAGE('E', "\0\0\0\0\0");
}

static void finish_after(uint64_t ms)
{
	COMPLETE, READY;
	tell_after(ms);
}

static void query(const char *sql, uint64_t ms)
{
	put_query(sql);
	ask();
	finish_after(ms);
}

static void admit_after(uint64_t ms)
{
	MESSAGE('R', "\0\0\0\0"), MESSAGE('S', "a\0b\0"), MESSAGE('K', "12345678"), READY;
	tell_after(ms);
}

PLAYED(a_login_is_the_servers_share_of_its_exchanges, expect_ms(1 + 20 + 3 + 4, 5);
       expect_settled(0); expect_kind(0, "(login)"); expect_kind(1, "COMMIT"))
{
	CLIENT(SSL_REQUEST);
	play_wait(1);
	SERVER("N");
	play_wait(100);
	CLIENT(STARTUP);
	MESSAGE('R', "\0\0\0\x0aSCRAM-SHA-256\0\0");
	tell_after(20);
	expect_count(in_flight, 0);
	play_wait(100);
	MESSAGE('p', "SELECT secret FROM secret");
	ask();
	expect_count(in_flight, 1);
	MESSAGE('R', "\0\0\0\x0bsalt");
	tell_after(3);
	play_wait(100);
	MESSAGE('p', "proof");
	ask();
	MESSAGE('R', "\0\0\0\x0cverifier");
	admit_after(4);
	query("commit", 5);
	MESSAGE('X', "");
	ask();
	play_close();
}

PLAYED(a_refused_login_is_an_error_and_a_missing_password_is_nothing, expect_ms(9);
       expect_count(errors, 1); expect_settled(0))
{
	CLIENT(STARTUP);
	ERROR;
	tell_after(9);
	play_close();
	play_open();
	CLIENT(STARTUP);
	MESSAGE('R', "\0\0\0\3");
	tell_after(2);
	play_close();
}

PLAYED(the_wait_for_encryption_goes_to_the_first_request, expect_ms(340); expect_count(turns, 1))
{
	CLIENT(GSS_REQUEST);
	play_wait(300);
	SERVER("G");
	play_wait(50);
	CLIENT("\0\0\0\x20\x60 a token that no decoder knows");
	play_wait(40);
	SERVER("\0\0\0\x20\x60 and another, which answers it.");
}

PLAYED(a_client_that_leaves_before_the_servers_consent_is_unanswered, expect_settled(1))
{
	CLIENT(SSL_REQUEST);
	play_close();
}

TEST(a_first_message_that_came_with_the_handshake_is_told_by_its_answer)
{
	play_reset();
	play_missed(LC_FROM_CLIENT, sizeof(STARTUP) - 1);
	MESSAGE('R', "\0\0\0\3");
	tell_after(20);
	MESSAGE('p', "secret");
	ask();
	admit_after(1);
	query("END", 2);
	play_close();
	play_open();
	play_missed(LC_FROM_CLIENT, sizeof(SSL_REQUEST) - 1);
	play_wait(30);
	SERVER("N");
	CLIENT(STARTUP);
	admit_after(1);
	expect_ms(21, 2, 31);
	expect_settled(0);
	expect_kind(0, "(login)");
}

PLAYED(a_cancel_request_has_no_reply, expect_count(requests, 0); expect_settled(0))
{
	CLIENT("\0\0\0\x10\x04\xd2\x16\x2epid.key.");
	play_close();
}

PLAYED(a_notice_is_not_the_reply, expect_ms(42, 30); expect_settled(0);
       expect_count(last_byte_sum_ns, (52 + 30) * PLAY_MS))
{
	play_adopt();
	put_query("BEGIN; SELECT slow()");
	ask();
	COMPLETE, COLUMNS, NOTICE, MESSAGE('A', "1234a\0\0"), MESSAGE('S', "a\0b\0");
	tell_after(2);
	ROW, ROW;
	tell_after(40);
	finish_after(10);
	put_names('P', "", "SELECT slow()"), put_execute(""), SYNC;
	ask();
	MESSAGE('1', ""), BOUND, MESSAGE('n', ""), NOTICE;
	tell_after(1);
	finish_after(29);
}

PLAYED(a_kind_follows_its_statement_and_portal, expect_ms(7, 2, 3, 4, 5); expect_settled(0);
       expect_kind(0, "(prepare)"); expect_kind(1, "UPDATE accounts");
       expect_kind(2, "SELECT orders"); expect_kind(3, "SELECT orders");
       expect_kind(4, "SELECT (unknown)"))
{
	play_adopt();
	put_names('P', "a", "SELECT * FROM orders WHERE id = $1");
	put_names('P', "b", "UPDATE accounts SET x = 1"), MESSAGE('D', "Sa\0"), SYNC;
	ask();
	MESSAGE('1', ""), MESSAGE('1', ""), MESSAGE('t', "\0\0"), COLUMNS, READY;
	tell_after(7);
	put_names('B', "b", "a"), put_execute("b"), SYNC;
	ask();
	finish_after(2);
	for (uint64_t ms = 3; ms <= 4; ms++) {
		MESSAGE('E', "b\0\0\0\0\1"), MESSAGE('H', "");
		ask();
		ROW, MESSAGE('s', "");
		tell_after(ms);
	}
	put_execute("older"), SYNC;
	ask();
	finish_after(5);
}

PLAYED(a_parse_before_a_sync_is_a_request, expect_ms(3000, 1, 2, 40); expect_settled(0);
       expect_count(errors, 1); expect_kind(0, "(prepare)"); expect_kind(1, "SELECT orders");
       expect_kind(2, "(prepare)"); expect_kind(3, "(prepare)"))
{
	play_adopt();
	put_names('P', "", "SELECT * FROM orders"), MESSAGE('D', "S\0"), SYNC;
	ask();
	expect_count(in_flight, 1);
	PARSED, MESSAGE('t', "\0\0"), COLUMNS, READY;
	tell_after(3000);
	put_execute(""), SYNC;
	ask();
	finish_after(1);
	put_names('P', "", "SELECT missing FROM orders"), MESSAGE('D', "S\0"), SYNC;
	ask();
	ERROR, READY;
	tell_after(2);
	put_names('B', "cursor", "a"), SYNC;
	ask();
	BOUND, READY;
	tell_after(40);
}

PLAYED(a_parse_before_a_flush_is_a_request, expect_ms(30, 1, 2, 4, 5); expect_settled(0);
       expect_count(errors, 2); expect_kind(0, "(prepare)"); expect_kind(1, "SELECT orders"))
{
	play_adopt();
	put_names('P', "a", "SELECT * FROM orders"), MESSAGE('D', "Sa\0"), FLUSH;
	ask();
	PARSED, MESSAGE('t', "\0\0"), COLUMNS;
	tell_after(30);
	expect_count(in_flight, 0);
	put_execute("a"), SYNC;
	ask();
	finish_after(1);
	put_names('P', "b", "SELECT missing"), FLUSH;
	ask();
	ERROR;
	tell_after(2);
	SYNC;
	ask();
	READY;
	tell_after(100);
	put_names('P', "", "SELECT 1 / 0"), put_names('B', "", ""), FLUSH, SYNC;
	ask();
	PARSED, ERROR, READY;
	tell_after(4);
	put_names('P', "c", "SELECT 1"), FLUSH;
	ask();
	PARSED;
	tell_after(5);
}

PLAYED(a_parse_behind_an_execute_is_part_of_it, expect_ms(6); expect_settled(0))
{
	play_adopt();
	put_execute("a"), put_names('P', "b", "SELECT 1"), SYNC;
	ask();
	COMPLETE, PARSED, READY;
	tell_after(6);
}

static void put_statement(const char *sql)
{
	put_names('P', "", sql), put_execute("");
}

PLAYED(a_wait_is_not_counted_for_the_begin_before_it, expect_ms(0, 0, 20, 7, 9, 3);
       expect_settled(0); expect_kind(0, "BEGIN"); expect_kind(2, "SELECT orders");
       assert_false(play.result.samples[2].flags & LC_PIPELINED);
       expect_count(last_byte_sum_ns, (20 + 7 + 9 + 3) * PLAY_MS))
{
	play_adopt();
	put_statement("BEGIN"), put_statement("SAVEPOINT a"), put_statement("SELECT * FROM orders"),
		SYNC;
	ask();
	MESSAGE('C', "BEGIN\0"), MESSAGE('C', "SAVEPOINT\0"), ROW;
	finish_after(20);
	/* What it waited alone is its own. */
	put_statement("BEGIN"), FLUSH;
	ask();
	play_wait(7);
	put_statement("SELECT 1"), SYNC;
	ask();
	MESSAGE('C', "BEGIN\0");
	finish_after(9);
	put_statement("BEGIN"), SYNC;
	ask();
	MESSAGE('C', "BEGIN\0"), READY;
	tell_after(3);
}

static void execute_and_complete(const char *statement, const char *command_tag)
{
	put_execute(statement), SYNC;
	ask();
	BOUND, put_message('C', command_tag, strlen(command_tag) + 1), READY;
	tell_after(1);
}

PLAYED(an_older_statement_takes_the_verb_of_its_reply, expect_ms(1, 1, 1, 1, 1, 1, 1);
       expect_settled(0); expect_kind(0, "UPDATE (unknown)"); expect_kind(1, "ROLLBACK");
       expect_kind(2, "COMMIT"); expect_kind(3, "SAVEPOINT"); expect_kind(4, "(unknown)");
       expect_kind(5, "(ping)"); expect_kind(6, "UPDATE (unknown)"); expect_count(unnamed, 6))
{
	play_adopt();
	execute_and_complete("a", "UPDATE 12345");
	execute_and_complete("commit", "ROLLBACK");
	execute_and_complete("commit", "COMMIT");
	execute_and_complete("b", "SAVEPOINT");
	execute_and_complete("c", "secret");
	put_execute("d"), SYNC;
	ask();
	MESSAGE('I', ""), READY;
	tell_after(1);
	/* An error shows no verb, but this statement has shown it before. */
	put_execute("a"), SYNC;
	ask();
	ERROR, READY;
	tell_after(1);
}

PLAYED(an_older_statement_is_timed_to_its_first_row, expect_ms(0, 5, 6, 7); expect_settled(0);
       expect_kind(0, "BEGIN"); expect_kind(1, "INSERT (unknown)"); expect_kind(2, "(unknown)");
       expect_count(errors, 1); expect_count(last_byte_sum_ns, (55 + 56 + 7) * PLAY_MS))
{
	play_adopt();
	put_execute("begin"), put_execute("a"), SYNC;
	ask();
	MESSAGE('C', "BEGIN\0"), ROW, ROW;
	tell_after(5);
	expect_count(in_flight, 0);
	ROW, MESSAGE('C', "INSERT 0 3\0"), READY;
	tell_after(50);
	put_execute("b"), SYNC;
	ask();
	ROW;
	tell_after(6);
	ERROR, READY;
	tell_after(50);
	put_execute("c"), SYNC;
	ask();
	ROW, MESSAGE('s', ""), READY;
	tell_after(7);
}

PLAYED(an_error_aborts_a_pipeline_up_to_its_sync, expect_ms(1, 3, 8); expect_settled(2);
       expect_count(errors, 1))
{
	play_adopt();
	for (int i = 0; i < 4; i++)
		put_execute("a");
	SYNC, put_execute("a"), SYNC;
	ask();
	BOUND, COMPLETE;
	tell_after(1);
	ERROR, READY;
	tell_after(2);
	finish_after(5);
}

PLAYED(a_commit_can_fail_at_the_sync, expect_ms(4, 2); expect_settled(0); expect_count(errors, 1))
{
	play_adopt();
	put_execute("a"), SYNC;
	ask();
	BOUND, COMPLETE, ERROR, READY;
	tell_after(4);
	query("END", 2);
}

static void upload(void)
{
	MESSAGE('G', "\0\0\0");
	tell_after(30);
	for (int i = 0; i < 3; i++) {
		play_wait(1000);
		MESSAGE('d', "1\tQ\n");
		ask();
		expect_count(in_flight, 0);
	}
	MESSAGE('c', "");
}

PLAYED(the_upload_of_a_copy_is_the_clients_time, expect_ms(35, 36, 30, 2); expect_settled(0);
       expect_kind(0, "COPY items"); expect_count(errors, 1))
{
	play_adopt();
	put_query("COPY items FROM STDIN");
	ask();
	upload();
	ask();
	finish_after(5);
	put_execute("copy"), SYNC;
	ask();
	upload(), SYNC;
	ask();
	finish_after(6);
	put_execute("copy"), SYNC;
	ask();
	MESSAGE('G', "\0\0\0"), ERROR;
	tell_after(30);
	MESSAGE('d', "late"), SYNC;
	ask();
	READY;
	tell_after(1);
	query("END", 2);
}

PLAYED(a_copy_out_begins_with_its_data, expect_ms(9); expect_settled(0);
       expect_count(last_byte_sum_ns, 59 * PLAY_MS))
{
	play_adopt();
	put_query("COPY items TO STDOUT");
	ask();
	MESSAGE('H', "\0\0\0"), MESSAGE('d', "1\n");
	tell_after(9);
	MESSAGE('d', "2\n"), MESSAGE('c', "");
	finish_after(50);
}

static void stream(void)
{
	for (int i = 0; i < 3; i++) {
		MESSAGE('d', "rwritten.flushed.applied.the time\0");
		ask();
		MESSAGE('d', "w and the log");
		tell_after(700);
	}
}

PLAYED(replication_holds_no_request, expect_ms(1, 2); expect_settled(0);
       expect_kind(1, "START_REPLICATION"))
{
	CLIENT(STARTUP);
	admit_after(1);
	put_query("START_REPLICATION 0/1000000 TIMELINE 1");
	ask();
	MESSAGE('W', "\0\0\0");
	tell_after(2);
	stream();
	play_close();
	play_adopt();
	MESSAGE('d', "rwritten.flushed.applied.the time\0");
	ask();
	SERVER("the rest of a message");
	stream();
	play_close();
}

PLAYED(an_idle_connection_may_only_take_its_leave, expect_count(requests, 0); expect_settled(0))
{
	play_adopt();
	MESSAGE('X', "");
	ask();
	play_close();
	play_adopt();
	MESSAGE('C', "Sa\0"), SYNC;
	ask();
	MESSAGE('3', ""), READY;
	tell_after(1);
	play_close();
}

PLAYED(a_name_is_forgotten_with_the_place, expect_ms(1, 2); expect_kind(1, "SELECT (unknown)"))
{
	play_adopt();
	put_names('P', "", "SELECT * FROM orders"), put_execute(""), SYNC;
	ask();
	finish_after(1);
	play_missed(LC_FROM_CLIENT, 40);
	put_execute(""), SYNC;
	ask();
	finish_after(2);
}

TEST(past_the_limit_requests_are_lost_and_the_rest_stay_paired)
{
	for (int syncs = 0; syncs < 2; syncs++) {
		play_reset();
		play_adopt();
		for (int i = 0; i < 2000; i++) {
			put_execute("a");
			if (syncs || i == 1999)
				SYNC;
		}
		ask();
		for (int i = 0; i < 2000; i++) {
			COMPLETE;
			if (syncs || i == 1999)
				READY;
		}
		tell_after(2);
		query("END", 9);
		expect_count(requests, LC_RING_ENTRIES + 2);
		expect_count(lost, 2000 - LC_RING_ENTRIES - 1);
		assert_int_equal(play.result.samples[LC_RING_ENTRIES + 1].latency_ns, 9 * PLAY_MS);
	}
}

static void put_random_rows(uint64_t *seed)
{
	uint8_t value[1500];

	for (unsigned rows = random_below(seed, 4); rows; rows--) {
		size_t length = random_below(seed, sizeof(value));

		fill_with_decoys(seed, value, length);
		put_message('D', value, length);
	}
}

/* A group is a Query, for -1, or that many Executes and a Sync. */
static void answer_group(uint64_t *seed, int executes, uint64_t *waited_ms)
{
	for (int left = executes < 0 ? 1 : executes; left--;) {
		unsigned ms = random_below(seed, 5), fails = !random_below(seed, 6);

		COLUMNS, NOTICE;
		tell_after(1);
		put_random_rows(seed);
		if (fails) {
			ERROR;
			foreseen.unanswered += (size_t)left;
			left = 0;
		} else {
			COMPLETE;
		}
		if (!left)
			READY;
		tell_after(ms);
		foresee(executes < 0 ? "DELETE carts" : "INSERT orders", *waited_ms += 1 + ms,
		        fails);
	}
	if (!executes) {
		MESSAGE('1', ""), READY;
		tell_after(0);
		foresee("(prepare)", *waited_ms, false);
	}
}

static void converse(uint64_t *seed)
{
	if (random_below(seed, 2)) {
		play_adopt();
	} else {
		CLIENT(STARTUP);
		admit_after(3);
		foresee("(login)", 3, false);
	}
	for (int batch = 0; batch < 8; batch++) {
		int groups[4], count = 1 + (int)random_below(seed, 4);
		uint64_t waited_ms = 0;

		for (int i = 0; i < count; i++) {
			groups[i] = (int)random_below(seed, 6) - 1;
			if (groups[i] < 0) {
				put_query("/* a */ delete from carts where id = 'b'");
				continue;
			}
			put_names('P', "a statement's long name", "INSERT INTO orders VALUES ($1)");
			for (int j = 0; j < groups[i]; j++)
				put_execute("a statement's long name");
			SYNC;
		}
		ask();
		for (int i = 0; i < count; i++)
			answer_group(seed, groups[i], &waited_ms);
	}
}

TEST(any_conversation_is_paired)
{
	check_conversations(200, converse);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_login_is_the_servers_share_of_its_exchanges),
		cmocka_unit_test(a_refused_login_is_an_error_and_a_missing_password_is_nothing),
		cmocka_unit_test(the_wait_for_encryption_goes_to_the_first_request),
		cmocka_unit_test(a_client_that_leaves_before_the_servers_consent_is_unanswered),
		cmocka_unit_test(
			a_first_message_that_came_with_the_handshake_is_told_by_its_answer),
		cmocka_unit_test(a_cancel_request_has_no_reply),
		cmocka_unit_test(a_notice_is_not_the_reply),
		cmocka_unit_test(a_kind_follows_its_statement_and_portal),
		cmocka_unit_test(a_parse_before_a_sync_is_a_request),
		cmocka_unit_test(a_parse_before_a_flush_is_a_request),
		cmocka_unit_test(a_parse_behind_an_execute_is_part_of_it),
		cmocka_unit_test(a_wait_is_not_counted_for_the_begin_before_it),
		cmocka_unit_test(an_older_statement_takes_the_verb_of_its_reply),
		cmocka_unit_test(an_older_statement_is_timed_to_its_first_row),
		cmocka_unit_test(an_error_aborts_a_pipeline_up_to_its_sync),
		cmocka_unit_test(a_commit_can_fail_at_the_sync),
		cmocka_unit_test(the_upload_of_a_copy_is_the_clients_time),
		cmocka_unit_test(a_copy_out_begins_with_its_data),
		cmocka_unit_test(replication_holds_no_request),
		cmocka_unit_test(an_idle_connection_may_only_take_its_leave),
		cmocka_unit_test(a_name_is_forgotten_with_the_place),
		cmocka_unit_test(past_the_limit_requests_are_lost_and_the_rest_stay_paired),
		cmocka_unit_test(any_conversation_is_paired),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

/* MySQL and MariaDB: which reply is whose. */
#include "played.h"
#include "wire.h"

#define QUERY   3
#define PREPARE 0x16

#define FILLER      "\0\0\0\1\x21\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0"
#define LOGIN       "\x05\xa2\0\0" FILLER "bob\0\0"
#define OK          "\0\0\0\2\0\0\0"
#define OK_AND_MORE "\0\0\0\x0a\0\0\0"
#define OK_AS_EOF   "\xfe\0\0\2\0\0\0"
#define END         "\xfe\0\0\2\0"
#define FAILURE     "\xff\x7a\x04#42S02no such table"
#define COLUMN      "\3def\0\0\0\1a\0\x0c"

static void greet_after(uint64_t ms)
{
	PACKET(0, "\x0a"
	          "5.5.5-10.11.6-MariaDB\0conn.scramble\0and the rest of it");
	tell_after(ms);
}

static void ok_after(uint8_t sequence, uint64_t ms)
{
	PACKET(sequence, OK);
	tell_after(ms);
}

static void ask_sql(uint8_t command, const char *sql)
{
	put_command(command, sql);
	ask();
}

static void query(const char *sql, uint64_t ms)
{
	ask_sql(QUERY, sql);
	ok_after(1, ms);
}

PLAYED(a_login_is_the_servers_share_of_its_exchanges, expect_ms(300 + 2 + 3 + 4, 5);
       expect_settled(0); expect_kind(0, "(login)"); expect_kind(1, "SET"))
{
	greet_after(300);
	play_wait(100);
	PACKET(1, LOGIN);
	ask();
	PACKET(2, "\xfe"
	          "caching_sha2_password\0salt");
	tell_after(2);
	expect_count(in_flight, 0);
	play_wait(100);
	PACKET(3, "\3SELECT a FROM password");
	ask();
	PACKET(4, "\1\3");
	tell_after(3);
	ok_after(5, 4);
	query("set names utf8", 5);
	ask_sql(1, "");
	play_close();
}

PLAYED(a_login_needs_no_greeting, expect_ms(6); expect_settled(0); expect_count(errors, 1))
{
	PACKET(2, "\x05\xaa\0\0" FILLER "bob\0\0");
	ask();
	PACKET(3, FAILURE);
	tell_after(6);
}

PLAYED(the_way_into_tls, assert_int_equal(play.conversation.carried_us, 300000);
       expect_count(requests, 0); expect_count(in_flight, 1);
       assert_true(play.conversation.first.flags & LC_HANDSHAKE))
{
	greet_after(300);
	PACKET(1, "\x05\xaa\0\0" FILLER);
	put("\x16\3\1\0\x20\1\0\0\x1c\3\3 the rest of a ClientHello", 37);
	ask();
}

PLAYED(compression_is_timed_by_turns, expect_ms(1, 7); expect_count(turns, 1))
{
	greet_after(0);
	PACKET(1, "\x25\xa2\0\0" FILLER "bob\0\0");
	ask();
	ok_after(2, 1);
	CLIENT("\x0d\0\0\0\0\0\0\x09\0\0\0\3SELECT 1");
	play_wait(7);
	SERVER("\x0b\0\0\1\0\0\0\7\0\0\1" OK);
}

PLAYED(results_end_with_or_without_eof, expect_ms(2, 3, 4, 5); expect_settled(0);
       expect_count(last_byte_sum_ns, (12 + 13 + 14 + 5) * PLAY_MS); expect_count(errors, 1))
{
	play_adopt();
	ask_sql(QUERY, "SELECT a FROM t");
	PACKET(1, "\1"), PACKET(2, COLUMN), PACKET(3, END), PACKET(4, "\0");
	tell_after(2);
	PACKET(5, "\xfb"), PACKET(6, END);
	tell_after(10);
	ask_sql(QUERY, "SELECT a FROM t");
	PACKET(1, "\1"), PACKET(2, COLUMN);
	tell_after(3);
	PACKET(3, OK_AS_EOF);
	tell_after(10);
	ask_sql(QUERY, "SELECT a FROM t");
	PACKET(1, "\1"), PACKET(2, COLUMN), PACKET(3, "\1x");
	tell_after(4);
	PACKET(4, FAILURE);
	tell_after(10);
	query("COMMIT", 5);
}

PLAYED(several_results_are_one_reply, expect_ms(2, 1); expect_settled(0);
       expect_count(last_byte_sum_ns, 33 * PLAY_MS); expect_kind(0, "CALL report"))
{
	play_adopt();
	ask_sql(QUERY, "CALL report('a')");
	PACKET(1, "\0\xfc\0\1\xfe\0\0\0\1\0\0\0\0\x0a\0\0\0");
	tell_after(2);
	PACKET(2, "\1"), PACKET(3, COLUMN), PACKET(4, "\xfe\0\0\x0a\0"),
		PACKET(5, "\xfe\0\0\x0a\0");
	tell_after(10);
	ok_after(6, 20);
	query("COMMIT", 1);
}

PLAYED(progress_is_not_the_reply, expect_ms(45); expect_settled(0); expect_count(errors, 0))
{
	play_adopt();
	ask_sql(QUERY, "ALTER TABLE t FORCE");
	PACKET(1, "\xff\xff\xff\1\1\2\0\0\0\4copy");
	tell_after(5);
	ok_after(2, 40);
}

PLAYED(prepared_statements, expect_ms(2, 3, 4, 5, 6, 6); expect_settled(0);
       expect_kind(0, "(prepare)"); expect_kind(1, "SELECT orders"); expect_kind(2, "FETCH");
       expect_kind(3, "(unknown)"); expect_kind(5, "DELETE carts"))
{
	play_adopt();
	ask_sql(PREPARE, "SELECT a FROM orders WHERE b = ?");
	PACKET(1, "\0\7\0\0\0\1\0\1\0\0\0\0"), PACKET(2, COLUMN), PACKET(3, END);
	PACKET(4, COLUMN), PACKET(5, END);
	tell_after(2);
	PACKET(0, "\x18\7\0\0\0\0\0a long value");
	ask();
	play_wait(100);
	PACKET(0, "\x17\7\0\0\0\1\1\0\0\0");
	ask();
	PACKET(1, "\1"), PACKET(2, COLUMN), PACKET(3, "\xfe\0\0\x42\0");
	tell_after(3);
	PACKET(0, "\x1c\7\0\0\0\1\0\0\0");
	ask();
	PACKET(1, "\0\0\1x"), PACKET(2, "\xfe\0\0\x82\0");
	tell_after(4);
	PACKET(0, "\x19\7\0\0\0");
	ask();
	play_wait(1000);
	PACKET(0, "\x17\6\0\0\0\0\1\0\0\0");
	ask();
	ok_after(1, 5);
	put_command(PREPARE, "DELETE FROM carts"), PACKET(0, "\x17\xff\xff\xff\xff\0\1\0\0\0");
	ask();
	PACKET(1, "\0\x08\0\0\0\0\0\0\0\0\0\0");
	ok_after(1, 6);
}

static void execute(uint8_t statement)
{
	const uint8_t body[] = {0x17, statement, 0, 0, 0, 0, 1, 0, 0, 0};

	put_packet(0, body, sizeof(body));
	ask();
}

PLAYED(an_older_statement_takes_what_its_reply_shows, expect_ms(1, 2, 3, 4, 5, 6);
       expect_settled(0); expect_kind(0, "SELECT (unknown)"); expect_kind(1, "UPDATE (unknown)");
       expect_kind(2, "INSERT (unknown)"); expect_kind(3, "INSERT (unknown)");
       expect_kind(4, "(unknown)"); expect_kind(5, "UPDATE (unknown)"); expect_count(unnamed, 5))
{
	play_adopt();
	execute(1);
	PACKET(1, "\1"), PACKET(2, COLUMN), PACKET(3, OK_AS_EOF);
	tell_after(1);
	execute(2); /* with LAST_INSERT_ID(7) */
	PACKET(1, "\0\1\7\2\0\0\0(Rows matched: 1  Changed: 1  Warnings: 0");
	tell_after(2);
	execute(3);
	PACKET(1, "\0\1\xfc\0\1\2\0\0\0");
	tell_after(3);
	execute(4);
	PACKET(1, "\0\2\0\2\0\0\0&Records: 2  Duplicates: 0  Warnings: 0");
	tell_after(4);
	execute(5);
	PACKET(1, "\0\1\0\2\0\0\0");
	tell_after(5);
	execute(2);
	PACKET(1, FAILURE);
	tell_after(6);
}

PLAYED(the_upload_of_a_file_is_the_clients_time, expect_ms(7, 1); expect_settled(0);
       expect_kind(0, "LOAD items"))
{
	play_adopt();
	ask_sql(QUERY, "LOAD DATA LOCAL INFILE '/secret' INTO TABLE items");
	PACKET(1, "\xfb/secret");
	tell_after(2);
	for (int i = 2; i < 300; i++) {
		play_wait(10);
		PACKET((uint8_t)i, "\3SELECT 1\n");
		ask();
	}
	PACKET(300 % 256, "");
	ask();
	ok_after(301 % 256, 5);
	query("COMMIT", 1);
}

PLAYED(other_commands, expect_ms(1, 2, 3, 4); expect_settled(0); expect_kind(0, "(ping)");
       expect_kind(1, "(command)"); expect_kind(3, "SELECT t"))
{
	play_adopt();
	ask_sql(0x0e, "");
	ok_after(1, 1);
	ask_sql(0x09, "");
	PACKET(1, "Uptime: 1");
	tell_after(2);
	ask_sql(0x04, "t");
	PACKET(1, COLUMN), PACKET(2, END);
	tell_after(3);
	PACKET(0, "\3\0\1SELECT a FROM t");
	ask();
	ok_after(1, 4);
}

PLAYED(replication_holds_no_request, expect_ms(1); expect_settled(0))
{
	play_adopt();
	query("SET @master_heartbeat_period = 1", 1);
	PACKET(0, "\x12\4\0\0\0\0\0\1\0\0\0");
	ask();
	for (int i = 0; i < 2; i++) {
		PACKET(1, "\0an event");
		tell_after(900);
		PACKET(0, "\xef\4\1\0\0\0\0\0\0log.000001");
		ask();
		if (!i) {
			play_close();
			play_adopt();
		}
	}
	play_close();
}

PLAYED(an_idle_connection_may_only_take_its_leave, expect_count(requests, 0); expect_settled(0))
{
	play_adopt();
	PACKET(0, "\x19\7\0\0\0");
	ask();
	play_close();
	play_adopt();
	ask_sql(1, "");
	play_close();
}

static void send_full_packet(enum lc_direction direction, uint8_t sequence, uint8_t first)
{
	const uint8_t start[] = {0xff, 0xff, 0xff, sequence, first, 'D', 'O', ' '};

	play_bytes(direction, start, sizeof(start));
	play_missed(direction, 0xffffff - 5);
	play_bytes(direction, "x", 1);
}

PLAYED(a_full_packet_goes_on_in_the_next, expect_ms(3, 1); expect_settled(0);
       expect_count(errors, 0); expect_count(last_byte_sum_ns, 14 * PLAY_MS))
{
	play_adopt();
	send_full_packet(LC_FROM_CLIENT, 0, QUERY);
	PACKET(1, "\3DO 2");
	ask();
	PACKET(2, "\1"), PACKET(3, COLUMN);
	tell_after(3);
	send_full_packet(LC_FROM_SERVER, 4, 0xfe);
	PACKET(5, FAILURE), PACKET(6, OK_AS_EOF);
	tell_after(10);
	query("COMMIT", 1);
}

/* Returns the next sequence number. */
static uint8_t put_random_result(uint64_t *seed, uint8_t sequence, bool eofs, bool more)
{
	const uint8_t end[] = {0xfe, 0, 0, more ? 0x0a : 2, 0, 0, 0};
	uint8_t row[600] = {0};

	if (random_below(seed, 2)) {
		put_packet(sequence, more ? OK_AND_MORE : OK, 7);
		return sequence + 1;
	}
	PACKET(sequence++, "\2"), PACKET(sequence++, COLUMN), PACKET(sequence++, COLUMN);
	if (eofs)
		put_packet(sequence++, end, 5);
	for (unsigned rows = random_below(seed, random_below(seed, 20) ? 5 : 300); rows; rows--) {
		size_t length = random_below(seed, rows < 5 ? sizeof(row) : 9);

		fill_with_decoys(seed, row + 1, length);
		put_packet(sequence++, row, length + 1);
	}
	put_packet(sequence, end, eofs ? 5 : 7);
	return sequence + 1;
}

static void converse(uint64_t *seed)
{
	bool eofs = random_below(seed, 2);

	if (random_below(seed, 2)) {
		play_adopt();
	} else {
		greet_after(2);
		PACKET(1, LOGIN);
		ask();
		ok_after(2, 1);
		foresee("(login)", 3, false);
	}
	for (int batch = 0; batch < 10; batch++) {
		unsigned count = 1 + random_below(seed, 3);
		uint64_t waited_ms = 0;

		for (unsigned i = 0; i < count; i++) {
			if (random_below(seed, 2))
				PACKET(0, "\x19\7\0\0\0");
			put_command(QUERY, "select 'a', `b` from `shop`.orders");
		}
		ask();
		while (count--) {
			unsigned ms = random_below(seed, 5), fails = !random_below(seed, 6);
			uint8_t sequence = 1;

			for (unsigned earlier = random_below(seed, 3); earlier; earlier--)
				sequence = put_random_result(seed, sequence, eofs, true);
			if (fails)
				PACKET(sequence, FAILURE);
			else
				put_random_result(seed, sequence, eofs, false);
			tell_after(ms);
			foresee("SELECT shop.orders", waited_ms += ms, fails);
		}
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
		cmocka_unit_test(a_login_needs_no_greeting),
		cmocka_unit_test(the_way_into_tls),
		cmocka_unit_test(compression_is_timed_by_turns),
		cmocka_unit_test(results_end_with_or_without_eof),
		cmocka_unit_test(several_results_are_one_reply),
		cmocka_unit_test(progress_is_not_the_reply),
		cmocka_unit_test(prepared_statements),
		cmocka_unit_test(an_older_statement_takes_what_its_reply_shows),
		cmocka_unit_test(the_upload_of_a_file_is_the_clients_time),
		cmocka_unit_test(other_commands),
		cmocka_unit_test(replication_holds_no_request),
		cmocka_unit_test(an_idle_connection_may_only_take_its_leave),
		cmocka_unit_test(a_full_packet_goes_on_in_the_next),
		cmocka_unit_test(any_conversation_is_paired),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Redis: which reply is whose. */
#include <stdio.h>

#include "played.h"
#include "protocols/redis/redis_commands.h"
#include "wire.h"

#define MESSAGE_PUSH "*3\r\n$7\r\nmessage\r\n$1\r\na\r\n$9\r\nsubscribe\r\n"
#define SUBSCRIBED   "*3\r\n$9\r\nsubscribe\r\n$1\r\na\r\n:1\r\n"

static void put_line(char type, size_t number)
{
	char line[32];

	put(line, (size_t)snprintf(line, sizeof(line), "%c%zu\r\n", type, number));
}

static void put_bulk(const void *bytes, size_t length)
{
	put_line('$', length);
	put(bytes, length);
	put_text("\r\n");
}

/* The words are parted by single spaces. */
static void put_words(const char *words)
{
	size_t count = 1;

	for (const char *at = words; *at; at++)
		count += *at == ' ';
	put_line('*', count);
	for (size_t length; count--; words += length + 1)
		put_bulk(words, length = strcspn(words, " "));
}

static void command(const char *words)
{
	put_words(words);
	ask();
}

static void reply(uint64_t ms, const char *text)
{
	put_text(text);
	tell_after(ms);
}

static void exchange(const char *words, uint64_t ms, const char *text)
{
	command(words);
	reply(ms, text);
}

PLAYED(a_pipeline_is_answered_in_order, expect_ms(10, 30, 30); expect_settled(0);
       expect_kind(0, "SET"); expect_kind(1, "GET"); expect_kind(2, "ZREMRANGEBYSCORE");
       expect_count(errors, 1))
{
	put_words("set key value");
	put_words("GeT key");
	command("zremrangebyscore key 0 1");
	reply(10, "+OK\r\n");
	reply(20, "$-1\r\n-WRONGTYPE Operation against a key\r\n");
}

PLAYED(a_long_reply_has_a_first_and_a_last_byte, expect_ms(5); expect_settled(0);
       expect_count(last_byte_sum_ns, 105 * PLAY_MS); expect_count(errors, 0))
{
	exchange("EXEC", 5, "*3\r\n-ERR within\r\n*-1\r\n$5\r\nab");
	reply(100, "\r\nc\r\n");
}

PLAYED(resp3_values_and_pushes, expect_ms(7, 3, 2); expect_settled(0); expect_count(errors, 1))
{
	command("HGETALL key");
	reply(3, ">2\r\n$10\r\ninvalidate\r\n*1\r\n$3\r\nkey\r\n|1\r\n+hits\r\n,0.5\r\n");
	reply(4, "%2\r\n+a\r\n~2\r\n#t\r\n_\r\n=7\r\ntxt:\r\n.\r\n|1\r\n+ttl\r\n:1\r\n(123\r\n");
	exchange("GET key", 3, "!8\r\nSYNTAX x\r\n");
	exchange("KEYS *", 2, "*0\r\n");
}

PLAYED(inline_commands, expect_ms(1, 3, 3, 4); expect_settled(0); expect_kind(0, "PING");
       expect_kind(1, "SET"); expect_kind(2, "(unknown)"); expect_kind(3, "GET"))
{
	CLIENT("PING\r\n");
	reply(1, "+PONG\r\n");
	CLIENT("\r\n  set a \"b c\"\n*0\r\nhunter2\r\n");
	reply(3, "+OK\r\n-ERR unknown command\r\n");
	CLIENT("client reply skip\r\nDEL a\r\n");
	play_wait(50);
	exchange("GET a", 4, "_\r\n");
}

PLAYED(only_a_command_becomes_a_kind, expect_kind(0, "(unknown)"); expect_kind(1, "(unknown)");
       expect_kind(2, "(unknown)"); expect_kind(3, "AUTH"); expect_kind(4, "JSON.GET"))
{
	exchange("correcthorse", 1, "-ERR\r\n");
	exchange("GEORADIUSBYMEMBER_RO_and_a_password", 1, "-ERR\r\n");
	exchange(" x", 1, "-ERR\r\n");
	exchange("AUTH hunter2", 1, "+OK\r\n");
	exchange("json.get key", 1, "$-1\r\n");
}

TEST(every_listed_command_is_found)
{
	for (size_t i = 0; i < sizeof(lc_redis_commands) / sizeof(*lc_redis_commands); i++) {
		const char *name = lc_redis_commands[i];

		if (strcmp(name, "SYNC") == 0 || strcmp(name, "PSYNC") == 0)
			continue;
		play_reset();
		exchange(name, 1, "-ERR\r\n");
		expect_kind(0, name);
	}
}

PLAYED(a_subscribers_messages_are_no_replies, expect_ms(2, 9, 6, 1, 3); expect_settled(0);
       expect_count(last_byte_sum_ns, 25 * PLAY_MS))
{
	put_words("SUBSCRIBE a b");
	command("PSUBSCRIBE c*");
	reply(2, SUBSCRIBED MESSAGE_PUSH);
	reply(4, SUBSCRIBED);
	reply(3, "*3\r\n$10\r\npsubscribe\r\n$2\r\nc*\r\n:3\r\n");
	reply(500, MESSAGE_PUSH);
	exchange("PING", 1,
	         MESSAGE_PUSH "*4\r\n$8\r\npmessage\r\n$1\r\na\r\n$1\r\na\r\n$0\r\n\r\n");
	reply(5, "*2\r\n$4\r\npong\r\n$0\r\n\r\n");
	exchange("UNSUBSCRIBE", 1,
	         "*3\r\n$11\r\nunsubscribe\r\n$1\r\na\r\n:1\r\n"
	         "*3\r\n$11\r\nunsubscribe\r\n$1\r\nb\r\n:0\r\n");
	exchange("LRANGE list 0 2", 3, MESSAGE_PUSH);
}

PLAYED(a_resp3_subscriber_may_ask_anything, expect_ms(2, 8); expect_settled(0))
{
	exchange("SUBSCRIBE a", 2, ">3\r\n$9\r\nsubscribe\r\n$1\r\na\r\n:1\r\n");
	exchange("GET key", 3, ">3\r\n$7\r\nmessage\r\n$1\r\na\r\n$1\r\nb\r\n");
	reply(5, "_\r\n");
}

PLAYED(a_monitors_lines_are_no_replies, expect_ms(1, 9); expect_settled(0))
{
	exchange("MONITOR", 1, "+OK\r\n+1700000000.1 [0 lua] \"get\"\r\n");
	exchange("RESET", 4, "+1700000000.2 [0 lua] \"get\"\r\n");
	reply(5, "+RESET\r\n");
}

PLAYED(replies_can_be_switched_off, expect_ms(2, 3, 4); expect_settled(0); expect_kind(0, "CLIENT");
       expect_kind(1, "GET"))
{
	command("CLIENT REPLY OFF");
	command("SET a 1");
	play_wait(100);
	exchange("client reply on", 2, "+OK\r\n");
	command("CLIENT REPLY SKIP");
	command("SET a 2");
	play_wait(100);
	exchange("GET a", 3, "$1\r\n2\r\n");
	exchange("CLIENT", 4, "-ERR wrong number of arguments\r\n");
}

PLAYED(blocking_commands_are_set_aside, expect_ms(5000, 5000, 900, 1, 2, 3, 4, 5);
       expect_count(aside, 3); expect_settled(0))
{
	put_words("BLPOP jobs 5");
	command("PING");
	expect_count(in_flight, 0);
	reply(5000, "*-1\r\n+PONG\r\n");
	exchange("XREADGROUP GROUP g c COUNT 1 block 900 STREAMS s >", 900, "*-1\r\n");
	exchange("XREAD STREAMS block 0", 1, "*-1\r\n");
	exchange("MULTI", 2, "+OK\r\n");
	exchange("BLPOP jobs 5", 3, "+QUEUED\r\n");
	exchange("EXEC", 4, "*1\r\n*-1\r\n");
	exchange("XREAD", 5, "-ERR\r\n");
	command("BZPOPMIN jobs 0");
	play_close();
}

PLAYED(replication_holds_no_request, expect_ms(1, 2); expect_settled(0))
{
	exchange("PING", 1, "+PONG\r\n");
	put_words("REPLCONF capa eof");
	command("PSYNC ? -1");
	reply(2, "+OK\r\n");
	reply(5000, "\n\n+FULLRESYNC abc 0\r\n$EOF:mark\r\nREDIS0010\xfa\x09mark");
	exchange("REPLCONF ACK 0", 900, "*1\r\n$4\r\nping\r\n");
	play_close();
	play_adopt();
	exchange("REPLCONF ACK 14", 900, "lue\r\n*1\r\n$4\r\nping\r\n");
	command("REPLCONF ACK 28");
	play_close();
}

PLAYED(an_older_connection_is_picked_up, expect_ms(4, 6); expect_settled(0))
{
	play_adopt();
	reply(1, "the end of a value\r\n");
	exchange("GET a", 4, "$-1\r\n");
	reply(1, ":1\r\n");
	exchange("GET a", 6, "$-1\r\n");
	command("QUIT");
	play_close();
}

PLAYED(commands_that_are_never_answered_do_not_pile_up, expect_count(requests, 0);
       assert_in_range(play.result.in_flight, 0, 1))
{
	play_adopt();
	for (int i = 0; i < 3; i++) {
		command("INCR a");
		play_wait(300);
	}
}

TEST(other_text_protocols_are_left_to_turns)
{
	static const char *const exchanges[][2] = {
		{"set key 0 0 5\r\nhello\r\n", "STORED\r\n"},
		{"PING\r\n", "PONG\r\n"},
		{"wait 5ms\n", "done\n"},
	};

	for (size_t i = 0; i < 3; i++) {
		play_reset();
		put_text(exchanges[i][0]);
		ask();
		reply(7, exchanges[i][1]);
		expect_ms(7);
		expect_count(turns, 1);
		expect_count(aside, 0);
	}
}

TEST(past_the_limit_requests_are_lost_and_the_rest_stay_paired)
{
	play_reset();
	for (int i = 0; i < 2000; i++)
		put_words("INCR a");
	ask();
	for (int i = 0; i < 2000; i++)
		put_text(":1\r\n");
	tell_after(2);
	exchange("GET a", 9, "$-1\r\n");
	expect_count(requests, LC_RING_ENTRIES + 2);
	expect_count(lost, 2000 - LC_RING_ENTRIES - 1);
	assert_int_equal(play.result.samples[LC_RING_ENTRIES + 1].latency_ns, 9 * PLAY_MS);
}

static void put_random_bulk(uint64_t *seed)
{
	uint8_t value[1500];
	size_t length = random_below(seed, random_below(seed, 8) ? 12 : sizeof(value));

	fill_with_decoys(seed, value, length);
	put_bulk(value, length);
}

static void put_random_values(uint64_t *seed, unsigned count)
{
	static const char *const simple[] = {"+OK\r\n", ":-12\r\n", "$-1\r\n",  "*-1\r\n",
	                                     "_\r\n",   "#f\r\n",   ",1e3\r\n", "+\r\n"};

	for (; count; count--) {
		unsigned choice = random_below(seed, 14), elements = random_below(seed, 5);

		if (choice < 8) {
			put_text(simple[choice]);
		} else if (choice < 11) {
			put_random_bulk(seed);
		} else {
			put_line("*~%"[choice - 11], elements);
			count += elements << (choice == 13);
		}
	}
}

static void converse(uint64_t *seed)
{
	static const char *const names[] = {"GET", "HSET", "EVALSHA_RO", "GEORADIUSBYMEMBER_RO"};

	if (random_below(seed, 2))
		play_adopt();
	for (int batch = 0; batch < 8; batch++) {
		unsigned count = 1 + random_below(seed, 20), name = random_below(seed, 4);
		uint64_t waited_ms = 0;

		for (unsigned i = 0; i < count; i++) {
			unsigned arguments = random_below(seed, 12);

			put_line('*', arguments + 1);
			put_bulk(names[name], strlen(names[name]));
			while (arguments--)
				put_random_bulk(seed);
		}
		ask();
		while (count--) {
			unsigned ms = random_below(seed, 5), fails = !random_below(seed, 6);

			if (!random_below(seed, 5)) {
				put_text(">2\r\n");
				put_random_values(seed, 2);
				tell_after(1);
				waited_ms++;
			}
			if (fails)
				put_text("-ERR no\r\n");
			else
				put_random_values(seed, 1);
			tell_after(ms);
			foresee(names[name], waited_ms += ms, fails);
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
		cmocka_unit_test(a_pipeline_is_answered_in_order),
		cmocka_unit_test(a_long_reply_has_a_first_and_a_last_byte),
		cmocka_unit_test(resp3_values_and_pushes),
		cmocka_unit_test(inline_commands),
		cmocka_unit_test(only_a_command_becomes_a_kind),
		cmocka_unit_test(every_listed_command_is_found),
		cmocka_unit_test(a_subscribers_messages_are_no_replies),
		cmocka_unit_test(a_resp3_subscriber_may_ask_anything),
		cmocka_unit_test(a_monitors_lines_are_no_replies),
		cmocka_unit_test(replies_can_be_switched_off),
		cmocka_unit_test(blocking_commands_are_set_aside),
		cmocka_unit_test(replication_holds_no_request),
		cmocka_unit_test(an_older_connection_is_picked_up),
		cmocka_unit_test(commands_that_are_never_answered_do_not_pile_up),
		cmocka_unit_test(other_text_protocols_are_left_to_turns),
		cmocka_unit_test(past_the_limit_requests_are_lost_and_the_rest_stay_paired),
		cmocka_unit_test(any_conversation_is_paired),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Kinds and clients, from the kernel's half through the loader's. */
#include <pthread.h>
#include <stdlib.h>

#include "kernel/kinds_table.h"
#include "kinds_fixture.h"
#include "seeded.h"

#define RULES(...)                                                                                 \
	do {                                                                                       \
		const struct rule rules[] = {__VA_ARGS__};                                         \
		use_rules(rules, ARRAY_SIZE(rules));                                               \
	} while (0)
#define ROUTE(text)  ((struct rule){LC_RULE_ROUTE, 0, text})
#define IGNORE(text) ((struct rule){LC_RULE_IGNORE, 0, text})
#define SELECT(text) ((struct rule){LC_RULE_SELECT, 0, text})
#define KINDS(name)  cmocka_unit_test_setup_teardown(name, set_up, tear_down)

static _Thread_local struct lc_input input;
static struct group_table *table;
static struct part_list rows;
static uint64_t now_ns, seed;
static uint32_t slot;

static int set_up(void **state __attribute__((unused)))
{
	memset(&maps, 0, sizeof(maps));
	maps.settings = (struct lc_kinds_settings){
		LC_MAX_CELLS / LC_GROUP_WAYS, STRIPES, PLACES, true, true, false,
	};
	seed = 1;
	slot = 0;
	for (size_t i = 0; i < ARRAY_SIZE(maps.accounts); i++)
		for (size_t word = 0; word < LC_GROUP_WORDS; word++)
			maps.accounts[i].secret[word] = random_bits(&seed);
	table = group_table_new(&(struct group_memory){maps.settings, maps.accounts, maps.buckets,
	                                               maps.names, maps.counts});
	return !table;
}

static int tear_down(void **state __attribute__((unused)))
{
	group_table_free(table);
	return 0;
}

static void use_rules(const struct rule *rules, size_t count)
{
	struct reason why;

	for (size_t i = 0; i < count; i++)
		assert_true(rule_check(&rules[i], &why));
	assert_true(rules_compile(rules, count, 80, &maps.sets[0]));
	maps.accounts[0].rules = (random_bits(&seed) | 1) * LC_RULE_SETS;
}

static struct lc_request begin(const char *kind, __u16 flags)
{
	struct lc_request request = {.flags = flags};

	set_text(&input, kind, strlen(kind));
	kinds_classify(slot, &input, &request);
	return request;
}

static void answer(struct lc_request request, uint64_t latency_ns)
{
	struct lc_sample sample = {latency_ns, .kind = request.kind, .flags = request.flags};

	stripe++;
	kinds_sample(slot, &input, &sample);
}

static void ask(const char *kind, int times)
{
	while (times--)
		answer(begin(kind, 0), 1000);
}

static void ask_numbered(const char *prefix, int from, int count, int times)
{
	char kind[64];

	for (int i = from; i < from + count; i++) {
		snprintf(kind, sizeof(kind), "%s%x", prefix, i);
		ask(kind, times);
	}
}

static bool is_aside(const char *kind, __u16 flags)
{
	return begin(kind, flags).flags & LC_ASIDE;
}

/* Ends an interval, and returns its requests. */
static uint64_t read_rows(enum lc_group_type type)
{
	uint64_t requests = 0;

	now_ns += NS_PER_S;
	rows = group_table_read(table, lc_account_of(slot, type), now_ns);
	for (size_t i = 0; i < rows.count; i++)
		requests += rows.items[i].requests;
	return requests;
}

static struct part_row row_of(const char *name)
{
	struct part_row sum = {0};

	for (size_t i = 0; i < rows.count; i++) {
		if (strcmp(rows.items[i].name, name) == 0) {
			uint64_t earlier = sum.requests;

			sum = rows.items[i];
			sum.requests += earlier;
		}
	}
	return sum;
}

static bool names_hold(const char *text)
{
	return memmem(maps.names, sizeof(maps.names), text, strlen(text));
}

TEST(a_kind_has_its_waits_and_last_bytes_without_a_reply_in_the_interval)
{
	struct lc_request search = begin("GET /search", 0), export = begin("GET /export", 0);
	struct lc_sample given_up = {.latency_ns = 2 * NS_PER_S, .kind = search.kind};

	answer(export, 78 * NS_PER_MS);
	assert_int_equal(read_rows(LC_GROUP_KIND), 1);
	assert_int_equal(row_of("GET /export").last_byte.samples, 0);

	for (int i = 0; i < 5000; i++, stripe++)
		kinds_unanswered(slot, &input, &given_up);
	input.now_ns = export.start_ns + 613 * NS_PER_MS;
	kinds_last_byte(slot, &input, &export);
	assert_int_equal(read_rows(LC_GROUP_KIND), 0);
	assert_int_equal(row_of("GET /search").unanswered.samples, 5000);
	assert_int_equal(row_of("GET /search").unanswered.sum_ns, 10000 * NS_PER_S);
	assert_int_equal(row_of("GET /export").last_byte.samples, 1);
	assert_int_equal(row_of("GET /export").last_byte.sum_ns, 613 * NS_PER_MS);

	/* The sum wraps several times. */
	given_up.latency_ns = LC_TALLY_SUM_MASK / 3;
	for (int i = 0; i < 10; i++) {
		kinds_unanswered(slot, &input, &given_up);
		read_rows(LC_GROUP_KIND);
		assert_int_equal(row_of("GET /search").unanswered.sum_ns, given_up.latency_ns);
	}
}

TEST(a_row_has_its_own_interval)
{
	struct lc_request request = begin("SET", 0);

	answer(request, 3000);
	answer(begin("SET", 0), 5000);
	kinds_error(slot, &input, request.kind, 0);
	answer(begin("(turn)", LC_TURN), 7);
	answer(begin("", 0), 1);
	assert_int_equal(read_rows(LC_GROUP_KIND), 4);
	assert_int_equal(row_of("SET").sum_ns, 8000);
	assert_int_equal(row_of("SET").max_ns, 5000);
	assert_int_equal(row_of("SET").errors, 1);
	assert_int_equal(row_of("SET").turns, 0);
	assert_int_equal(row_of("(turn)").turns, 1);
	assert_int_equal(row_of(PART_OTHER).requests, 1);
	ask("SET", 1000);
	assert_int_equal(read_rows(LC_GROUP_KIND), 1000);
	assert_int_equal(rows.count, 1);
	assert_int_equal(row_of("SET").sum_ns, 1000000);
	assert_int_equal(row_of("SET").max_ns, 1000);
	assert_int_equal(row_of("SET").errors, 0);
}

TEST(every_length_is_a_kind_and_nothing_behind_it_is_kept)
{
	char kind[LC_KIND_BYTES] = "";

	for (size_t length = 1; length < LC_KIND_BYTES; length++) {
		kind[length - 1] = 'a';
		ask(kind, 2);
	}
	read_rows(LC_GROUP_KIND);
	assert_int_equal(rows.count, LC_KIND_BYTES - 1);
	assert_int_equal(row_of(kind).requests, 2);
	assert_false(names_hold("~"));
}

TEST(routes_name_paths_and_keep_their_parts_out)
{
	RULES(ROUTE("/users/me/posts"), ROUTE("/users/:name/posts"), ROUTE("/static/*"),
	      ROUTE("/a/{b}/*/c"), SELECT("GET /users/:name/*"));
	ask("GET /users/secret/posts", 1);
	ask("GET /users/*/posts/", 1);
	ask("PUT /users/secret/posts", 1);
	ask("GET /users/me/posts", 1);
	ask("GET /users//posts", 1);
	ask("GET /users/ann/postscript", 1);
	ask("GET /static/secret/file.css", 1);
	ask("GET /a/secret/secret/c", 1);
	assert_int_equal(read_rows(LC_GROUP_KIND), 8);
	assert_int_equal(row_of("GET /users/:name/posts").requests, 2);
	assert_int_equal(rows.count, 7);
	assert_int_equal(row_of("GET /static/*").requests, 1);
	assert_int_equal(row_of("GET /a/{b}/*/c").requests, 1);
	assert_false(names_hold("secret"));
	assert_false(is_aside("GET /users/bob/posts", 0));
	assert_true(is_aside("GET /users/me/posts", 0));
}

TEST(ignoring_beats_selecting_which_beats_the_protocol)
{
	assert_true(is_aside("BLPOP", LC_ASIDE));
	RULES(IGNORE("/health"), {LC_RULE_IGNORE, 80, "PING"}, {LC_RULE_IGNORE, 81, "GET"});
	assert_true(is_aside("HEAD /health", 0));
	assert_false(is_aside("GET /healthy", 0));
	assert_true(is_aside("PING", 0));
	assert_false(is_aside("GET", 0));
	assert_true(is_aside("BLPOP", LC_ASIDE));
	RULES(SELECT("B*"), SELECT("PING"), IGNORE("*MOVE"));
	for (int i = 0; i < 2; i++) {
		assert_false(is_aside("BLPOP", LC_ASIDE));
		assert_false(is_aside("PING", 0));
		assert_true(is_aside("BLMOVE", 0));
		assert_true(is_aside("GET", 0));
		assert_true(is_aside("", 0));
	}
	ask("GET", 1);
	assert_int_equal(read_rows(LC_GROUP_KIND), 1);
	assert_int_equal(row_of("GET").requests, 1);
}

TEST(patterns_that_cannot_work_are_refused)
{
	const struct rule bad[] = {
		ROUTE(""),       ROUTE("users/:x"),   ROUTE("/a*"),     ROUTE("/a/2024/:x"),
		ROUTE("GET /a"), SELECT("GET /a/12"), SELECT("/a?b=1"), IGNORE("/me@example"),
		IGNORE("a\nb"),  IGNORE("/oauth2cb"),
	};
	struct rule many[MAX_RULES];
	char longest[MAX_PATTERN_BYTES + 1] = "";
	struct reason why;

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_false(rule_check(&bad[i], &why));
	memset(longest, 'a', MAX_PATTERN_BYTES);
	for (size_t i = 0; i < MAX_RULES; i++)
		many[i] = SELECT(longest);
	assert_true(rules_compile(many, 33, 0, &maps.sets[0]));
	assert_false(rules_compile(many, 34, 0, &maps.sets[0]));
}

static void random_text(char *text, const char *start, size_t most)
{
	text = stpcpy(text, start);
	for (uint64_t i = random_bits(&seed) % most; i--;)
		*text++ = "aab//*:"[random_bits(&seed) % 7];
	*text = '\0';
}

TEST(the_matcher_agrees_with_fnmatch)
{
	for (int round = 0; round < 5000; round++) {
		char patterns[4][16], kind[200];
		struct rule rules[4];
		struct reason why;
		size_t count = 0;

		for (size_t i = 0; i < 4; i++) {
			random_text(patterns[i], i % 2 ? "/" : "*", 7);
			rules[count] = (struct rule){1 + random_bits(&seed) % 3, 0, patterns[i]};
			count += rule_check(&rules[count], &why);
		}
		use_rules(rules, count);
		for (int i = 0; i < 10; i++) {
			random_text(kind, i % 5 ? "GET /" : "", i ? 8 : 150);
			if (!agrees(rules, count, kind))
				fail_msg("round %d: %s", round, kind);
		}
	}
}

TEST(a_scanner_pushes_nothing_out)
{
	ask_numbered("GET /real", 0, 100, 3);
	ask("GET /once", 1);
	read_rows(LC_GROUP_KIND);
	for (int second = 0; second < 20; second++) {
		ask_numbered("GET /scan", second * 50000, 50000, 1);
		ask_numbered("GET /real", second, 1, 1);
		ask("GET /during", second < 10 ? 0 : 5);
		assert_int_equal(read_rows(LC_GROUP_KIND), second < 10 ? 50001 : 50006);
		assert_in_range(row_of("GET /during").requests, second < 10 ? 0 : 4, 5);
		assert_in_range(rows.count, 1, LC_FREELY_ADMITTED + 3);
	}
	assert_int_equal(row_of("GET /during").requests, 5);
	ask_numbered("GET /later", 0, 200, 1);
	ask_numbered("GET /scan", 2000000, 5000, 1);
	ask_numbered("GET /real", 0, 100, 1);
	ask("GET /once", 1);
	read_rows(LC_GROUP_KIND);
	for (int i = 0; i < 200; i++) {
		char kind[32];

		snprintf(kind, sizeof(kind), "GET /%s%x", i % 2 ? "real" : "later",
		         i % 2 ? i / 2 : i);
		assert_int_equal(row_of(kind).requests, 1);
	}
	assert_int_equal(row_of("GET /once").requests, 1);
}

TEST(a_scanner_that_repeats_itself_leaves_room_too)
{
	ask_numbered("GET /scan", 0, 20000, 3);
	ask("GET /new", 50);
	assert_int_equal(read_rows(LC_GROUP_KIND), 60050);
	assert_int_equal(row_of("GET /new").requests, 47);
}

TEST(scanned_services_leave_room_for_another)
{
	for (int second = 0; second < 4; second++) {
		for (slot = 1; slot < SERVICES; slot++) {
			ask_numbered("GET /scan", second * 3000, 3000, 1);
			assert_int_equal(read_rows(LC_GROUP_KIND), 3000);
		}
	}
	slot = 0;
	ask_numbered("GET /real", 0, 100, 10);
	read_rows(LC_GROUP_KIND);
	assert_in_range(rows.count, 95, 101);
}

TEST(a_reply_after_its_cell_has_gone_is_other)
{
	struct lc_request request = begin("GET /poll", 0);

	read_rows(LC_GROUP_KIND);
	now_ns += GROUP_EXPIRY_NS;
	read_rows(LC_GROUP_KIND);
	read_rows(LC_GROUP_KIND);
	assert_false(names_hold("poll"));
	answer(request, 1);
	ask("GET /next", 1);
	assert_int_equal(read_rows(LC_GROUP_KIND), 2);
	assert_int_equal(row_of(PART_OTHER).requests, 1);
}

TEST(a_slots_next_service_starts_empty)
{
	for (int i = 0; i < 20; i++) {
		ask_numbered("GET /old", i * 2000, 2000, 1);
		group_table_release(table, 0, now_ns);
		assert_int_equal(read_rows(LC_GROUP_KIND), 0);
	}
	ask("GET /new", 1);
	assert_int_equal(read_rows(LC_GROUP_KIND), 1);
	assert_int_equal(row_of("GET /new").requests, 1);
	assert_false(names_hold("old"));
}

TEST(clients_are_bounded_alike)
{
	maps.settings.counts_clients = true;
	memcpy(input.peer, "\xfd\0\0\0\0\0\0\0\0\0\0\0\0\0\0\1", sizeof(input.peer));
	ask("GET", 2);
	answer(begin("BLPOP", LC_ASIDE), 1);
	kinds_error(slot, &input, 0, 0);
	kinds_error(slot, &input, 0, LC_ASIDE);
	memcpy(input.peer, "\0\0\0\0\0\0\0\0\0\0\xff\xff\x0a\0\0\1", sizeof(input.peer));
	for (int i = 0; i < 50000; i++, input.peer[3] += 256)
		ask("GET", 1);
	assert_int_equal(read_rows(LC_GROUP_CLIENT), 50002);
	assert_int_equal(rows.count, LC_FREELY_ADMITTED + 1);
	assert_int_equal(row_of("fd00::1").requests, 2);
	assert_int_equal(row_of("fd00::1").errors, 1);
	assert_int_equal(row_of("10.0.0.1").requests, 1);
}

static void *ask_a_lot(void *done)
{
	for (int i = 0; i < 200; i++)
		ask_numbered("GET /", 0, 500, 1);
	__atomic_fetch_add((int *)done, 1, __ATOMIC_SEQ_CST);
	return NULL;
}

TEST(a_reader_sees_whole_replies_while_others_write)
{
	pthread_t threads[2];
	uint64_t requests = 0;
	int done = 0;

	for (size_t i = 0; i < 2; i++)
		assert_int_equal(pthread_create(&threads[i], NULL, ask_a_lot, &done), 0);
	for (bool last = false; !last;) {
		last = __atomic_load_n(&done, __ATOMIC_SEQ_CST) == 2;
		rows = group_table_read(table, 0, now_ns);
		for (size_t i = 0; i < rows.count; i++) {
			assert_int_equal(rows.items[i].sum_ns, rows.items[i].requests * 1000);
			requests += rows.items[i].requests;
		}
	}
	for (size_t i = 0; i < 2; i++)
		pthread_join(threads[i], NULL);
	assert_int_equal(requests, 200000);
	assert_int_equal(maps.accounts[0].held, 500);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		KINDS(a_row_has_its_own_interval),
		KINDS(a_kind_has_its_waits_and_last_bytes_without_a_reply_in_the_interval),
		KINDS(every_length_is_a_kind_and_nothing_behind_it_is_kept),
		KINDS(routes_name_paths_and_keep_their_parts_out),
		KINDS(ignoring_beats_selecting_which_beats_the_protocol),
		KINDS(patterns_that_cannot_work_are_refused),
		KINDS(the_matcher_agrees_with_fnmatch),
		KINDS(a_scanner_pushes_nothing_out),
		KINDS(a_scanner_that_repeats_itself_leaves_room_too),
		KINDS(scanned_services_leave_room_for_another),
		KINDS(a_reply_after_its_cell_has_gone_is_other),
		KINDS(a_slots_next_service_starts_empty),
		KINDS(clients_are_bounded_alike),
		KINDS(a_reader_sees_whole_replies_while_others_write),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

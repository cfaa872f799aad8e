#include "output_fixture.h"

#include "output/readable.h"
#include "output/rows.h"

static const char *text_as(const struct row_layout *layout, struct service_row *rows, size_t count)
{
	static char copy[8192];
	struct snapshot snapshot = snapshot_of(rows, count);
	char *text = count ? rows_text(layout, &snapshot) : rows_header(layout);

	assert_non_null(text);
	snprintf(copy, sizeof(copy), "%s", text);
	free(text);
	return copy;
}

static const char *text_of(enum row_style style, struct service_row row)
{
	struct row_layout layout = rows_layout(style);

	return text_as(&layout, &row, 1);
}

static struct row_layout with_parts(enum row_style style, size_t top)
{
	struct row_layout layout = rows_layout(style);

	layout.by[PART_KIND] = layout.by[PART_CLIENT] = true;
	layout.top = top;
	return layout;
}

static const char *named(enum row_style style, const char *name)
{
	struct service_row row = busy_row();

	snprintf(row.name, sizeof(row.name), "%s", name);
	return text_of(style, row);
}

static void json_has_every_field(void **state)
{
	(void)state;
	assert_string_equal(
		text_of(ROWS_JSON, full_row()),
		"{\"time\":\"2023-11-14T22:13:20.250Z\",\"service\":\"redis-server\",\"port\":6379,"
		"\"side\":\"server\",\"requests\":200,\"rate\":100.000,\"mean_us\":2500.000,"
		"\"p50_us\":2000.000,\"p90_us\":4000.000,\"p99_us\":9000.000,\"max_us\":12000.000,"
		"\"forecast_us\":3000.000,\"level_us\":3250.000,\"trend_us\":-250.000,"
		"\"state\":\"steady\",\"in_flight\":7,\"gate\":\"shedding\","
		"\"requests_total\":1000,\"admitted_total\":40,\"refused_total\":13,"
		"\"unanswered_total\":2,\"lost_total\":0,\"netns\":null,"
		"\"threshold_us\":5000.000,\"protocol\":\"redis\",\"turns\":10,\"errors\":4,"
		"\"last_byte_us\":2700.000,\"kind\":null,\"client\":null,\"queue_us\":1500.000,"
		"\"overflows_total\":17,\"outlook_us\":2800.000,\"capacity\":110.000,"
		"\"saturates_in_s\":6.250,\"cause\":\"load\",\"address\":\"::1\","
		"\"container\":\"cache\",\"listening\":true,\"shed_requests_total\":19,"
		"\"status\":\"slow\",\"unanswered\":3,\"unanswered_wait_us\":2000000.000,"
		"\"in_flight_us\":1750.000}\n");
}

static void what_does_not_exist_is_never_zero(void **state)
{
	(void)state;
	assert_string_equal(text_of(ROWS_CSV, idle_row(1, 80)),
	                    "2023-11-14T22:13:20.250Z,,80,server,0,0.000,,,,,,,,,idle,0,open,"
	                    "0,0,0,0,0,,,,0,,,,,,,,,,,,,,,,0,,\n");
	assert_int_equal(occurrences(text_of(ROWS_JSON, idle_row(1, 80)), "_us\":null"), 14);
	assert_int_equal(occurrences(text_of(ROWS_TABLE, idle_row(1, 80)), " -"), 6);
}

static void errors_exist_only_where_a_reply_was_decoded(void **state)
{
	struct service_row row = full_row();

	(void)state;
	row.errors = 0;
	assert_has(text_of(ROWS_JSON, row), "\"errors\":0,");
	row.turns = row.requests;
	assert_has(text_of(ROWS_JSON, row), "\"turns\":200,\"errors\":null,");
}

static void parts_follow_their_service_by_time_taken(void **state)
{
	struct row_layout layout = with_parts(ROWS_CSV, 1);
	struct service_row row = full_row();
	struct snapshot snapshot = snapshot_of(&row, 1);

	(void)state;
	assert_string_equal(
		strchr(text_as(&layout, &row, 1), '\n') + 1,
		"2023-11-14T22:13:20.250Z,redis-server,6379,server,40,20.000,7500.000,,,,12000.000,"
		",,,,,,,,,,,,,,0,1,,SET,,,,,,,,::1,cache,,,,0,,\n"
		"2023-11-14T22:13:20.250Z,redis-server,6379,server,160,80.000,1250.000,,,,6000.000,"
		",,,,,,,,,,,,,,10,3,,(other),,,,,,,,::1,cache,,,,0,,\n"
		"2023-11-14T22:13:20.250Z,redis-server,6379,server,200,100.000,2500.000,,,,,"
		",,,,,,,,,,,,,,10,4,,,10.0.0.7,,,,,,,::1,cache,,,,0,,\n");
	assert_int_equal(rows_count(&layout, &snapshot), 4);
	assert_int_equal(occurrences(text_of(ROWS_CSV, row), "\n"), 1);
}

static void parts_rank_by_unanswered_waits_and_last_bytes_too(void **state)
{
	const struct part_row kinds[] = {
		{"quick", 1, .sum_ns = 81 * NS_PER_MS, .last_byte = {1, 81 * NS_PER_MS}},
		{"streamed", 1, .sum_ns = 78 * NS_PER_MS, .last_byte = {1, 613 * NS_PER_MS}},
		{"abandoned", .unanswered = {2, 4 * NS_PER_S}},
	};
	struct row_layout layout = with_parts(ROWS_JSON, 20);
	struct service_row row = busy_row();
	const char *text;

	(void)state;
	row.parts[PART_KIND] = (struct part_list){kinds, ARRAY_SIZE(kinds)};
	text = text_as(&layout, &row, 1);
	assert_has(text, "\"last_byte_us\":613000.000,\"kind\":\"streamed\"");
	assert_has(text, "\"unanswered\":2,\"unanswered_wait_us\":2000000.000");
	assert_true(strstr(text, "abandoned") < strstr(text, "streamed"));
	assert_true(strstr(text, "streamed") < strstr(text, "quick"));
	layout.style = ROWS_TABLE;
	row.outlook.status = STATUS_TIMING_OUT;
	assert_has(text_as(&layout, &row, 1), " 6379 timing out      - 2.50ms");
	assert_has(text_as(&layout, &row, 1), " 0 no-reply=2\n");
}

static void the_name_of_a_part_stays_text(void **state)
{
	struct part_row kinds[] = {{"=a\n\"\x9b", 1, .sum_ns = 9},
	                           {"=a\r\"\xff", 2, .sum_ns = 9},
	                           {"", 4, .sum_ns = 9},
	                           {.requests = 8}};
	struct service_row row = busy_row();
	struct row_layout layout = with_parts(ROWS_JSON, 20);

	(void)state;
	memset(kinds[3].name, '\033', PART_NAME_SIZE);
	snprintf(row.container, sizeof(row.container), "+\033[2J");
	row.parts[PART_KIND] = (struct part_list){kinds, ARRAY_SIZE(kinds)};
	assert_has(text_as(&layout, &row, 1), "\"kind\":\"=a?\\\"?\",");
	assert_has(text_as(&layout, &row, 1), "\"requests\":3,");
	assert_has(text_as(&layout, &row, 1), "\"kind\":\"(other)\",");
	layout.style = ROWS_CSV;
	assert_has(text_as(&layout, &row, 1), ",\"'=a?\"\"?\",");
	assert_has(text_as(&layout, &row, 1), ",'+?[2J,");
	for (layout.style = ROWS_TABLE; layout.style <= ROWS_RECORDING; layout.style++) {
		assert_null(strpbrk(text_as(&layout, &row, 1), "\033\r\x9b\xff"));
		assert_int_equal(occurrences(text_as(&layout, &row, 1), "\n"), 4);
	}
}

static void the_table_leads_with_the_outlook_and_marks_turns(void **state)
{
	struct row_layout layout = with_parts(ROWS_TABLE, 20);
	struct service_row row = full_row();

	(void)state;
	assert_string_equal(
		text_as(&layout, NULL, 0),
		"UTC      SERVICE      PORT STATUS    OUTLOOK   MEAN    P99  REQ/S CAP/S GATE\n");
	assert_string_equal(
		text_as(&layout, &row, 1),
		"22:13:20 cache        6379 full 6s    2.80ms 2.50ms 9.00ms    100   110 shedding\n"
		"  SET                                        7.50ms          20.0 errors=1\n"
		"  GET                                        1.00ms          75.0 errors=3\n"
		"  (turn)                                     5.00ms         ~5.00\n"
		"  10.0.0.7                                   2.50ms           100 errors=4\n");
}

static void the_table_fits_any_width_from_80(void **state)
{
	struct row_layout layout = with_parts(ROWS_TABLE, 20);
	struct service_row rows[] = {full_row(), full_row()};
	size_t before = 0;

	(void)state;
	memset(rows[0].container, 'c', sizeof(rows[0].container) - 1);
	memset(rows[0].name, 'n', sizeof(rows[0].name) - 1);
	rows[0].in_flight = rows[0].refused_total = 99999;
	rows[0].turns = rows[0].requests;
	rows[0].rate = 12345;
	rows[1].container[0] = '\0';
	rows[1].netns = 4026532000;
	rows[0].port = rows[1].port = UINT16_MAX;
	rows[0].side = rows[1].side = LC_UPSTREAM;
	for (; layout.width < 200; layout.width++) {
		size_t header = strlen(text_as(&layout, NULL, 0)) - 1;
		const char *line = text_as(&layout, rows, 2);

		assert_in_range(header, before, layout.width);
		before = header;
		assert_has(line, "netns=4026532000");
		assert_has(line, "container=cccc");
		for (; *line; line = strchr(line, '\n') + 1)
			assert_in_range(strcspn(line, "\n"), 1, layout.width);
	}
	assert_has(text_as(&layout, NULL, 0), "FORECAST");
}

static void a_name_stays_text(void **state)
{
	(void)state;
	assert_has(named(ROWS_CSV, "=1+1"), "Z,'=1+1,6379,");
	assert_has(named(ROWS_CSV, "@SUM(A1)"), "Z,'@SUM(A1),6379,");
	assert_has(named(ROWS_CSV, " -2"), "Z, '-2,6379,");
	assert_has(named(ROWS_CSV, "a;+1"), "Z,\"a;'+1\",6379,");
	assert_has(named(ROWS_CSV, "a,\"b\""), "Z,\"a,\"\"b\"\"\",6379,");
	assert_has(named(ROWS_JSON, "a\"\\"), "\"service\":\"a\\\"\\\\\",");
}

static void extremes_survive(void **state)
{
	struct service_row row = busy_row();

	(void)state;
	row.rate = 1.0 / 3600;
	row.requests_total = UINT64_MAX;
	row.netns = 4026532000;
	row.lost_total = 3;
	assert_has(text_of(ROWS_JSON, row), "\"rate\":0.000278,");
	assert_has(text_of(ROWS_JSON, row), "\"requests_total\":18446744073709551615,");
	assert_has(text_of(ROWS_TABLE, row), " netns=4026532000 lost=3\n");
}

static void figures_round_into_the_next_unit(void **state)
{
	(void)state;
	assert_string_equal(readable_rate(0).text, "0");
	assert_string_equal(readable_rate(0.001).text, "<0.01");
	assert_string_equal(readable_rate(9.996).text, "10.0");
	assert_string_equal(readable_rate(999.6).text, "1.00k");
	assert_string_equal(readable_count(99999).text, "99999");
	assert_string_equal(readable_count(UINT64_MAX).text, "18.4E");
	assert_string_equal(readable_trend(-999.9e3).text, "-1.00ms");
	assert_string_equal(readable_port(LC_UPSTREAM, 5432).text, "->5432");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(json_has_every_field),
		cmocka_unit_test(what_does_not_exist_is_never_zero),
		cmocka_unit_test(errors_exist_only_where_a_reply_was_decoded),
		cmocka_unit_test(parts_follow_their_service_by_time_taken),
		cmocka_unit_test(parts_rank_by_unanswered_waits_and_last_bytes_too),
		cmocka_unit_test(the_name_of_a_part_stays_text),
		cmocka_unit_test(the_table_leads_with_the_outlook_and_marks_turns),
		cmocka_unit_test(the_table_fits_any_width_from_80),
		cmocka_unit_test(a_name_stays_text),
		cmocka_unit_test(extremes_survive),
		cmocka_unit_test(figures_round_into_the_next_unit),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

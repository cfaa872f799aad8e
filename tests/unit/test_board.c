#include "output_fixture.h"

#include "output/dashboard/board.h"

static void assert_near(double value, double expected)
{
	assert_true(fabs(value / expected - 1) < 0.002);
}

static void zooming_out_weighs_requests_and_keeps_the_peak(void **state)
{
	static struct history history;
	struct service_row row = busy_row();

	(void)state;
	row.requests = 1;
	row.mean_ns = row.outlook.next_mean_ns = 100e6;
	history_add(&history, 10, &row);
	row.requests = 99;
	row.mean_ns = row.outlook.next_mean_ns = 1e6;
	row.gate = LC_GATE_OPEN;
	history_add(&history, 11, &row);

	assert_near(history_at(&history, 0, 0).observed_ns, 1e6);
	assert_near(history_at(&history, 0, 1).observed_ns, 100e6);
	assert_int_equal(history_at(&history, 0, 0).gate, LC_GATE_OPEN);
	assert_near(history_at(&history, 1, 0).observed_ns, 1.99e6);
	assert_near(history_at(&history, 1, 0).outlook_ns, 100e6);
	assert_int_equal(history_at(&history, 1, 0).gate, LC_GATE_SHEDDING);
}

static void skipped_steps_show_nothing_of_the_last_lap(void **state)
{
	static struct history history;
	struct service_row row = busy_row();

	(void)state;
	for (uint64_t step = 0; step < HISTORY_POINTS; step++)
		history_add(&history, step, &row);
	history_add(&history, HISTORY_POINTS + 5, &row);
	for (size_t age = 0; age <= HISTORY_POINTS; age++)
		assert_int_equal(!!isnan(history_at(&history, 0, age).observed_ns),
		                 (age >= 1 && age <= 5) || age == HISTORY_POINTS);
}

static void refusals_between_readings_mark_shedding(void **state)
{
	static struct history history;
	struct service_row row = idle_row(1, 80);

	(void)state;
	row.refused_total = 1;
	history_add(&history, 1, &row);
	history_add(&history, 2, &row);
	assert_int_equal(history_at(&history, 0, 1).gate, LC_GATE_SHEDDING);
	assert_int_equal(history_at(&history, 0, 0).gate, LC_GATE_OPEN);
}

static void update(struct board *board, struct service_row *rows, size_t count)
{
	struct snapshot snapshot = snapshot_of(rows, count);

	assert_true(board_update(board, &snapshot));
}

static void assert_order(struct board *board, enum sort_key key, bool reversed, const char *ids)
{
	board_sort(board, key, reversed);
	assert_int_equal(board->count, strlen(ids));
	for (size_t i = 0; i < board->count; i++)
		assert_int_equal(board->services[i]->id, ids[i] - '0');
}

static void a_missing_figure_sorts_last_either_way(void **state)
{
	struct service_row rows[] = {busy_row(), idle_row(2, 80), idle_row(3, 9000)};
	struct board board = {.interval_ns = NS_PER_S};

	(void)state;
	rows[0].outlook.next_mean_ns = 3e6;
	rows[2].outlook.next_mean_ns = 50e6;
	snprintf(rows[2].name, sizeof(rows[2].name), "nginx");
	update(&board, rows, 3);
	assert_order(&board, SORT_PORT, false, "213");
	assert_order(&board, SORT_OUTLOOK, false, "312");
	assert_order(&board, SORT_OUTLOOK, true, "132");
	assert_order(&board, SORT_NAME, false, "312");
	update(&board, rows + 1, 2);
	assert_order(&board, SORT_PORT, true, "32");
	board_clear(&board);
}

static void recent_spans_30_to_60_intervals(void **state)
{
	struct service_row row = idle_row(1, 80);
	struct board board = {.interval_ns = NS_PER_S};

	(void)state;
	for (; row.admitted_total < 200; row.admitted_total++) {
		const struct board_service *service;
		uint64_t admitted;

		update(&board, &row, 1);
		service = board.services[0];
		admitted = service->now.admitted - service->older.admitted;
		assert_int_equal(admitted * NS_PER_S, service->now.at_ns - service->older.at_ns);
		assert_in_range(admitted, row.admitted_total < 30 ? row.admitted_total : 30, 60);
	}
	board_clear(&board);
}

static void recent_kinds_span_5_to_10_seconds(void **state)
{
	struct service_row row = full_row();
	struct board board = {.interval_ns = NS_PER_S}, copy;

	(void)state;
	update(&board, NULL, 0);
	for (uint64_t second = 1; second < 30; second++) {
		const struct recent_parts *kinds;

		update(&board, &row, 1);
		kinds = &board.services[0]->parts[PART_KIND];
		assert_in_range(kinds->whole_ns / NS_PER_S, second < 5 ? second : 5, 10);
		assert_int_equal(kinds->whole.items[0].requests, 40 * kinds->whole_ns / NS_PER_S);
	}
	assert_true(board_copy(&copy, &board));
	board_clear(&board);
	assert_string_equal(copy.services[0]->parts[PART_KIND].whole.items[0].name, "SET");
	board_clear(&copy);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(zooming_out_weighs_requests_and_keeps_the_peak),
		cmocka_unit_test(skipped_steps_show_nothing_of_the_last_lap),
		cmocka_unit_test(refusals_between_readings_mark_shedding),
		cmocka_unit_test(a_missing_figure_sorts_last_either_way),
		cmocka_unit_test(recent_spans_30_to_60_intervals),
		cmocka_unit_test(recent_kinds_span_5_to_10_seconds),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

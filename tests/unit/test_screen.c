/* The dashboard's drawing and keys, on a screen in memory. tests/e2e has the real terminal. */
#include "output_fixture.h"

#include <curses.h>

#include "output/dashboard/draw.h"
#include "output/dashboard/keys.h"
#include "output/dashboard/sentence.h"
#include "policy_state.h"

static struct view view;
static struct asked {
	unsigned int calls;
	uint64_t id, threshold_ns;
	enum lc_override override;
} asked;

static bool note_override(void *context, uint64_t id, enum lc_override override)
{
	(void)context;
	asked = (struct asked){.calls = asked.calls + 1, .id = id, .override = override};
	return true;
}

static bool note_threshold(void *context, uint64_t id, uint64_t threshold_ns)
{
	(void)context;
	asked = (struct asked){.calls = asked.calls + 1, .id = id, .threshold_ns = threshold_ns};
	return true;
}

static int new_view(void **state)
{
	static const struct output_options options = {.subject = "port 1", .interval_ns = NS_PER_S};
	static const struct output_controls controls = {.set_override = note_override,
	                                                .set_threshold = note_threshold};

	(void)state;
	view = (struct view){.options = &options, .controls = &controls, .sort_key = SORT_PORT};
	view.live.interval_ns = NS_PER_S;
	asked = (struct asked){0};
	return 0;
}

static int free_view(void **state)
{
	(void)state;
	board_clear(&view.live);
	board_clear(&view.frozen);
	return 0;
}

static void publish(struct service_row *rows, size_t count)
{
	struct snapshot snapshot = snapshot_of(rows, count);

	assert_true(board_update(&view.live, &snapshot));
}

static const char *text_of_screen(void)
{
	static char text[1 << 15];
	char *end = text;

	for (int y = 0; y < LINES; y++) {
		for (int x = 0; x < COLS; x++)
			*end++ = (char)(mvinch(y, x) & A_CHARTEXT);
		*end++ = '\n';
	}
	*end = '\0';
	return text;
}

static const char *screen(int width, int height)
{
	resize_term(height, width);
	erase();
	draw_screen(&view);
	return text_of_screen();
}

static void press(const char *keys)
{
	for (; *keys; keys++) {
		screen(80, 24);
		keys_press(&view, *keys);
	}
}

/* The line of the screen that holds `part`. */
static const char *line_with(const char *text, const char *part)
{
	static char line[256];
	const char *start = strstr(text, part);

	assert_has(text, part);
	while (start > text && start[-1] != '\n')
		start--;
	snprintf(line, sizeof(line), "%.*s", (int)strcspn(start, "\n"), start);
	return line;
}

static void every_column_and_key_fits_80_by_24(void **state)
{
	struct service_row row = full_row();
	const char *text;

	(void)state;
	row.container[0] = '\0';
	snprintf(row.name, sizeof(row.name), "fifteen-letters");
	row.buckets_total[lc_bucket_of(3 * NS_PER_MS)] = 1000;
	publish(&row, 1);
	text = screen(80, 24);
	assert_has(text, "STATUS   FORECAST OUTLOOK   MEAN    P99 REQ/S GATE");
	assert_has(text,
	           ">fifteen-letters 6379 full 6s    3.00ms  2.80ms 2.50ms 9.00ms   100 shedding");
	assert_has(line_with(text, "< 4.19ms #"), "  1000");
	assert_has(line_with(text, "admitted #"), "    40");
	assert_has(line_with(text, "refused #"), "    13");
	assert_has(line_with(text, "q quit"), "a auto");
	assert_has(line_with(screen(160, 48), "SERVICE"), "MEAN     P50     P99   QUEUE");
	assert_has(line_with(screen(160, 48), "SERVICE"), "REFUSED");
	snprintf(row.name, sizeof(row.name), "nginx");
	publish(&row, 1);
	assert_has(screen(80, 24), "9.00ms   100   110     7 shedding");
	press("?");
	assert_has(screen(80, 24), "Any other key returns.");
	assert_has(line_with(screen(80, 24), "FORECAST is"), "OUTLOOK predicts the next MEAN.");
}

static void the_chart_puts_each_figure_at_its_label(void **state)
{
	struct service_row row = busy_row();

	(void)state;
	row.threshold_ns = 4900 * NS_PER_US;
	row.mean_ns = 0.5e6;
	row.outlook.next_mean_ns = 3.5e6;
	publish(&row, 1);
	row.mean_ns = 1.5e6;
	row.outlook.next_mean_ns = 2.5e6;
	row.gate = LC_GATE_OPEN;
	publish(&row, 1);
	resize_term(8, 30);
	erase();
	draw_chart(canvas_whole(), &view.live.services[0]->history, 0, 3 * NS_PER_S);
	assert_has(text_of_screen(), "5.00ms+                    -- \n"
	                             "4.00ms+                     . \n"
	                             "3.00ms+                    ~~o\n"
	                             "2.00ms+                     * \n"
	                             "1.00ms+                    ** \n"
	                             "     0+--------------------!--\n"
	                             "       -1m      -30s       now\n");
}

static void no_size_cuts_a_figure_short(void **state)
{
	struct service_row rows[] = {busy_row(), idle_row(2, 80)};

	(void)state;
	rows[0].buckets_total[0] = rows[0].buckets_total[LC_BUCKETS - 1] = 500;
	rows[0].outlook.next_mean_ns = 777e6;
	publish(rows, 2);
	for (int width = 1; width <= 180; width += width < 82 ? 1 : 49) {
		for (int height = 1; height <= 24; height++) {
			const char *text = screen(width, height);

			assert_int_equal(occurrences(text, "77"), occurrences(text, "777ms"));
			if (width >= 14)
				assert_has(text, "777ms");
		}
	}
}

static void the_list_scrolls_to_the_selection(void **state)
{
	static struct service_row rows[50];

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++)
		rows[i] = idle_row(i + 1, 7000 + i);
	publish(rows, ARRAY_SIZE(rows));
	assert_has(screen(80, 24), "1-8 of 50");
	keys_press(&view, KEY_END);
	assert_has(screen(80, 24), "43-50 of 50");
	keys_press(&view, KEY_PPAGE);
	assert_has(line_with(screen(80, 24), ">-"), "7041");
	publish(rows, 2);
	assert_has(line_with(screen(80, 24), ">-"), "7000");
}

static void closing_needs_a_yes_and_hits_the_service_asked_about(void **state)
{
	struct service_row rows[] = {busy_row(), busy_row()};

	(void)state;
	rows[1].id = 2;
	publish(rows, 2);
	press("cnc\n");
	assert_int_equal(asked.calls, 0);
	press("c");
	publish(rows + 1, 1);
	press("y");
	assert_int_equal(asked.calls, 1);
	assert_int_equal(asked.id, 1);
	assert_int_equal(asked.override, LC_OVERRIDE_CLOSE);
}

static void only_a_duration_changes_the_threshold(void **state)
{
	struct service_row rows[] = {busy_row(), idle_row(2, 9000)};

	(void)state;
	publish(rows, 2);
	press("t50\n");
	assert_has(screen(80, 24), "'50' is not a duration");
	press("t50ms\033t\nt99999999999999999999999s\n");
	assert_int_equal(asked.calls, 0);
	press("t1.5x\bms\n");
	assert_int_equal(asked.threshold_ns, 1500 * NS_PER_US);
	press("tauto\n");
	assert_int_equal(asked.threshold_ns, LC_AUTO);
	press("jt");
	assert_has(screen(80, 24), "port 9000 has no gate");
	press("cyoa");
	assert_int_equal(asked.calls, 2);
}

static void a_guarded_service_is_shown_before_a_busier_one(void **state)
{
	struct service_row rows[] = {idle_row(2, 80), idle_row(3, 81), busy_row()};

	(void)state;
	rows[1].requests_total = 2 * rows[2].requests_total;
	publish(rows, 2);
	assert_has(screen(80, 24), "- port 81 ");
	publish(rows, 3);
	assert_has(screen(80, 24), "- redis-server:6379 ");
}

static void a_window_too_small_for_the_chart_says_what_it_waits_for(void **state)
{
	struct service_row row = idle_row(1, 80);

	(void)state;
	publish(&row, 1);
	assert_has(screen(80, 6), "Waiting for the first request to port 80.");
}

static void a_pause_holds_the_figures(void **state)
{
	struct service_row row = busy_row();

	(void)state;
	publish(&row, 1);
	press("p");
	row.outlook.next_mean_ns = 777e6;
	publish(&row, 1);
	assert_lacks(screen(80, 24), "777ms");
	press("p");
	assert_has(screen(80, 24), "777ms");
}

static const char *sentence_for(struct service_row row)
{
	static struct sentence sentence;

	publish(&row, 1);
	sentence = sentence_of_state(view.live.services[0]);
	return sentence.text;
}

static void a_sentence_says_what_since_when_why_and_what_next(void **state)
{
	struct service_row row = full_row();

	(void)state;
	row.outlook.demand = 104, row.outlook.slow_for_s = 3, row.outlook.usual_ns = 1e6;
	assert_string_equal(sentence_for(row),
	                    "Queueing for 3s: 104 of about 110 a second, full in "
	                    "about 6s. Expect 2.80ms next; usual is 1.00ms.");
	row.outlook.saturates_in_s = 0;
	assert_has(sentence_for(row),
	           "Overloaded for 3s: 104 a second arrive, and it can answer about 110.");
	row.outlook.cause = CAUSE_BASELINE;
	assert_has(sentence_for(row),
	           "Slow for 3s: baseline latency is up, so shedding would not help.");
	row.outlook =
		(struct outlook){.cause = CAUSE_HUNG, .status = STATUS_HUNG, .status_for_s = 3};
	assert_string_equal(sentence_for(row),
	                    "Hung for 3s: no replies, and 7 waiting, for 1.75ms on average.");
	row.outlook = (struct outlook){.status = STATUS_OK};
	assert_has(sentence_for(row), "a second. 3 of 203 got no reply. 4 of 203 got an error.");
	row.errors = row.unanswered.samples = 0;
	row.turns = row.requests;
	assert_string_equal(sentence_for(row), "Shedding load: 100 turns a second.");
	row.gate = LC_GATE_CLOSED;
	assert_string_equal(sentence_for(row), "Closed to new clients: 100 turns a second.");
	row.gate = LC_GATE_OPEN;
	assert_string_equal(sentence_for(row), "Nothing unusual: 100 turns a second.");
	assert_has(line_with(screen(80, 24), ">cache"), " ~100 ");
	assert_has(screen(80, 24), "Most time goes to SET: 60% of it, at 7.50ms each.");

	snprintf(row.gate_reason, sizeof(row.gate_reason), "%s",
	         "open, since latency is above the threshold but does not rise with the load, so "
	         "that "
	         "refusing clients would not help");
	publish(&row, 1);
	assert_has(screen(80, 24), "Gate: open, since");
	assert_has(screen(80, 24), "would not help");
}

static void an_outage_leads_the_sentence_and_names_its_kind(void **state)
{
	const struct part_row kinds[] = {
		{"GET /a.css", 31, .sum_ns = 5 * NS_PER_MS},
		{"GET /search", .unanswered = {49, 98 * NS_PER_S}},
		{"POST /cart", 9, .errors = 9, .sum_ns = NS_PER_MS},
	};
	struct service_row row = full_row();

	(void)state;
	row.parts[PART_KIND] = (struct part_list){kinds, ARRAY_SIZE(kinds)};
	row.outlook = (struct outlook){.status = STATUS_TIMING_OUT,
	                               .status_for_s = 6,
	                               .cause = CAUSE_LOAD,
	                               .outcomes = {80, 0, 49, 2e9}};
	assert_string_equal(sentence_for(row),
	                    "Timing out for 6s: 49 of 80 requests a second get no reply; clients "
	                    "give up after 2.00s. Most are GET /search.");
	assert_has(line_with(screen(80, 24), ">cache"), " timing out ");
	assert_has(screen(80, 24), "# outage");
	assert_has(line_with(screen(160, 48), " GET /search  "), "49");

	row.outlook = (struct outlook){.status = STATUS_FAILING,
	                               .status_for_s = 2,
	                               .outcomes = {.ended = 40, .errors = 9}};
	assert_string_equal(
		sentence_for(row),
		"Failing for 2s: 9 of 40 requests a second get an error. Most are POST /cart.");
	row.outlook = (struct outlook){.status = STATUS_OK, .beside_batch_ns = 1e5};
	assert_has(sentence_for(row), "A batch job (GET /search from 10.0.0.7) lifts the mean");
	row.outlook = (struct outlook){.is_opaque = true};
	assert_has(sentence_for(row), "Cannot tell: the server pushes");
}

static struct service_row loaded_row(void)
{
	struct service_row row = full_row();

	row.outlook.capacity = 2500;
	for (uint64_t load = 0; load < 16; load++)
		row.load_bins[load] =
			(struct load_bin){10, 10 * load, 10 * NS_PER_MS * (load < 2 ? 2 : load)};
	return row;
}

static void enter_opens_a_service(void **state)
{
	struct service_row row = loaded_row();
	const char *text;

	(void)state;
	publish(NULL, 0);
	publish(&row, 1);
	press("\n");
	text = screen(80, 24);
	assert_has(line_with(text, " SET "), "  60%   40.0 7.50ms 12.0ms      1");
	assert_has(line_with(text, " (turn) "), "  10%  ~10.0 5.00ms 6.00ms      -");
	assert_has(line_with(text, " 10.0.0.7 "), " 100%    200 2.50ms      -      4");
	assert_true(strstr(text, " SET ") < strstr(text, " GET "));
	assert_has(text, "Waiting 1.50ms ######==== work 1.00ms   no reply 3   errors 4");
	assert_has(line_with(text, "Latency by concurrency"), "@ now  : knee");
	assert_int_equal(occurrences(text, "@"), 2);
	assert_has(text, "Requests, last");

	press("/ge\n");
	assert_has(screen(80, 24), " GET ");
	assert_lacks(screen(80, 24), " SET ");
	press("\033");
	assert_has(screen(80, 24), " SET ");
	press("\033");
	assert_has(screen(80, 24), "SERVICE");
}

static void a_queue_inside_the_server_is_not_called_work(void **state)
{
	struct service_row row = loaded_row();

	(void)state;
	row.outlook.cause = CAUSE_LOAD;
	row.queue.sum_ns = 0;
	publish(&row, 1);
	press("\n");
	assert_has(screen(80, 24), "== work and inner queue 2.50ms");
}

static void an_open_service_fits_any_size(void **state)
{
	struct service_row row = loaded_row();

	(void)state;
	publish(&row, 1);
	press("\n");
	for (int width = 1; width <= 180; width += 7)
		for (int height = 1; height <= 50; height += 3)
			if (strstr(screen(width, height), "7.5"))
				assert_has(screen(width, height), "7.50ms");
}

static void no_key_reaches_a_service_that_the_filter_hides(void **state)
{
	struct service_row rows[] = {busy_row(), idle_row(2, 80)};

	(void)state;
	publish(rows, 2);
	press("/80");
	assert_lacks(screen(80, 24), "redis");
	press("\b\bREDIS\n");
	assert_has(screen(80, 24), ">redis-server");
	assert_lacks(screen(80, 24), " 80 ");
	press("/x\ncyo\n");
	assert_has(screen(80, 24), "No service matches");
	assert_int_equal(asked.calls, 0);
	press("\033");
	assert_has(screen(80, 24), " 80 ");
}

#define WITH_VIEW(test) cmocka_unit_test_setup_teardown(test, new_view, free_view)

int main(void)
{
	const struct CMUnitTest tests[] = {
		WITH_VIEW(every_column_and_key_fits_80_by_24),
		WITH_VIEW(the_chart_puts_each_figure_at_its_label),
		WITH_VIEW(no_size_cuts_a_figure_short),
		WITH_VIEW(the_list_scrolls_to_the_selection),
		WITH_VIEW(closing_needs_a_yes_and_hits_the_service_asked_about),
		WITH_VIEW(only_a_duration_changes_the_threshold),
		WITH_VIEW(a_guarded_service_is_shown_before_a_busier_one),
		WITH_VIEW(a_window_too_small_for_the_chart_says_what_it_waits_for),
		WITH_VIEW(a_pause_holds_the_figures),
		WITH_VIEW(a_sentence_says_what_since_when_why_and_what_next),
		WITH_VIEW(an_outage_leads_the_sentence_and_names_its_kind),
		WITH_VIEW(enter_opens_a_service),
		WITH_VIEW(a_queue_inside_the_server_is_not_called_work),
		WITH_VIEW(an_open_service_fits_any_size),
		WITH_VIEW(no_key_reaches_a_service_that_the_filter_hides),
	};
	FILE *nowhere = fopen("/dev/null", "r+");
	SCREEN *terminal = nowhere ? newterm("vt100", nowhere, nowhere) : NULL;
	int failures;

	if (!terminal)
		return EXIT_FAILURE;
	failures = cmocka_run_group_tests(tests, NULL, NULL);
	endwin();
	delscreen(terminal);
	fclose(nowhere);
	return failures;
}

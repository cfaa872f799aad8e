/* The status against random traffic of known kinds. tests/e2e/status.bats has real servers. */
#include <string.h>

#include "outlook/outlook.h"
#include "seeded.h"

#define SEEDS 20
#define MS    ((double)NS_PER_MS)

/* Requests a second that end in each way. A test changes these between rows. */
struct traffic {
	double replies, errors, unanswered, pipelined;
	double latency_ms, wait_ms, pipelined_ms;
	uint64_t waiting; /* further requests in flight, whose age grows */
	bool unread;      /* the server had not read those that ended unanswered */
};

static struct traffic traffic;
static struct service_row row;
static struct outlook_state outlook_state;
static uint64_t seed;
static double interval_s, waiting_s;
static const struct outlook *const outlook = &row.outlook;

static void start(const char *protocol, uint64_t first_seed, struct traffic first)
{
	row = (struct service_row){.protocol = protocol, .listening = LISTENING_YES};
	outlook_state = (struct outlook_state){0};
	seed = first_seed;
	traffic = first;
	interval_s = 1;
	waiting_s = 0;
}

static uint64_t poisson(double rate)
{
	uint64_t count = 0;

	for (double at_s = 0; (at_s -= log(random_share(&seed)) / rate) < interval_s;)
		count++;
	return count;
}

static struct partial_time draw(double rate, double each_ms)
{
	uint64_t count = rate > 0 ? poisson(rate) : 0;

	return (struct partial_time){count, (uint64_t)((double)count * each_ms * MS)};
}

static void fill_in_flight(void)
{
	double doomed = traffic.unanswered * traffic.wait_ms / 1000;

	waiting_s = traffic.waiting ? waiting_s + interval_s : 0;
	row.in_flight = traffic.waiting + (uint64_t)doomed;
	row.in_flight_ns = ((double)traffic.waiting * waiting_s * NS_PER_S +
	                    doomed * traffic.wait_ms * MS / 2) /
	                   fmax((double)row.in_flight, 1);
}

static enum status step(void)
{
	struct partial_time errors = draw(traffic.errors, traffic.latency_ms / 10);
	struct partial_time replies =
		partial_time_sum(draw(traffic.replies, traffic.latency_ms), errors);

	row.pipelined = draw(traffic.pipelined, traffic.pipelined_ms);
	replies = partial_time_sum(replies, row.pipelined);
	row.requests = replies.samples;
	row.requests_total += replies.samples;
	row.latency_total_ns += replies.sum_ns;
	row.rate = (double)row.requests / interval_s;
	row.mean_ns = row.requests ? (double)replies.sum_ns / (double)row.requests : NAN;
	row.p50_ns = row.p90_ns = row.p99_ns = row.mean_ns;
	row.turns = row.protocol && strcmp(row.protocol, "other") == 0 ? row.requests : 0;
	row.turns_total += row.turns;
	row.errors = errors.samples;
	row.errors_total += row.errors;
	row.unanswered = draw(traffic.unanswered, traffic.wait_ms);
	row.unanswered_total += row.unanswered.samples;
	row.unanswered_unread = traffic.unread ? row.unanswered.samples : 0;
	fill_in_flight();
	row.outlook = outlook_step(&outlook_state, &row, (uint64_t)(interval_s * NS_PER_S));
	return outlook->status;
}

/* The share of rows with this status. An idle row counts as ok. */
static double share_of(enum status status, double seconds)
{
	int rows = (int)lround(seconds / interval_s), found = 0;

	for (int i = 0; i < rows; i++)
		found += step() == status || (status == STATUS_OK && !outlook->status);
	return (double)found / rows;
}

#define assert_stays(status, seconds) assert_near(share_of(status, seconds), 1, 0)
#define EACH_SEED                     for (uint64_t run = 1; run <= SEEDS; run++)

/* Within 3 s, and then for a minute. */
#define assert_becomes(status)                                                                     \
	do {                                                                                       \
		share_of(status, 2);                                                               \
		assert_stays(status, 60);                                                          \
	} while (0)

static const struct traffic calm = {.replies = 42, .latency_ms = 20};

TEST(a_first_row_in_which_many_got_no_reply_is_never_ok)
{
	EACH_SEED
	{
		start("http", run,
		      (struct traffic){
			      .replies = 60, .unanswered = 35, .latency_ms = 20, .wait_ms = 2000});
		assert_int_not_equal(step(), STATUS_OK);
	}
}

TEST(pages_that_time_out_show_with_or_without_files_and_history)
{
	EACH_SEED
	{
		bool has_files = run & 1, has_history = run & 2;

		start(has_files || has_history ? "http" : NULL, run, calm);
		interval_s = run & 4 ? 0.2 : 1;
		if (has_history)
			assert_stays(STATUS_OK, 10);
		traffic = (struct traffic){.replies = has_files ? 30 : 0,
		                           .latency_ms = 0.2,
		                           .unanswered = 75,
		                           .wait_ms = 2000};
		assert_becomes(STATUS_TIMING_OUT);
		assert_int_equal(outlook->cause, CAUSE_LOAD);
		assert_near(outlook->next_mean_ns, has_files ? 1430 * MS : 2000 * MS, 300 * MS);
		assert_near(outlook->outcomes.unanswered_wait_ns, 2000 * MS, MS);
		assert_near(outlook->status_for_s, 61, 2);
		traffic = calm;
		share_of(STATUS_OK, 3);
		assert_stays(STATUS_OK, 30);
	}
}

TEST(timeouts_at_a_demand_that_it_has_carried_are_not_load)
{
	start("http", 1, (struct traffic){.replies = 400, .latency_ms = 20});
	assert_stays(STATUS_OK, 10);
	traffic = (struct traffic){
		.replies = 300, .latency_ms = 0.2, .unanswered = 60, .wait_ms = 1000};
	assert_becomes(STATUS_TIMING_OUT);
	assert_int_equal(outlook->cause, CAUSE_BASELINE);
}

TEST(a_backlog_that_grows_with_the_demand_is_load_before_any_timeout)
{
	start("http", 1, calm);
	assert_stays(STATUS_OK, 10);
	traffic.replies = 55;
	for (int second = 0; second < 4; second++) {
		traffic.waiting += 40;
		traffic.latency_ms += 300;
		assert_int_equal(step(), STATUS_SLOW);
		assert_int_equal(outlook->cause, CAUSE_LOAD);
	}
}

TEST(many_long_waits_show_among_far_more_files)
{
	start("http", 1, (struct traffic){.replies = 1000, .latency_ms = 1});
	assert_stays(STATUS_OK, 10);
	traffic.unanswered = 50, traffic.wait_ms = 2000;
	assert_becomes(STATUS_TIMING_OUT);
}

TEST(a_server_that_does_not_even_read_is_hung)
{
	EACH_SEED
	{
		start("http", run, calm);
		if (run & 1)
			assert_stays(STATUS_OK, 10);
		traffic = (struct traffic){.unanswered = 42, .wait_ms = 1000, .unread = true};
		assert_becomes(STATUS_HUNG);
		row.late_ends_total++;
		assert_int_equal(step(), STATUS_TIMING_OUT);
		row.listening = LISTENING_NO;
		assert_int_equal(step(), STATUS_DOWN);
	}
}

TEST(quick_errors_are_failing_and_teach_nothing)
{
	EACH_SEED
	{
		start(run & 1 ? "http" : "postgres", run, calm);
		if (run & 2)
			assert_stays(STATUS_OK, 10);
		traffic = (struct traffic){.errors = 42, .latency_ms = 20};
		assert_int_not_equal(step(), STATUS_OK);
		assert_becomes(STATUS_FAILING);
		traffic = calm;
		share_of(STATUS_OK, 3);
		assert_stays(STATUS_OK, 30);
	}
}

TEST(a_rise_in_errors_is_failing_and_so_are_dropped_connections)
{
	EACH_SEED
	{
		start("redis", run,
		      (struct traffic){.replies = 180, .errors = 20, .latency_ms = 1});
		assert_stays(STATUS_OK, 10);
		traffic.replies = 100;
		*(run & 1 ? &traffic.errors : &traffic.unanswered) += 80;
		assert_becomes(STATUS_FAILING);
	}
}

TEST(steady_errors_and_a_few_who_leave_are_normal_at_any_rate)
{
	static const double rates[] = {1, 5, 30, 500};

	for (size_t i = 0; i < ARRAY_SIZE(rates); i++) {
		double rate = rates[i], moved = 0, leaving = 0;

		EACH_SEED
		{
			start("redis", run,
			      (struct traffic){.replies = rate / 3,
			                       .errors = rate * 2 / 3,
			                       .latency_ms = 0.1});
			moved += share_of(STATUS_OK, 120) / SEEDS;
			start("http", run,
			      (struct traffic){.replies = rate,
			                       .errors = rate / 20,
			                       .unanswered = rate / 20,
			                       .latency_ms = 1,
			                       .wait_ms = 1000});
			leaving += share_of(STATUS_OK, 120) / SEEDS;
		}
		assert_near(moved, 1, 0.01);
		assert_near(leaving, 1, 0.01);
	}
}

TEST(clients_who_leave_a_healthy_service_stay_out_of_its_outlook)
{
	start("http", 1,
	      (struct traffic){.replies = 200, .latency_ms = 1, .unanswered = 1, .wait_ms = 30000});
	assert_stays(STATUS_OK, 60);
	assert_near(outlook->next_mean_ns, MS, MS / 100);
}

TEST(long_polls_that_open_and_close_together_are_normal)
{
	start("http", 1, (struct traffic){.replies = 200, .latency_ms = 1});
	assert_stays(STATUS_OK, 10);
	traffic.waiting = 100;
	assert_stays(STATUS_OK, 30);
	row.unanswered = (struct partial_time){100, 3000 * NS_PER_S};
	row.requests_total += row.requests;
	row.latency_total_ns += row.requests * NS_PER_MS;
	row.in_flight = 0;
	assert_int_equal(outlook_step(&outlook_state, &row, NS_PER_S).status, STATUS_OK);
}

TEST(requests_behind_a_lock_show_before_they_end)
{
	EACH_SEED
	{
		start(run & 1 ? "postgres" : "http", run,
		      (struct traffic){.replies = 200, .latency_ms = 1});
		assert_stays(STATUS_OK, 10);
		traffic.waiting = 4;
		traffic.replies = run & 1 ? 200 : 100;
		assert_becomes(STATUS_SLOW);
		assert_true(outlook->is_stuck && outlook->cause == CAUSE_BASELINE);
		traffic.waiting = 0;
		assert_stays(STATUS_OK, 10);
	}
}

TEST(a_batch_job_is_no_overload_unless_the_others_wait_too)
{
	start("postgres", 1, (struct traffic){.replies = 100, .latency_ms = 8});
	assert_stays(STATUS_OK, 10);
	traffic.pipelined = 2000, traffic.pipelined_ms = 210;
	assert_stays(STATUS_OK, 30);
	assert_near(outlook->beside_batch_ns, 8 * MS, MS / 100);
	assert_near(outlook->next_mean_ns, 200 * MS, 10 * MS);
	traffic.latency_ms = 200;
	assert_becomes(STATUS_SLOW);
	assert_true(outlook->beside_batch_ns == 0);
}

TEST(pushes_and_messages_that_need_no_reply_give_no_verdict)
{
	start("other", 1, calm);
	assert_stays(STATUS_OK, 5);
	row.has_pushes = true;
	traffic = (struct traffic){
		.replies = 100, .latency_ms = 350, .unanswered = 50, .wait_ms = 900};
	assert_stays(STATUS_NONE, 20);
	assert_true(outlook->is_opaque && !outlook->cause && outlook->next_mean_ns == 0);
	traffic = (struct traffic){.waiting = 40};
	row.hung = true;
	assert_stays(STATUS_NONE, 20);
	assert_int_equal(outlook->cause, CAUSE_NONE);

	start(NULL, 1, (struct traffic){.unanswered = 100, .wait_ms = 0.1});
	assert_stays(STATUS_NONE, 20);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_first_row_in_which_many_got_no_reply_is_never_ok),
		cmocka_unit_test(pages_that_time_out_show_with_or_without_files_and_history),
		cmocka_unit_test(timeouts_at_a_demand_that_it_has_carried_are_not_load),
		cmocka_unit_test(a_backlog_that_grows_with_the_demand_is_load_before_any_timeout),
		cmocka_unit_test(many_long_waits_show_among_far_more_files),
		cmocka_unit_test(a_server_that_does_not_even_read_is_hung),
		cmocka_unit_test(quick_errors_are_failing_and_teach_nothing),
		cmocka_unit_test(a_rise_in_errors_is_failing_and_so_are_dropped_connections),
		cmocka_unit_test(steady_errors_and_a_few_who_leave_are_normal_at_any_rate),
		cmocka_unit_test(clients_who_leave_a_healthy_service_stay_out_of_its_outlook),
		cmocka_unit_test(long_polls_that_open_and_close_together_are_normal),
		cmocka_unit_test(requests_behind_a_lock_show_before_they_end),
		cmocka_unit_test(a_batch_job_is_no_overload_unless_the_others_wait_too),
		cmocka_unit_test(pushes_and_messages_that_need_no_reply_give_no_verdict),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

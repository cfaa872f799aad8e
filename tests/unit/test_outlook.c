/* The outlook against simulated pools, over many seeds. `make bench-outlook` has real servers. */
#include "queue_model.h"

#define SEEDS     10
#define WARNING_S 10

static const struct shape {
	unsigned int workers;
	double service_s;
	bool varies, reads_early;
} shapes[] = {{4, 0.01, false, false}, {4, 0.01, true, true}, {1, 0.005, false, false}};

#define EACH_SHAPE                                                                                 \
	for (const struct shape *shape = shapes; shape < shapes + ARRAY_SIZE(shapes); shape++)

static struct model model;

static struct score {
	double outlook_error_ns, last_error_ns;
	double rows, warnings, with_capacity, causes[CAUSE_HUNG + 1];
} score;

static void set_load(double share)
{
	model.rate = share * model_capacity(&model);
}

static void start(const struct shape *shape, uint64_t seed, double share)
{
	memset(&model, 0, sizeof(model));
	model.workers = shape->workers;
	model.service_s = shape->service_s;
	model.varies = shape->varies;
	model.reads_early = shape->reads_early;
	model.seed = seed;
	set_load(share);
}

static bool warns(void)
{
	return model.row.outlook.saturates && model.row.outlook.saturates_in_s <= WARNING_S;
}

static void run(int rows)
{
	while (rows--) {
		double last_ns = model.row.mean_ns, outlook_ns = model.row.outlook.next_mean_ns;
		const struct outlook *outlook = model_step(&model);

		if (last_ns > 0 && outlook_ns > 0 && model.row.requests) {
			score.outlook_error_ns += fabs(outlook_ns - model.row.mean_ns);
			score.last_error_ns += fabs(last_ns - model.row.mean_ns);
		}
		score.rows++;
		score.warnings += warns();
		score.with_capacity += outlook->capacity > 0;
		score.causes[outlook->cause]++;
	}
}

static void run_unscored(int rows)
{
	while (rows--)
		model_step(&model);
}

#define assert_at_most(actual, most)  assert_near(actual, 0, most)
#define assert_share(count, at_least) assert_near((count) / score.rows, 1, 1 - (at_least))
#define assert_error_at_most(most)                                                                 \
	assert_at_most(score.outlook_error_ns / score.last_error_ns, most)

TEST(steady_load_is_calm_and_beats_the_last_mean)
{
	EACH_SHAPE
	{
		score = (struct score){0};
		for (uint64_t seed = 0; seed < SEEDS; seed++) {
			/* The load starts as a step, which a line would take for a rise. */
			start(shape, seed, 0.01);
			run_unscored(5);
			set_load(seed % 2 ? 0.6 : 0.8);
			run(60);
		}
		assert_error_at_most(0.9);
		assert_at_most(score.warnings / score.rows, 0.01);
		assert_share(score.causes[CAUSE_NONE], 0.9);
	}
}

TEST(a_ramp_gives_the_capacity_and_a_warning_in_time)
{
	EACH_SHAPE
	{
		int in_time = 0;

		score = (struct score){0};
		for (uint64_t seed = 0; seed < 2ULL * SEEDS; seed++) {
			int warned_at = 0, slow_at = 0;

			start(shape, seed, 0.5);
			run(5);
			for (int second = 1; second <= 35; second++) {
				set_load(0.5 + 0.02 * second);
				run(1);
				warned_at = !warned_at && warns() ? second : warned_at;
				if (!slow_at && model.row.mean_ns > 10 * model.service_s * NS_PER_S)
					slow_at = second;
				if (second > 20)
					assert_near(model.row.outlook.capacity /
					                    model_capacity(&model),
					            1, 0.15);
			}
			in_time += warned_at && slow_at - warned_at >= 4;
			assert_true(model.row.outlook.saturates &&
			            model.row.outlook.saturates_in_s == 0);
		}
		assert_in_range(in_time, shape->workers > 1 ? 19 : 14, 2 * SEEDS);
		assert_error_at_most(0.8);
	}
}

TEST(replies_in_batches_do_not_raise_the_capacity)
{
	for (uint64_t seed = 0; seed < SEEDS; seed++) {
		start(&shapes[2], seed, seed % 2 ? 0.6 : 0.8);
		model.batches = true;
		run(20);
		assert_near(model.row.outlook.capacity / model_capacity(&model), 1, 0.05);
	}
}

TEST(a_slow_rise_is_seen_minutes_ahead)
{
	start(&shapes[0], 1, 0.6);
	for (int second = 0; second < 400; second++) {
		set_load(0.6 + 0.0005 * second);
		run(1);
	}
	assert_true(model.row.outlook.saturates);
	assert_near(model.row.outlook.saturates_in_s, 400, 200);
}

TEST(steps_and_outliers_cost_little)
{
	EACH_SHAPE
	{
		score = (struct score){0};
		for (uint64_t seed = 0; seed < SEEDS; seed++) {
			start(shape, seed, 0.4);
			for (int second = 0; second < 60; second++) {
				model.dependency_s = second / 15 % 2 ? 4 * model.service_s : 0;
				if (second % 15 == 7)
					model.stalled_until_s = model.now_s + 0.3;
				run(1);
			}
		}
		assert_error_at_most(1.1);
		assert_at_most(score.warnings / score.rows, 0.01);
	}
}

TEST(an_outlier_on_a_quiet_service_changes_nothing)
{
	start(&(struct shape){.workers = 1, .service_s = 40e-6}, 1, 0.008);
	run(10);
	score = (struct score){0};
	for (int second = 0; second < 30; second++) {
		if (second % 5 == 0)
			model.stalled_until_s = model.now_s + 0.3;
		run(1);
		assert_near(model.row.outlook.next_mean_ns, 40e3, 4e3);
	}
	assert_true(score.with_capacity == 0);
	assert_share(score.causes[CAUSE_NONE], 1);
}

TEST(each_trouble_gets_its_cause_and_loses_it)
{
	EACH_SHAPE
	{
		for (enum cause cause = CAUSE_LOAD; cause <= CAUSE_HUNG; cause++) {
			score = (struct score){0};
			for (uint64_t seed = 0; seed < SEEDS; seed++) {
				start(shape, seed, 0.5);
				run_unscored(10);
				if (cause == CAUSE_LOAD)
					set_load(1.3);
				model.dependency_s =
					cause == CAUSE_BASELINE ? 5 * model.service_s : 0;
				model.stalled_until_s = cause == CAUSE_HUNG ? model.now_s + 15 : 0;
				run(14);
				assert_near(model.row.outlook.slow_for_s, 10, 4);
				assert_int_equal(model.row.outlook.saturates, cause == CAUSE_LOAD);
				set_load(0.1);
				model.dependency_s = 0;
				run_unscored(15);
				assert_int_equal(model.row.outlook.cause, CAUSE_NONE);
			}
			assert_share(score.causes[cause], 0.9);
		}
	}
}

TEST(a_start_in_the_middle_of_an_overload_sees_it)
{
	start(&shapes[0], 1, 1.5);
	run(5);
	model.state = (struct outlook_state){0};
	model.row = (struct service_row){0};
	run(2);
	assert_int_equal(model.row.outlook.cause, CAUSE_LOAD);
	/* Behind so long a queue, each of the three readings takes five seconds. */
	run(14);
	assert_near(model.row.outlook.capacity, 400, 40);
}

TEST(a_server_with_room_has_no_capacity_and_long_polls_are_no_hang)
{
	score = (struct score){0};
	start(&(struct shape){MAX_WORKERS, 0.05, true, true}, 1, 0.1);
	model.parked = 30;
	for (int second = 0; second < 120; second++) {
		set_load(0.1 + 0.003 * second);
		run(1);
	}
	model.rate = 1e-9;
	run(20);
	assert_true(score.with_capacity == 0 && score.causes[CAUSE_HUNG] == 0);
	assert_true(model.row.outlook.next_mean_ns == 0);
}

TEST(short_intervals_find_the_same)
{
	start(&shapes[0], 1, 0.85);
	model.interval_s = 0.1;
	run(150);
	assert_near(model.row.outlook.capacity, 400, 60);
	set_load(1.5);
	run(40);
	assert_int_equal(model.row.outlook.cause, CAUSE_LOAD);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(steady_load_is_calm_and_beats_the_last_mean),
		cmocka_unit_test(a_ramp_gives_the_capacity_and_a_warning_in_time),
		cmocka_unit_test(replies_in_batches_do_not_raise_the_capacity),
		cmocka_unit_test(a_slow_rise_is_seen_minutes_ahead),
		cmocka_unit_test(steps_and_outliers_cost_little),
		cmocka_unit_test(an_outlier_on_a_quiet_service_changes_nothing),
		cmocka_unit_test(each_trouble_gets_its_cause_and_loses_it),
		cmocka_unit_test(a_start_in_the_middle_of_an_overload_sees_it),
		cmocka_unit_test(a_server_with_room_has_no_capacity_and_long_polls_are_no_hang),
		cmocka_unit_test(short_intervals_find_the_same),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

/* The `limit` policy in simulated time. survey_policy plays the same scenes with more seeds. */
#include "seeded.h"

#include "scenes.h"

#define MS    NS_PER_MS
#define S     NS_PER_S
#define SEEDS 8

TEST(every_scene_stays_within_its_bounds)
{
	for (const struct scene *scene = scenes; scene < scenes + scene_count; scene++) {
		unsigned int failures = 0;

		for (uint64_t seed = 0; seed < SEEDS; seed++) {
			struct figures figures = scene_play(scene, LC_POLICY_LIMIT, seed);

			failures += !scene_passes(scene, &figures);
		}
		if (failures > ceil(scene->may_fail * SEEDS))
			fail_msg("%s: %u of %d runs out of bounds", scene->name, failures, SEEDS);
	}
}

static struct lc_fit fit_of(double baseline_ns, double slope_ns, double noise, uint32_t parked)
{
	struct lc_curve curve = {0};
	struct lc_fit fit;
	uint64_t seed = 1;

	for (uint64_t i = 0; i < 1000; i++) {
		uint32_t load = 20 + (uint32_t)(random_bits(&seed) % 20);
		double latency_ns =
			(baseline_ns + slope_ns * load) * (1 + noise * random_normal(&seed));
		struct lc_observation seen = lc_observation_of(parked + load, (uint64_t)latency_ns,
		                                               0, 1000 * S + i * 10 * NS_PER_US);

		lc_curve_add(&curve, &seen, &fit);
	}
	return fit;
}

TEST(the_curve_finds_the_slope_at_any_scale_and_beside_parked_messages)
{
	for (uint64_t slope_ns = 5000; slope_ns < 5 * S; slope_ns *= 7) {
		double slope = (double)slope_ns;

		assert_near((double)fit_of(slope, slope, 0.02, 0).slope_ns, slope, slope / 20);
		assert_near((double)fit_of(slope, slope, 0.02, 30000).slope_ns, slope, slope / 20);
		assert_int_equal(fit_of(30 * slope, 0, 0.1, 0).slope_ns, 0);
	}
}

TEST(loads_fall_into_rising_bins)
{
	static const uint32_t bins[] = {0, 1, 2, 3, 4, 4, 5, 5, 6, 6, 6, 6, 7};

	for (size_t load = 0; load < ARRAY_SIZE(bins); load++)
		assert_int_equal(lc_load_bin_of(load), bins[load]);
	assert_int_equal(lc_load_bin_of(LC_MAX_CONCURRENCY), LC_LOAD_BINS - 1);
}

TEST(auto_follows_the_baseline_latency)
{
	sim_start(&sim, (struct sim_server){.workers = 8, .service_ns = 10 * MS}, LC_AUTO, 1);
	sim.streams[0].rate = 50;
	for (; sim.server.service_ns < 100 * MS; sim.server.service_ns *= 3) {
		double baseline_ns = (double)sim.server.service_ns;

		assert_int_equal(sim_run(&sim, 10 * S).refused, 0);
		assert_near((double)lc_threshold_of(&sim.load, LC_AUTO),
		            LC_AUTO_TIMES * baseline_ns, baseline_ns);
	}
}

/* From 0 up to 2^bits, with every magnitude as likely. */
static uint64_t any_size(double bits)
{
	return (uint64_t)exp2(random_share(&sim.seed) * bits) - 1;
}

/* Events that no server need be able to produce. Returns the refusals. */
static unsigned int feed_nonsense(void)
{
	unsigned int refusals = 0;

	for (int step = 0; step < 500; step++) {
		uint64_t now_ns = sim.now_ns += any_size(28), load = any_size(15);
		struct lc_arrival arrival = {
			now_ns - any_size(10),      load,
			lc_min(any_size(15), load), sim.counts.replies += any_size(4),
			(int64_t)any_size(62),      sim.threshold_ns,
			(uint32_t)step % LC_DEMANDS};
		uint32_t note =
			lc_note_request(&sim.load, any_size(20), sim.counts.replies,
		                        sim.threshold_ns, step % 2 ? LC_NOTE_OWED : 0, now_ns);
		struct lc_observation seen =
			lc_observation_of(note | (uint32_t)(random_bits(&sim.seed) % 128) << 23,
		                          any_size(42), any_size(42), now_ns);
		struct lc_fit fit;

		if (lc_policy_observe(sim.policy, &sim.admission, &sim.load, &seen,
		                      sim.threshold_ns)) {
			lc_curve_add(&sim.load.curve, &seen, &fit);
			lc_learn(&sim.load, &sim.admission, sim.threshold_ns, &seen, &fit);
		}
		lc_pace_update(&sim.load.pace, &sim.load.queue, 1 + any_size(16), any_size(60),
		               now_ns, 10 * MS);
		refusals += lc_policy_refuses(sim.policy, &sim.admission, &sim.load, &arrival);
	}
	return refusals;
}

TEST(no_input_keeps_the_gate_shut_or_open)
{
	unsigned int refusals = 0;

	for (uint64_t seed = 0; seed < 100; seed++) {
		struct sim_outcome outcome;

		sim_start(&sim, (struct sim_server){.workers = 4, .service_ns = 10 * MS},
		          seed % 4 ? (50 * MS) << seed % 4 : LC_AUTO, seed);
		sim.streams[0].rate = 1200;
		sim_run(&sim, S);
		sim.streams[0].rate = 0;
		sim_run(&sim, S / 2);
		refusals += feed_nonsense();
		sim.streams[0].rate = 80;
		sim_run(&sim, 10 * S);
		if (sim_run(&sim, 10 * S).refused || lc_is_shedding(&sim.admission, sim.now_ns))
			fail_msg("still shedding with seed %d", (int)seed);
		sim.streams[0].rate = 1200;
		outcome = sim_run(&sim, 4 * S);
		assert_in_range(outcome.refused, outcome.arrived / 2, outcome.arrived * 3 / 4);
	}
	assert_true(refusals > 100);
}

TEST(the_plain_flag_ends_with_the_idle_reset)
{
	const struct lc_smoother_config config = {.model = LC_MODEL_LAST, .reset_ns = 5 * S};
	struct lc_smoother smoother = {0};

	lc_smoother_step(&smoother, &config, 50 * MS, S);
	assert_false(lc_plain_flag(&smoother, &config, 50 * MS, S));
	assert_true(lc_plain_flag(&smoother, &config, 49 * MS, 6 * S));
	assert_false(lc_plain_flag(&smoother, &config, 49 * MS, 6 * S + 1));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_scene_stays_within_its_bounds),
		cmocka_unit_test(the_curve_finds_the_slope_at_any_scale_and_beside_parked_messages),
		cmocka_unit_test(loads_fall_into_rising_bins),
		cmocka_unit_test(auto_follows_the_baseline_latency),
		cmocka_unit_test(no_input_keeps_the_gate_shut_or_open),
		cmocka_unit_test(the_plain_flag_ends_with_the_idle_reset),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

/* The policies in simulated time. survey_policy plays the same scenes with more seeds. */
#include "seeded.h"

#include <string.h>

#include "scenes.h"

#define MS    NS_PER_MS
#define S     NS_PER_S
#define SEEDS 12

/* Every other run must pass, and these must fail, so that the list stays true. */
static const struct known_failure {
	const char *scene;
	const char *seeds; /* an x for each that fails */
} known_failures[] = {
	{"held connections after an overload", "x..x.......x"},
	{"drifting between 200 and 800 ms", "xx.........."},
	{"a short listen queue at 1.15x", "xxx.x.x..x.."},
	{"quick errors from a full backlog at 5x, watched from midway", "xxxxxxxxx.xx"},
	{"a full listen queue at 5x, watched from midway", "....x......."},
	{"a server that takes a second, at 2x", "....x......."},
	{"uneven long polls beside 2x", "x...xx..xxxx"},
	{"100 pongs at once beside 2x", "x.....x....."},
	{"a baseline of 0.8 T at 2x", "......x....."},
	{"auto from midway, 32 that queue inside", ".x.........."},
	{"a dead route takes two fifths of the clients of a quick server", ".....x......"},
	{"collapsed at 2x, files before the page", "xxxxxxxxxxxx"},
	{"collapsed at 5x, files before the page, auto", "xxxxxxxxxxxx"},
	{"collapsed at 2x, three quarters for files", "xxxxxxxxxxxx"},
	{"collapsed at 2x, uneven", "...........x"},
	{"collapsed at 5x, late answers, auto", "....x......."},
};

TEST(every_scene_stays_within_its_bounds_but_for_the_known_failures)
{
	size_t surprises = 0, listed = 0;

	for (const struct scene *scene = scenes; scene < scenes + scene_count; scene++) {
		char found[SEEDS + 1] = "";
		const char *expected = "............";

		for (size_t i = 0; i < ARRAY_SIZE(known_failures); i++) {
			if (!strcmp(known_failures[i].scene, scene->name)) {
				expected = known_failures[i].seeds;
				listed++;
			}
		}
		for (uint64_t seed = 0; seed < SEEDS; seed++) {
			struct figures figures = scene_play(scene, LC_POLICY_LIMIT, seed);

			found[seed] = scene_passes(scene, &figures) ? '.' : 'x';
		}
		if (strcmp(found, expected) != 0) {
			print_error("{\"%s\", \"%s\"}, not %s\n", scene->name, found, expected);
			surprises++;
		}
	}
	assert_int_equal(surprises, 0);
	assert_int_equal(listed, ARRAY_SIZE(known_failures));
}

static enum lc_rank attempt(struct lc_client_set *set, uint32_t tag, uint64_t now_ns)
{
	enum lc_rank rank = lc_rank_client(set, tag, LC_CONNECTION_COST_NS, now_ns);

	lc_remember_client(set, tag, LC_CONNECTION_COST_NS, now_ns);
	return rank;
}

TEST(a_client_is_new_then_in_a_visit_then_heavy_and_is_forgiven)
{
	struct lc_client_set set = {0};

	assert_int_equal(attempt(&set, 7, 100 * S), LC_RANK_NEW);
	for (int i = 1; i < 32; i++)
		assert_int_equal(attempt(&set, 7, 100 * S), LC_RANK_IN_VISIT);
	for (int i = 0; i < 1000; i++)
		assert_int_equal(attempt(&set, 7, 100 * S), LC_RANK_HEAVY);
	for (uint32_t other = 100; other < 200; other++)
		assert_int_equal(attempt(&set, other, 101 * S), LC_RANK_NEW);
	assert_int_equal(attempt(&set, 7, 102 * S), LC_RANK_HEAVY);
	assert_int_equal(attempt(&set, 7, 113 * S), LC_RANK_NEW);
}

TEST(an_ipv6_client_is_its_64_and_an_ipv4_client_its_address)
{
	uint64_t hash = lc_client_hash((__be32[]){1, 2, 3, 4}, false, 0);

	assert_int_equal(lc_client_hash((__be32[]){1, 2, 5, 6}, false, 0), hash);
	assert_int_not_equal(lc_client_hash((__be32[]){1, 3, 3, 4}, false, 0), hash);
	assert_int_not_equal(lc_client_hash((__be32[]){1, 2, 3, 4}, false, 1), hash);
	assert_int_not_equal(lc_client_hash((__be32[]){0, 0, 9, 4}, true, 0),
	                     lc_client_hash((__be32[]){0, 0, 9, 5}, true, 0));
}

TEST(draining_ends_after_a_minute_if_some_were_answered_all_along)
{
	sim_start(&sim, (struct sim_server){.workers = 4, .service_ns = MS, .has_front = true},
	          100 * MS, 1);
	sim.streams[0] = (struct sim_stream){.rate = 10};
	sim.streams[1] = (struct sim_stream){
		.rate = 50, .wait_ns = 9 * S, .is_http = true, .deadline_ns = 2 * S};
	sim_run(&sim, 10 * S);
	assert_int_equal(sim.admission.state, LC_STATE_DRAINING);
	sim_run(&sim, 70 * S);
	assert_int_equal(sim.admission.reason, LC_BECAUSE_FUTILE);
	assert_int_equal(sim_run(&sim, 300 * S).refused, 0);
}

TEST(codel_drops_at_the_interval_over_the_root_of_the_count)
{
	static const double drops_ms[] = {0, 100, 170.7, 228.4, 278.4, 323.2, 364.0};
	struct lc_arrival arrival = {.concurrency = 9, .setting_ns = 100 * MS};
	size_t count = 0;

	sim_start(&sim, (struct sim_server){0}, 100 * MS, 1);
	for (uint64_t ms = 0; ms < 500; ms++) {
		struct lc_observation seen =
			lc_observation_of(0, (ms < 480 ? 150 : 50) * MS, 0, S + ms * MS);

		lc_policy_observe(LC_POLICY_CODEL, &sim.admission, &sim.load, &seen, 100 * MS);
		arrival.now_ns = seen.now_ns;
		if (!lc_policy_refuses(LC_POLICY_CODEL, &sim.admission, &sim.load, &arrival))
			continue;
		assert_true(count < ARRAY_SIZE(drops_ms));
		assert_near((double)ms, 100 + drops_ms[count] + 0.5, 0.6);
		count++;
	}
	assert_int_equal(count, ARRAY_SIZE(drops_ms));
}

TEST(gradient_follows_envoys_formula)
{
	struct lc_gradient gradient = {.limit = 100, .min_rtt_ns = 8 * MS};

	lc_gradient_update(&gradient, 10 * MS);
	assert_int_equal(gradient.limit, 100 + 10);
	lc_gradient_update(&gradient, S);
	assert_int_equal(gradient.limit, 55 + 7);
	lc_gradient_update(&gradient, MS);
	assert_int_equal(gradient.limit, 124 + 11);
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
		cmocka_unit_test(every_scene_stays_within_its_bounds_but_for_the_known_failures),
		cmocka_unit_test(a_client_is_new_then_in_a_visit_then_heavy_and_is_forgiven),
		cmocka_unit_test(an_ipv6_client_is_its_64_and_an_ipv4_client_its_address),
		cmocka_unit_test(draining_ends_after_a_minute_if_some_were_answered_all_along),
		cmocka_unit_test(codel_drops_at_the_interval_over_the_root_of_the_count),
		cmocka_unit_test(gradient_follows_envoys_formula),
		cmocka_unit_test(the_curve_finds_the_slope_at_any_scale_and_beside_parked_messages),
		cmocka_unit_test(loads_fall_into_rising_bins),
		cmocka_unit_test(auto_follows_the_baseline_latency),
		cmocka_unit_test(no_input_keeps_the_gate_shut_or_open),
		cmocka_unit_test(the_plain_flag_ends_with_the_idle_reset),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

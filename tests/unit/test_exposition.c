#include "output_fixture.h"

#include <event2/buffer.h>

#include "output/exposition.h"
#include "output/metrics.h"

#define LABELS "{service=\"redis-server\",port=\"6379\",side=\"server\""

static const struct output_options options = {.by = {true, true}, .top = 2};
static struct row_memory memory;

static int forget(void **state)
{
	(void)state;
	row_memory_clear(&memory);
	return 0;
}

static const char *scrape(struct snapshot snapshot)
{
	static char text[1 << 16];
	struct exposition *exposition = exposition_new(&snapshot, &options, &memory);
	struct exposition_cursor cursor = {0};
	struct evbuffer *out = evbuffer_new();

	while (exposition_write_next(exposition, &cursor, out))
		;
	text[evbuffer_remove(out, text, sizeof(text) - 1)] = '\0';
	evbuffer_free(out);
	exposition_release(exposition);
	return text;
}

/* Against the latencies themselves, which the exposition never sees. */
static void each_bucket_counts_the_requests_below_its_bound(void **state)
{
	uint64_t latencies_ns[400];
	struct service_row row = busy_row();
	const char *line;
	size_t bounds = 0;

	(void)state;
	row.requests_total = ARRAY_SIZE(latencies_ns);
	for (size_t i = 0; i < ARRAY_SIZE(latencies_ns); i++) {
		latencies_ns[i] = (uint64_t)(100 * pow(1.07, (double)i));
		row.buckets_total[lc_bucket_of(latencies_ns[i])]++;
	}
	for (line = scrape(snapshot_of(&row, 1)); (line = strstr(line, "le=\"")); bounds++) {
		char *rest;
		double bound_ns = strtod(line + strlen("le=\""), &rest) * NS_PER_S;
		uint64_t below = 0;

		for (size_t i = 0; i < ARRAY_SIZE(latencies_ns); i++)
			below += (double)latencies_ns[i] <= bound_ns;
		assert_int_equal(strtoull(rest + strlen("\"} "), NULL, 10), below);
		line = rest;
	}
	assert_int_equal(bounds, 48);
}

static void figures_are_in_seconds(void **state)
{
	struct service_row row = busy_row();
	const char *text;

	(void)state;
	row.latency_total_ns = 2500 * NS_PER_MS;
	text = scrape(snapshot_of(&row, 1));
	assert_has(text, "\nlatcast_request_duration_seconds_sum" LABELS "} 2.5\n");
	assert_has(text, "\nlatcast_forecast_seconds" LABELS "} 0.003\n");
	assert_has(text, "\nlatcast_trend_seconds" LABELS "} -0.00025\n");
	assert_has(text, "\nlatcast_shed_threshold_seconds" LABELS "} 0.005\n");
	assert_has(text, "\nlatcast_in_flight" LABELS "} 7\n");
	assert_has(text, "\nlatcast_gate_shedding" LABELS "} 1\n");
	assert_has(text, "\nlatcast_gate_closed" LABELS "} 0\n");
	assert_has(text, "\nlatcast_connections_refused_total" LABELS "} 13\n");
}

static void what_does_not_exist_has_no_sample(void **state)
{
	struct service_row rows[] = {idle_row(2, 80), busy_row()};
	const char *text = scrape(snapshot_of(rows, 2));

	(void)state;
	assert_int_equal(occurrences(text, "\nlatcast_forecast_seconds{"), 1);
	assert_int_equal(occurrences(text, "\nlatcast_in_flight{"), 2);
	assert_int_equal(occurrences(text, "# TYPE latcast_in_flight "), 1);
	assert_lacks(text, "latcast_bpf_run");
	assert_has(scrape(snapshot_of(NULL, 0)), "\nlatcast_build_info{");
}

static void labels_are_escaped_and_tell_namespaces_apart(void **state)
{
	struct service_row row = busy_row();

	(void)state;
	memset(row.name, '"', sizeof(row.name) - 1);
	row.name[0] = '\\';
	row.netns = UINT64_MAX;
	row.port = UINT16_MAX;
	row.side = LC_UPSTREAM;
	assert_has(scrape(snapshot_of(&row, 1)), "{service=\"\\\\\\\"\\\"");
	assert_has(scrape(snapshot_of(&row, 1)),
	           "\\\"\",port=\"65535\",side=\"upstream\",netns=\"18446744073709551615\"} 7\n");
}

static void newer_fields_have_metrics(void **state)
{
	struct service_row row = full_row();
	const char *text;

	(void)state;
	row.address[0] = row.container[0] = '\0';
	text = scrape(snapshot_of(&row, 1));
	assert_has(text, "\nlatcast_outlook_seconds" LABELS "} 0.0028\n");
	assert_has(text, "\nlatcast_capacity_requests_per_second" LABELS "} 110\n");
	assert_has(text, "\nlatcast_saturates_in_seconds" LABELS "} 6.25\n");
	assert_has(text, "\nlatcast_slow" LABELS ",cause=\"load\"} 1\n");
	assert_has(text, "\nlatcast_request_errors_total" LABELS "} 21\n");
	assert_has(text, "\nlatcast_queue_seconds_total" LABELS "} 1.6\n");
	assert_has(text, "\nlatcast_accept_overflows_total" LABELS "} 17\n");
	assert_has(text, "\nlatcast_requests_shed_total" LABELS "} 19\n");
	assert_has(text, "\nlatcast_client_errors_total" LABELS ",client=\"10.0.0.7\"} 4\n");
	assert_int_equal(occurrences(text, "\nlatcast_request_duration_seconds_count{"), 1);
}

static void no_two_services_give_the_same_series(void **state)
{
	struct service_row rows[] = {busy_row(), busy_row(), busy_row(), busy_row(), busy_row()};
	const char *text;

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++)
		rows[i].in_flight = rows[i].id = i + 1;
	snprintf(rows[0].address, sizeof(rows[0].address), "10.0.0.1");
	snprintf(rows[1].container, sizeof(rows[1].container), "a\"\n");
	snprintf(rows[3].container, sizeof(rows[3].container), "a\"\r");
	text = scrape(snapshot_of(rows, ARRAY_SIZE(rows)));
	assert_has(text, "_in_flight" LABELS ",address=\"10.0.0.1\"} 1\n");
	assert_has(text, "_in_flight" LABELS ",container=\"a\\\"?\",former=\"2\"} 2\n");
	assert_has(text, "_in_flight" LABELS ",former=\"3\"} 3\n");
	assert_has(text, "_in_flight" LABELS ",container=\"a\\\"?\"} 4\n");
	assert_has(text, "_in_flight" LABELS "} 5\n");
}

#define KIND_COUNT(kind) "_kind_duration_seconds_count" LABELS ",kind=\"" kind "\"} "

static void kinds_are_counters_and_their_number_is_bounded(void **state)
{
	struct part_row kinds[] = {{"a", 1, .sum_ns = 900},
	                           {"b", 2, .sum_ns = 500},
	                           {"c", 4, .sum_ns = 400},
	                           {"", 8, .sum_ns = 1}};
	struct service_row row = busy_row();
	const char *text = "";

	(void)state;
	row.parts[PART_KIND] = (struct part_list){kinds, ARRAY_SIZE(kinds)};
	/* b and c take turns in second place, and a new name passes by in each interval. */
	for (int i = 0; i < 100; i++) {
		kinds[2].sum_ns = i % 2 ? 600 : 400;
		snprintf(kinds[3].name, PART_NAME_SIZE, "once %d", i);
		text = scrape(snapshot_of(&row, 1));
	}
	assert_has(text, KIND_COUNT("a") "100\n");
	assert_has(text, KIND_COUNT("b") "200\n");
	assert_has(text, KIND_COUNT("(other)") "1200\n");
	assert_int_equal(occurrences(text, "_kind_duration_seconds_count{"), 3);

	kinds[2].sum_ns = 1000000;
	text = scrape(snapshot_of(&row, 1));
	assert_has(text, KIND_COUNT("c") "4\n");
	assert_lacks(text, KIND_COUNT("b"));
}

static void addresses(void **state)
{
	static const char *const bad[] = {"",    "0",        "65536", "9464x",   "host:9464", ":",
	                                  "[:1", "::1:9464", "[::1]", "[]:9464", "1.2.3:9464"};
	union metrics_address address;

	(void)state;
	assert_true(metrics_parse_address("9464", &address));
	assert_int_equal(ntohl(address.v4.sin_addr.s_addr), INADDR_LOOPBACK);
	assert_int_equal(ntohs(address.v4.sin_port), 9464);
	assert_true(metrics_parse_address(":9464", &address));
	assert_int_equal(address.v4.sin_addr.s_addr, INADDR_ANY);
	assert_true(metrics_parse_address("[::1]:1", &address));
	assert_true(IN6_IS_ADDR_LOOPBACK(&address.v6.sin6_addr));
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_false(metrics_parse_address(bad[i], &address));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_bucket_counts_the_requests_below_its_bound),
		cmocka_unit_test(figures_are_in_seconds),
		cmocka_unit_test(what_does_not_exist_has_no_sample),
		cmocka_unit_test(labels_are_escaped_and_tell_namespaces_apart),
		cmocka_unit_test_teardown(newer_fields_have_metrics, forget),
		cmocka_unit_test(no_two_services_give_the_same_series),
		cmocka_unit_test(kinds_are_counters_and_their_number_is_bounded),
		cmocka_unit_test(addresses),
	};

	memory = exposition_memory();
	return cmocka_run_group_tests(tests, NULL, forget);
}

#!/usr/bin/env bats
# Two hosts, each with a latcast, and a real Prometheus that holds the shipped alert rules.
# bats file_tags=no-sanitizer

load lib/common
load lib/outputs

# The rules wait for minutes. Only their times are shortened.
start_prometheus() {
	sed -E 's/for: [0-9]+m/for: 1s/; s/\[[25]m\]/[10s]/g' "$ROOT/tools/packaging/alerts.yml" \
		>"$BATS_TEST_TMPDIR/alerts.yml"
	cat >"$BATS_TEST_TMPDIR/prometheus.yml" <<-END
		global: {scrape_interval: 1s, evaluation_interval: 1s}
		rule_files: [alerts.yml]
		scrape_configs:
		  - job_name: latcast
		    static_configs: [{targets: ["127.0.0.1:9464", "127.0.0.1:9465"]}]
	END
	spawn prometheus prometheus --config.file="$BATS_TEST_TMPDIR/prometheus.yml" \
		--storage.tsdb.path="$BATS_TEST_TMPDIR/tsdb" --web.listen-address=127.0.0.1:9090
}

prometheus_says() {
	inside curl -sf --noproxy '*' --max-time 20 "http://127.0.0.1:9090/api/v1/$1" | jq -r "$2"
}

both_are_up() {
	[[ $(prometheus_says 'query?query=sum(up)' '.data.result[0].value[1]') == 2 ]]
}

# fires "ALERT INSTANCE". Keeps all that fired in a file.
fires() {
	prometheus_says alerts '.data.alerts[] | select(.state == "firing") | .labels |
		"\(.alertname) \(.instance)"' | tee -a "$BATS_TEST_TMPDIR/fired.out" | grep -x "$1" >/dev/null
}

knock_until_it_fires() {
	inside "$BUILD_DIR/tools/knock" --port "$PORT" --request 'sleep 30ms' >/dev/null
	fires "$1"
}

@test "Prometheus scrapes two instances, and the alerts fire for the one in trouble" {
	local first
	export WAIT_SECONDS=90
	need_kernel
	start_prometheus
	start_server
	PORT=7001 start_server
	start_watch --port 7000 --metrics 9464 --shed-above 10s
	first=$WATCH
	WATCH_NAME=second start_watch --port 7001 --metrics 9465 --shed-above 10ms \
		--shed-policy flag --reset 1h
	wait_for both_are_up
	ask 5

	PORT=7001 wait_for knock_until_it_fires 'LatcastShedding 127.0.0.1:9465'
	wait_for fires 'LatcastForecastAboveThreshold 127.0.0.1:9465'
	run -1 grep -E '^Latcast(Shedding|Forecast|Gate).*:9464$' "$BATS_TEST_TMPDIR/fired.out"

	inside "$LATCAST" gate close --port 7000
	wait_for fires 'LatcastGateHeldClosed 127.0.0.1:9464'
	WATCH=$first stop_watch
	wait_for fires 'LatcastDown 127.0.0.1:9464'
}

#!/usr/bin/env bats
# watch --metrics, with curl, promtool and a real Prometheus as its clients.

load lib/common
load lib/outputs

setup() {
	need_kernel
	start_server
}

serve() {
	start_watch --port "$PORT" --metrics "$METRICS_PORT" "$@"
}

status_of() {
	inside curl -s --noproxy '*' -o /dev/null -w '%{http_code}' "${@:2}" \
		"http://127.0.0.1:$METRICS_PORT$1"
}

# hold_connections COUNT [TEXT]: clients that send this much, and then neither send nor read.
hold_connections() {
	# shellcheck disable=SC2016 # The inner shell expands these.
	spawn clients bash -c 'trap "" PIPE
		for _ in $(seq "$1"); do
			exec {fd}<>"/dev/tcp/127.0.0.1/$0" && printf "$2" >&"$fd"
		done
		echo holding; exec sleep 100' "$METRICS_PORT" "$1" "${2:-}"
	wait_for grep -q holding "$BATS_TEST_TMPDIR/clients.out"
}

connections_held() {
	inside ss -Htnp "sport = :$METRICS_PORT" | grep -c "pid=$WATCH,"
}

# query EXPRESSION: Prometheus's values, one a line.
query() {
	inside curl -sSf --noproxy '*' --data-urlencode "query=$1" \
		http://127.0.0.1:9090/api/v1/query | jq -r '.data.result[].value[1]'
}

holds() {
	[[ $(query "$1" 2>/dev/null) =~ ^[0-9] ]]
}

@test "metrics pass promtool and agree with the rows" {
	serve --cost --shed-above 10s
	ask 30
	inside "$LATCAST" gate close --port "$PORT"
	ask 4 refused
	wait_for metric_is latcast_connections_refused_total 4
	scrape >"$BATS_TEST_TMPDIR/scrape"
	promtool check metrics <"$BATS_TEST_TMPDIR/scrape"

	grep -Fx "latcast_request_duration_seconds_count{service=\"pool\",port=\"$PORT\",side=\"server\"} 30" \
		"$BATS_TEST_TMPDIR/scrape"
	metric_is latcast_gate_shedding 1
	metric_is latcast_lost_events_total 0
	wait_for rows_show 'last.requests_total == 30'
	rows_show "(map(.requests * (.mean_us // 0)) | add) / 1e6 -
		$(metric latcast_request_duration_seconds_sum) | fabs < 1e-6"
	local name
	for name in loader_cpu_seconds_total loader_resident_bytes map_bytes bpf_run_seconds_total; do
		jq -en "$(metric "latcast_$name") > 0"
	done
}

@test "kinds and clients have counters of their own, whatever a path holds" {
	serve --by kind --by client
	for _ in 1 2 3; do
		inside curl -sS --noproxy '*' --request-target '/a"b\c' "http://127.0.0.1:$PORT"
	done
	wait_for metric_is latcast_kind_duration_seconds_count 3
	wait_for metric_is latcast_client_duration_seconds_count 3
	wait_for metric_is latcast_request_duration_seconds_count 3
	scrape | promtool check metrics
	scrape | grep -F 'kind="GET /a\"b\\c"} 3'
}

@test "the manual lists every metric" {
	serve --cost
	wait_for metric_is latcast_dry_run 0
	diff <(scrape | awk '$2 == "TYPE" { print $3 }' | sort) \
		<(grep -oP '^\| `\Klatcast_\w+' "$ROOT/docs/reference/metrics.md" | sort)
}

@test "a bare port is loopback; a taken port and a bad address are explained" {
	serve
	[[ $(inside ss -Hltn "sport = :$METRICS_PORT") == *" 127.0.0.1:$METRICS_PORT "* ]]
	run -1 inside "$LATCAST" watch --count 1 --metrics "$METRICS_PORT"
	[[ $output == *'cannot serve metrics'*'Address already in use'* ]]
	run -2 inside "$LATCAST" watch --count 1 --metrics 9464x
	[[ $output == *'--metrics takes'* ]]
}

@test "other paths, other methods and large requests are turned down" {
	serve
	[[ $(status_of /metrics --head) == 200 ]]
	[[ $(status_of /) == 404 ]]
	[[ $(status_of /metrics -X DELETE) == @(405|501) ]]
	[[ $(status_of /metrics -H "Long: $(printf '%09000d' 0)") == @(400|413) ]]
	[[ $(status_of /metrics -X GET -d body) == 413 ]]
	inside curl -sSf --noproxy '*' --http1.0 "http://127.0.0.1:$METRICS_PORT/metrics" |
		grep '^latcast_map_bytes '
}

@test "silent clients stall nothing, and their number is bounded" {
	serve --record "$RECORDING"
	hold_connections 100
	hold_connections 100 'GET /metr'
	keeps_up 0
	(($(connections_held) <= 16))
	stop_watch
}

# bats test_tags=no-sanitizer
@test "100 services and scrapers that never read stall nothing, and fit in 10 MB" {
	local ports
	mapfile -t ports < <(seq -f '--port=%g' $((PORT + 1)) $((PORT + 99)))
	inside sysctl -qw net.ipv4.tcp_wmem='4096 16384 16384'
	serve "${ports[@]}" --record "$RECORDING"
	# One an interval, so that each would keep a different interval's figures.
	for _ in {1..16}; do
		hold_connections 1 'GET /metrics HTTP/1.1\r\nHost: a\r\n\r\n'
		wait_for longer_than "$(wc -l <"$RECORDING")"
	done
	keeps_up 0
	[[ $(scrape | grep -c '^latcast_in_flight{') == 100 ]]
	assert_megabytes_under 10
	stop_watch
}

longer_than() {
	(($(wc -l <"$RECORDING") > $1))
}

@test "the alert rules fire where they should" {
	promtool check rules "$ROOT/tools/packaging/alerts.yml"
	promtool test rules "$ROOT/tests/data/alerts-test.yml"
}

# bats test_tags=no-sanitizer
@test "Prometheus scrapes two instances, and the dashboard's queries give a p99 across them" {
	local dashboard=$ROOT/tools/packaging/grafana-dashboard.json expressions expression name
	PORT=7001 start_server
	serve --cost --shed-above 10s --reset 10m
	WATCH_NAME=second PORT=7001 METRICS_PORT=9465 serve --reset 10m
	cat >"$BATS_TEST_TMPDIR/prometheus.yml" <<-EOF
		global: {scrape_interval: 1s}
		rule_files: [$ROOT/tools/packaging/alerts.yml]
		scrape_configs:
		  - job_name: latcast
		    static_configs: [{targets: ["127.0.0.1:9464", "127.0.0.1:9465"]}]
	EOF
	spawn prometheus prometheus --config.file="$BATS_TEST_TMPDIR/prometheus.yml" \
		--storage.tsdb.path="$BATS_TEST_TMPDIR/tsdb" --web.listen-address=127.0.0.1:9090
	WAIT_SECONDS=90 wait_for holds 'sum(up) == 2'

	# The slow instance has 3% of the requests: all of the p99, and none of the median.
	# 400 ms lies in the bucket that starts at 268 ms.
	ask 194
	PORT=7001 ask 6 answered 'sleep 400ms'
	wait_for holds 'sum(latcast_request_duration_seconds_count) == 200'
	local buckets='sum by (le) (rate(latcast_request_duration_seconds_bucket[10m]))'
	holds "histogram_quantile(0.99, $buckets) > 0.26 < 2"
	holds "histogram_quantile(0.5, $buckets) > 0.0015 < 0.1"

	# shellcheck disable=SC2016 # These are Grafana's variables.
	mapfile -t expressions < <(jq -r '.panels[].targets[].expr' "$dashboard" |
		sed 's/$__rate_interval/10m/g; s/$instance\|$port/.*/g')
	((${#expressions[@]} > 10))
	# These exist only under load, or with a decoder. tests/unit/test_exposition.c has their samples.
	local occasional='latcast_(outlook|capacity|saturates|slow|status|unanswered_wait|in_flight_age|kind|request_errors|queue)'
	for expression in "${expressions[@]}"; do
		[[ ! $expression =~ $occasional ]] || expression="count($expression) or vector(0)"
		holds "$expression" || fail "no data: $expression"
	done
	scrape >"$BATS_TEST_TMPDIR/scrape"
	while read -r name; do
		grep -qE "^# TYPE ($name|${name%_*} (histogram|summary)$)( |$)" "$BATS_TEST_TMPDIR/scrape" ||
			fail "no such metric: $name"
	done < <(grep -ohE 'latcast_\w+' "$ROOT/tools/packaging/alerts.yml" "$dashboard" | sort -u)
}

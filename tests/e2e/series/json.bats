#!/usr/bin/env bats
# The JSON of Prometheus and CloudWatch.

load ../lib/common
load ../lib/series
load ../lib/outputs

matrix() {
	echo '{"status":"success","data":{"resultType":"matrix","result":['"$1"']}}'
}

WEB='{"metric":{"__name__":"load","job":"web","dc":"x"},"values":[[1700000000.5,"1.5"],
	[1700000060.5,"NaN"],[1700000120.5,"+Inf"],[1700000180.5,"2e3"]]}'
DB='{"values":[[1700000000,"7"]],"metric":{"__name__":"load","job":"db","dc":"x"}}'

@test "a range query gives its rows, in any layout and encoding" {
	matrix "$WEB" >in
	reads '[1.5, 2000]' in
	read_times 2023-11-14T22:13:20.500Z 2023-11-14T22:16:20.500Z
	grep -q 'skipped 2 rows' messages
	jq -S . in | iconv -t UTF-16 | gzip | reads '[1.5, 2000]' -
	{ matrix "$DB" && matrix "${DB/00,\"7/60,\"8}"; } | reads '[7, 8]' -
}

@test "several series need a choice, by value, by label or as Prometheus writes them" {
	local choice
	matrix "$WEB,$DB" >in
	refuses 1 '2 series; choose with --series among: job=web; job=db' capacity in
	for choice in db job=db 'load{dc="x", job="db"}'; do
		reads '[7]' --series "$choice" in
	done
	refuses 1 "no series matches 'dc=db'" replay --series dc=db in
}

@test "CloudWatch's statistics and metric data come out in order of time" {
	echo '{"Datapoints":[{"Timestamp":"2024-01-01T00:05:00+00:00","Sum":6,"Unit":"Count",
		"ExtendedStatistics":{"p99":60}},{"ExtendedStatistics":{"p99":50},"Sum":5,
		"Timestamp":"2024-01-01T00:00:00Z"}],"Label":"RequestCount"}' >in
	refuses 1 'with --column among: Sum, p99' replay in
	reads '[5, 6]' --column sum in
	reads '[50, 60]' --column p99 in
	echo '{"MetricDataResults":[{"Id":"none","Label":"Idle","Timestamps":[],"Values":[]},
		{"Id":"m1","Label":"Hits","Timestamps":[1704067500,1704067200],"Values":[2,1],
		"StatusCode":"PartialData"},{"Id":"m2","Timestamps":[1704067200],"Values":[9]}]}' >in
	reads '[1, 2]' --series Hits in
	grep -q 'not complete: PartialData' messages
	reads '[9]' --series m2 in
	refuses 1 'no series matches' replay --series Idle in
}

@test "JSON without a series is refused with the cause" {
	echo '{"status":"error","errorType":"bad_data","error":"too many\u001b points"}' |
		refuses 1 'reports an error: too many? points' replay -
	matrix '' | refuses 1 'holds no rows' replay -
	matrix '' | sed s/matrix/vector/ | refuses 1 'ask /api/v1/query_range' replay -
	echo '[{"a": 1}]' | refuses 1 'neither from Prometheus' replay -
	matrix "$WEB" | sed '2s/\]\]/]/' | refuses 1 'input:2: the JSON is damaged' replay -
	echo '{"Timestamps":[1,2],"Values":[3]}' | refuses 1 '2 times and 1 values' replay -
}

@test "JSON past a limit is refused at once" {
	yes '[' | refuses 1 'deeper than the limit' replay -
	{ printf '{"a":"' && yes | tr -d '\n'; } | refuses 1 'longer than the limit' replay -
}

# range EXPRESSION: Prometheus's answer for the last minute.
range() {
	inside curl -sSf --noproxy '*' --data-urlencode "query=$1" -d step=0.1 \
		-d "start=$((EPOCHSECONDS - 60))" -d "end=$EPOCHSECONDS" \
		http://127.0.0.1:9090/api/v1/query_range
}

# has_history COUNT: forty points of both ports, and the last of $PORT is COUNT.
has_history() {
	range latcast_request_duration_seconds_count 2>/dev/null >answer.json &&
		jq -e --arg port "$PORT" --arg count "$1" '.data.result | length == 2 and
			all(.values | length >= 40) and any(.metric.port == $port and .values[-1][1] == $count)' \
			answer.json >/dev/null
}

# bats test_tags=long
@test "the history of a real Prometheus that scrapes latcast reaches capacity" {
	need_kernel
	start_server
	PORT=7001 start_server
	start_watch --port "$PORT" --port 7001 --metrics "$METRICS_PORT"
	echo "{global: {scrape_interval: 500ms}, scrape_configs: [{job_name: latcast,
		static_configs: [{targets: ['127.0.0.1:$METRICS_PORT']}]}]}" | tr -d '\t' >prometheus.yml
	spawn prometheus prometheus --config.file="$PWD/prometheus.yml" \
		--storage.tsdb.path="$PWD/tsdb" --web.listen-address=127.0.0.1:9090
	WAIT_SECONDS=120 wait_for has_history 0
	ask 25
	WAIT_SECONDS=120 wait_for has_history 25

	refuses 1 "port=$PORT; port=7001" capacity answer.json
	reads "$(jq -c '.data.result[0].values | map(.[1] | tonumber)' answer.json)" \
		--series "port=$PORT" answer.json
	range 'sum(rate(latcast_request_duration_seconds_count[1m]))' |
		json_shows '.[0].lines | length == 7 and .[6].at_end > 0' capacity -
}

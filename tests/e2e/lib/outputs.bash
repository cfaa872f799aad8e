# shellcheck shell=bash
# What the tests of watch's outputs share: a server to ask, and a recording and metrics to read.

PORT=7000
METRICS_PORT=9464
RECORDING=${BATS_TEST_TMPDIR:-}/recording.csv

# start_server [OPTION]...: a pool server on $PORT that takes 2 ms a request.
start_server() {
	spawn "pool-$NS-$PORT" "$BUILD_DIR/tools/pool" --port "$PORT" --service 2ms "$@"
	wait_for listening "$PORT"
}

# ask COUNT [OUTCOME [REQUEST]]: that many connections of one request each, all with that outcome.
ask() {
	local outcomes
	outcomes=$(inside "$BUILD_DIR/tools/knock" --port "$PORT" --count "$1" --request "${3:-work}")
	[[ $outcomes == "${2:-answered}=$1" ]] || fail "asked $1 times: $outcomes"
}

scrape() {
	inside curl -sSf --noproxy '*' --max-time 20 "http://127.0.0.1:$METRICS_PORT/metrics"
}

# metric NAME: the value of its first sample.
metric() {
	scrape | awk -v name="$1" '!found && $1 ~ "^" name "($|[{])" { print $NF; found = 1 }'
}

metric_is() {
	[[ $(metric "$1" 2>/dev/null) == "$2" ]]
}

# recorded_requests FILE...: the sum of the column `requests`, in a recording without --by.
recorded_requests() {
	awk -F, 'FNR > 1 { sum += $6 } END { print sum + 0 }' "$@"
}

has_recorded() {
	[[ -e $RECORDING && $(recorded_requests "$RECORDING") == "$1" ]]
}

# keeps_up BEFORE: more requests, after that many, still reach the recording and the metrics.
keeps_up() {
	ask 5
	wait_for has_recorded $(($1 + 5))
	wait_for metric_is latcast_request_duration_seconds_count $(($1 + 5))
}

assert_megabytes_under() {
	local rss_kib
	rss_kib=$(ps -o rss= -p "$WATCH")
	((rss_kib * 1024 < $1 * 1000000)) || fail "RSS is $rss_kib KiB"
}

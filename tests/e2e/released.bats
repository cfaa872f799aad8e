#!/usr/bin/env bats
# What release 0.1.0 promised to scripts. That release passes every test here.

load lib/common
load lib/outputs

OLD_RECORDING=$ROOT/tests/data/recording-0.1.0.csv
WATCH_FIELDS=time,service,port,side,requests,rate,mean_us,p50_us,p90_us,p99_us,max_us,forecast_us
WATCH_FIELDS+=,level_us,trend_us,state,in_flight,gate,requests_total,admitted_total,refused_total
WATCH_FIELDS+=,unanswered_total,lost_total,netns

# released WORD: what follows it on the lines that it starts.
released() {
	sed -n "s/^$1 //p" "$ROOT/tests/data/released-0.1.0.txt" | grep .
}

# has_lines WORD: standard input holds each of those lines.
has_lines() {
	local wanted missing
	wanted=$(released "$1" | sort)
	missing=$(sort -u | comm -13 - <(echo "$wanted"))
	[[ -n $wanted && -z $missing ]] || fail "gone from $1: $missing"
}

json_paths() {
	jq -r 'paths | map(strings) | join(".")'
}

@test "every released option is still taken" {
	local words options
	options=$(released option)
	while read -ra words; do
		run "$LATCAST" "${words[@]}" --help
		[[ $status == 0 && $output == Usage:* ]] || fail "${words[*]}: $output"
	done <<<"$options"
	run -2 "$LATCAST" watch --no-such-option --help
}

@test "the commands that read a file keep their JSON fields and CSV order" {
	local command options header
	for command in replay compare provision capacity; do
		options=("$command" "$OLD_RECORDING")
		"$LATCAST" "${options[@]}" --format json | json_paths | has_lines "json $command"
		header=$("$LATCAST" "${options[@]}" --format csv | sed -n 1p)
		[[ $header, == "$(released "csv $command")",* ]] || fail "$command: $header"
	done
}

@test "watch and gate keep their JSON fields, CSV order and metrics" {
	need_kernel
	start_server
	start_watch --port "$PORT" --shed-above 10s --reset 10m --cost --metrics "$METRICS_PORT" \
		--record "$RECORDING"
	ask 3
	wait_for metric_is latcast_request_duration_seconds_count 3
	scrape | awk '$2 == "TYPE" { print $3, $4 }' | has_lines metric
	inside "$LATCAST" gate status --port "$PORT" --format json | json_paths | has_lines 'json gate'
	stop_watch

	[[ $(rows 'last | keys_unsorted | join(",")'), == "$WATCH_FIELDS",* ]]
	[[ $(head -n 1 "$RECORDING"), == "latcast_recording,$WATCH_FIELDS",* ]]
	run -0 --separate-stderr inside "$LATCAST" watch --port "$PORT" --format csv --duration 50ms
	[[ ${lines[0]}, == "$WATCH_FIELDS",* ]]
}

@test "exit codes: 0 for success, 1 for a failure, 2 for wrong usage" {
	need_kernel
	run -0 "$LATCAST" --version
	run -0 "$LATCAST" replay "$OLD_RECORDING"
	run -0 inside "$LATCAST" watch --port "$PORT" --duration 50ms
	run -1 "$LATCAST" replay "$BATS_TEST_TMPDIR/missing"
	run -1 inside "$LATCAST" gate close --port "$PORT"
	run -1 inside "$LATCAST" watch --count 1 --record "$BATS_TEST_TMPDIR/missing/rows.csv"
	run -2 "$LATCAST" no-such-command
	run -2 "$LATCAST" replay
	run -2 inside "$LATCAST" watch --port 70000
	run -2 inside "$LATCAST" gate shut --port "$PORT"
}

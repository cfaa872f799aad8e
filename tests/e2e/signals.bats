#!/usr/bin/env bats
# How a watch ends, pauses, and lives beside another.

load lib/common
load lib/figures

setup() {
	need_kernel
}

last_row_on() {
	start_watch --port "$PORT" --interval 1h
	ask_times 3
	[[ ! -s $ROWS ]]
	kill "-$1" "$WATCH"
	wait "$WATCH"
	rows_show 'length == 1 and (last | .requests == 3 and .requests_total == 3 and .rate > 0.1)'
}

@test "SIGTERM prints a last row for the unfinished interval, and exits 0" {
	last_row_on TERM
}

@test "SIGINT does too" {
	last_row_on INT
}

@test "stopped in the midst of traffic, the rows add up to the total" {
	start_watch --port "$PORT" --interval 20ms
	start_talk --pairs 2 "accept 1000000( recv:16 send:16 )" "connect 1000000( send:16 recv:16 )"
	wait_for rows_show 'map(select(.requests > 0)) | length >= 20'
	stop_watch
	rows_show '(map(.requests) | add) == last.requests_total'
	# A sample read half in one interval and half in the next would break this order.
	rows_show 'map(select(.requests > 0)) |
		all(.p50_us <= .p90_us and .p90_us <= .p99_us and .p99_us <= .max_us and .mean_us <= .max_us)'
}

@test "--count ends after that many rows" {
	start_watch --port "$PORT" --count 3
	wait "$WATCH"
	rows_show 'length == 3'
	[[ $(grep -c '^latcast: watching' "$MESSAGES") == 1 ]]
}

@test "--duration ends in the midst of an interval, with a row" {
	start_watch --port "$PORT" --interval 1h --duration 300ms
	wait_for has_rows 1
	wait "$WATCH"
	rows_show 'length == 1'
}

@test "SIGSTOP and SIGCONT: the requests between them are all there, at their true rate" {
	start_watch --port "$PORT"
	wait_for has_rows 1
	kill -STOP "$WATCH"
	wait_for grep -q '^State:.*stopped' "/proc/$WATCH/status"
	ask_times 50
	kill -CONT "$WATCH"
	expect_requests 50
	rows_show 'map(.rate) | max | . > 0 and . <= 25'
	# No burst of rows to make up for those that were missed.
	rows_show '(map(.time) | unique | length) == length'
}

@test "two instances on one port both count right, and one outlives the other" {
	WATCH_NAME=first start_watch --port "$PORT"
	local first=$WATCH first_rows=$ROWS
	start_watch --port "$PORT"
	ask_times 3
	expect_requests 3
	ROWS=$first_rows expect_requests 3
	WATCH=$first stop_watch
	ask_times 2
	expect_figures requests_total=5 lost_total=0
}

@test "a watched namespace that is deleted does not end the watch" {
	new_namespace OTHER
	start_watch --port "$PORT" --netns "$OTHER"
	NS=$OTHER ask_times 3
	ip netns delete "$OTHER"
	expect_requests 3
	stop_watch
}

@test "a hang-up ends the watch, which says that the gate is gone" {
	spawn watch env --default-signal=HUP "$LATCAST" watch --port "$PORT" --shed-above 1m
	wait_for grep -q '^latcast: watching' "$BATS_TEST_TMPDIR/watch.err"
	kill -HUP "$SPAWNED"
	wait "$SPAWNED"
	grep "port $PORT: gate removed: .*SIGHUP" "$BATS_TEST_TMPDIR/watch.err"
}

@test "under nohup a hang-up changes nothing" {
	trap '' HUP
	start_watch --port "$PORT"
	trap - HUP
	inside "$LATCAST" gate close --port "$PORT"
	kill -HUP "$WATCH"
	tally_afresh
	tally_afresh
	inside "$LATCAST" gate status --port "$PORT" | grep closed
	run ! grep 'gate removed' "$MESSAGES"
	stop_watch
	grep "port $PORT: gate removed: .*SIGTERM" "$MESSAGES"
}

@test "a guard that reaches its --count says that the gate is gone" {
	start_watch --port "$PORT" --shed-above 1m --count 1
	wait "$WATCH"
	grep "port $PORT: gate removed" "$MESSAGES"
}

@test "a watch that sheds nothing says nothing of a gate when it ends" {
	start_watch --port "$PORT"
	stop_watch
	run ! grep 'gate removed' "$MESSAGES"
}

#!/usr/bin/env bats
# Many CPUs finish requests at once. tests/run also runs this in a guest with 8 of them.

# These test the BPF programs, which no sanitizer covers.
# bats file_tags=no-sanitizer

load lib/common
load lib/figures

setup() {
	need_kernel
}

# busy_connections WATCH_OPTION...
busy_connections() {
	start_watch --port "$PORT" --reset 1h --model last "$@"
	talk --pairs 16 "accept 1000( recv:16 [ ] send:16 ) eof close" \
		"connect 1000( [ send:16 recv:16 ] ) close"
	expect_requests 16000 admitted_total=16
	# This forecast is the latest observation, which a torn sum would throw out of range.
	rows_show '(map(.max_us) | max) as $most | map(.forecast_us // empty) |
		length > 0 and all(. > 0 and . <= $most)'
}

@test "no reply is lost or counted twice" {
	busy_connections
}

@test "nor with --tick 0, where every reply takes the smoother's lock" {
	busy_connections --tick 0
}

@test "connections that open and close on all CPUs leave nothing in flight" {
	start_watch --port "$PORT"
	talk --pairs 16 "100( accept recv:16 [ ] send:16 close )" \
		"100( connect [ send:16 recv:16 ] eof close )"
	expect_requests 1600 admitted_total=1600
}

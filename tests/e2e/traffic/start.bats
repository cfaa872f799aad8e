#!/usr/bin/env bats
# Cases that need a watch of their own.

load ../lib/common
load ../lib/figures

setup() {
	need_kernel
}

# bats test_tags=guest
@test "a connection older than latcast" {
	start_talk "accept recv:100 send:200 4( $SERVE ) eof close" \
		"connect send:100 recv:200 pause:connected 4( $ASK sleep:50 ) close"
	paused_at connected
	start_watch --port "$PORT"
	finish_talk
	expect_requests 4
}

@test "a TLS connection older than latcast" {
	start_talk "accept tls:1.3 recv:100 send:200 4( $SERVE ) eof alert close" \
		"connect tls:1.3 send:100 recv:200 pause:connected 4( $ASK ) alert eof close"
	paused_at connected
	start_watch --port "$PORT"
	finish_talk
	expect_requests 4
}

@test "several ports at once, each with its own figures, and none but those" {
	local port talks=()
	start_watch --port 7001 --port 7002 --port 7003
	for port in 7001 7002 7003 7004; do
		spawn "$port" "$DIALOGUE" "$port" \
			"accept $((port - 7000))( recv:100 [ sleep:$((port % 10 * 40)) ] send:200 ) eof close" \
			"connect $((port - 7000))( $ASK ) close"
		talks+=("$SPAWNED")
	done
	wait "${talks[@]}"
	for PORT in 7001 7002 7003; do
		cp "$BATS_TEST_TMPDIR"/{$PORT,talk}.out
		expect_requests $((PORT - 7000))
	done
	PORT=7004 tally
	figures_are rows=0
}

@test "a request older than latcast gives no sample" {
	start_talk "accept recv:100 pause:thinking send:200 2( $SERVE ) eof close" \
		"connect send:100 recv:200 2( $ASK ) close"
	paused_at thinking
	start_watch --port "$PORT"
	finish_talk
	expect_requests 2
}

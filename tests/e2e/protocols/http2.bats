#!/usr/bin/env bats
# HTTP/2 and gRPC, between real servers and clients.
# bats file_tags=quiet,no-sanitizer

load ../lib/common
load ../lib/figures
load ../lib/web

GO_GRPC=$BUILD_DIR/tests/grpc-peer
CPP_GRPC=$ROOT/tests/programs/grpc-peer.py

setup() {
	need_kernel
}

@test "Node: twenty streams at once, of three lengths" {
	start_node h2c
	watch_both_ends
	load_with -n 120 -m 20 "$URL/a/40" "$URL/fail/140" "$URL/hints/600?key=hunter2"
	expect_summary '{requests: 120, errors: 40, protocol: "http2",
		kinds: {"GET /a/*": 40, "GET /fail/*": 40, "GET /hints/*": 40}}'
	expect_clients_time 255
	run ! grep hunter2 "$ROWS"
}

@test "Node: a push, headers that need CONTINUATION, padding and a reset" {
	local long
	long=$(head -c 24000 /dev/urandom | base64 -w 0)
	start_node h2c
	watch_both_ends
	inside nghttp -n --padding 200 -H "x-long: $long" "$URL/push/100"
	run -28 inside curl -s --noproxy '*' --http2-prior-knowledge --max-time 1 "$URL/work/60000"
	expect_summary '{requests: 1, unanswered: 1, kinds: {"GET /push/*": 1, "GET /work/*": 0}}'
	expect_at_both_ends '.mean_us > 95000'
}

@test "Go: many streams and large replies are counted exactly" {
	start_go
	watch_both_ends
	load_with -n 4000 -c 2 -m 200 "$URL/work/0" "$URL/fail/0"
	load_with -n 60 -m 10 "$URL/large/0"
	expect_summary '{requests: 4060, errors: 2000,
		kinds: {"GET /work/*": 2000, "GET /fail/*": 2000, "GET /large/*": 60}}'
}

@test "Go: a reply that is reset is an error" {
	start_go
	watch_both_ends
	load_with -n 4 "$URL/cut/0" "$URL/work/0"
	expect_summary '{requests: 4, errors: 2}'
}

@test "Go: an upload that waits for flow control" {
	start_go
	watch_both_ends
	head -c 1500000 /dev/zero >"$BATS_TEST_TMPDIR/body"
	load_with -n 3 -d "$BATS_TEST_TMPDIR/body" "$URL/unread/600"
	expect_summary '{requests: 3}'
	expect_at_both_ends '.mean_us > 400000'
}

small_posts() {
	watch_both_ends
	head -c 20 /dev/zero >"$BATS_TEST_TMPDIR/body"
	load_with -n 20 -c 4 -d "$BATS_TEST_TMPDIR/body" "$URL/work/200"
	expect_summary '{requests: 20, kinds: {"POST /work/*": 20}}'
	expect_clients_time 200
}

@test "Go: a window update is not the reply to a POST" {
	start_go
	small_posts
}

@test "nginx: nor there" {
	start_proxy http2
	small_posts
}

@test "nginx: a new connection a request" {
	start_proxy http2
	watch_both_ends
	load_with -n 20 -c 20 "$URL/work/300"
	expect_summary '{requests: 20, protocol: "http2"}'
	expect_clients_time 300
}

@test "Go: an upgrade from HTTP/1" {
	start_go
	watch_both_ends
	fetch --http2 "$URL/"{first,second}/300
	expect_summary '{requests: 2, protocol: "http2", kinds: {"GET /first/*": 1, "GET /second/*": 1}}'
	expect_clients_time 300
}

@test "Go: a busy connection that is older than latcast" {
	start_go
	spawn h2load h2load -D 60 -m 12 "$URL/work/100" "$URL/large/100"
	wait_for grep -q 'Application protocol' "$BATS_TEST_TMPDIR/h2load.out"
	watch_both_ends
	# Whatever it took to find the frames, the last rows must be right.
	for side in server upstream; do
		wait_for rows_show "map(select(.side == \"$side\" and .kind == null)) | .[-3:]
			| length == 3 and .[0].lost_total == .[2].lost_total and all(.protocol == \"http2\"
				and .turns == 0 and .in_flight <= 12 and .mean_us > 100000)"
	done
	rows_show 'map(.kind) | any(. == "GET /large/*") and any(. == "GET /work/*")'
}

# call CLIENT METHOD MILLISECONDS CALLERS CALLS
call() {
	local us
	us=$(inside "$1" "$PORT" "${@:2}")
	echo "$(($4 * $5)) $us" >>"$BATS_TEST_TMPDIR/times"
}

calls_between() {
	start_server "$2" "$PORT"
	watch_both_ends
	call "$1" Add 200 12 4
	call "$1" Watch 200 4 2
	call "$1" Fail 200 3 2
	expect_summary '{requests: 62, errors: 6, protocol: "http2", kinds: {"POST /shop.v1.Cart/Add": 48,
		"POST /shop.v1.Cart/Watch": 8, "POST /shop.v1.Cart/Fail": 6}}'
	expect_clients_time 200
}

@test "gRPC: Go calls C++" {
	calls_between "$GO_GRPC" "$CPP_GRPC"
}

@test "gRPC: C++ calls Go" {
	calls_between "$CPP_GRPC" "$GO_GRPC"
}

@test "gRPC: a service's name can be ignored, also by a pattern with a star in its place" {
	start_server "$GO_GRPC" "$PORT"
	watch_both_ends --ignore '/shop.v1.Cart/W*' --ignore 'POST /*/Fail'
	call "$GO_GRPC" Add 0 1 3
	call "$GO_GRPC" Watch 0 1 2
	call "$GO_GRPC" Fail 0 1 1
	expect_summary '{requests: 3}'
}

@test "gRPC: a channel that is older than latcast is timed, and its kinds are unknown" {
	start_server "$GO_GRPC" "$PORT"
	spawn client "$GO_GRPC" "$PORT" Watch 200 6 3 pause
	local client=$SPAWNED
	paused_at paused client
	watch_both_ends
	kill -USR1 "$client"
	wait "$client"
	echo "18 $(tail -n 1 "$BATS_TEST_TMPDIR/client.out")" >"$BATS_TEST_TMPDIR/times"
	expect_summary '{requests: 18, protocol: "http2", kinds: {"(unknown)": 18}}'
	wait_for grep -q 'HTTP/2 paths .* have the clients reconnect' "$MESSAGES"
	expect_clients_time 200
}

# The path is "/shop.Cart/Add" in Huffman's code, and then the entry that it made.
# bats test_tags=guest-core
@test "two streams, answered in the other order" {
	local settings=%00%00%00%04%00%00%00%00%00 headers=%01%05%00%00%00
	local ask="PRI+*+HTTP/2.0%0d%0a%0d%0aSM%0d%0a%0d%0a$settings"
	ask+=%00%00%0e$headers%01%83%44%8b%61%13%9e%b5%ef%0e%c4%b1%0c%92%7f%00%00%02$headers%03%be%82
	local answer=$settings%00%00%01$headers%03%8e%00%00%01$headers%01%88
	watch_both_ends
	talk "accept hear:$ask sleep:40 say:$answer eof close" "connect say:$ask hear:$answer close"
	expect_summary '{requests: 2, errors: 1, protocol: "http2",
		kinds: {"POST /shop.Cart/Add": 1, "GET /shop.Cart/Add": 1}}'
	expect_at_both_ends '.mean_us >= 40000'
}

#!/usr/bin/env bats
# --shed-requests: which requests get a 503, and what clients and servers see of it.

load lib/common
load lib/gate
load lib/shed

SITE=http://127.0.0.1

setup() {
	need_kernel
	[[ $BATS_TEST_DESCRIPTION == *'too old' ]] || need_tcx
}

# bats test_tags=guest-core
@test "a selected request gets a 503 and never runs, or the kernel is too old" {
	if ! kernel_is_at_least 6.6; then
		run -1 inside "$LATCAST" watch --port 80 --shed-requests --count 1 --format json
		[[ $output == *'Linux 6.6'* ]]
		return
	fi
	start_logging_server
	start_shedding --by kind
	statuses_are '503 200 503 200' "$SITE/shed" "$SITE/keep/1" "$SITE/shed" "$SITE/keep/2"
	run inside curl -si --noproxy '*' --head "$SITE/shed"
	[[ $output == 'HTTP/1.1 503 '*'Retry-After: 1'*'Connection: close'* ]]
	# Which origins may read a site's replies is for the site to say.
	[[ ${output,,} != *access-control-* ]]
	wait_for latest_shows 80 '.shed_requests_total == 3'
	stop_watch
	latest_shows 80 '.requests_total == 0 and .unanswered_total == 0 and .refused_total == 0 and .lost_total == 0'
	[[ $(<"$RAN") == $'/keep/1\n/keep/2' ]]
	(($(sockets_in established 80) == 0))
	statuses_are 200 "$SITE/shed"
}

@test "--allow, --dry-run and latcast gate apply" {
	start_logging_server
	start_shedding --allow 127.0.0.2/32
	statuses_are 200 --interface 127.0.0.2 "$SITE/shed"
	statuses_are 503 "$SITE/shed"
	gate open --port 80
	statuses_are 200 "$SITE/shed"
	stop_watch
	start_shedding --dry-run
	statuses_are '200 200 200' "$SITE/shed" "$SITE/keep" "$SITE/shed"
	wait_for latest_shows 80 '.shed_requests_total == 2'
}

# bats test_tags=no-sanitizer
@test "under overload the policy sheds requests, those of --shed-first before others" {
	start_pool --port 80 --workers 1 --service 50ms --threads 500
	start_watch --port 80 --shed-requests --shed-above "$THRESHOLD" --select /work --shed-first 127.0.0.2/32
	start_load 80 "$OVERLOAD" --protocol http --request /work --source 127.0.0.2
	wait_for latest_shows 80 '.shed_requests_total > 60'
	[[ $(statuses "$SITE/file?wait/1ms&[1-20]" | tr ' ' '\n' | sort -u) == 200 ]]
	(($(statuses "$SITE/work?[1-10]" | grep -o 200 | wc -l) >= 7))
	stop_load
	load_shows '.refused == 0 and .turned_away > 60'
}

@test "a request passes behind another, with another, in a body, or once it has begun" {
	local rest=' HTTP/1.1\r\nHost: a\r\n\r\n'
	start_pool --port 80
	start_shedding
	[[ $(exchange "GET /shed$rest" reply) == 503 ]]
	[[ $(exchange "GET /keep?sleep/2s$rest" "GET /shed$rest" reply reply) == '200 200' ]]
	[[ $(exchange "GET /shed${rest}GET /keep$rest" reply reply) == '200 200' ]]
	[[ $(exchange 'GET /sh' "ed$rest" reply) == 200 ]]
	gate open --port 80
	[[ $(exchange 'GET /shed HTTP/1.1\r\n' close 'Host: a\r\n\r\n' reply) == 200 ]]
	stop_watch
	kill "$POOL"
	wait "$POOL" || true
	start_logging_server
	start_shedding
	[[ $(exchange 'POST /keep HTTP/1.1\r\nHost: a\r\nContent-Length: 31\r\n\r\n' reply \
		"GET /shed$rest" "GET /keep$rest" reply) == '200 200' ]]
	stop_watch
	latest_shows 80 '.shed_requests_total == 0'
}

@test "a connection older than latcast is left alone" {
	start_logging_server
	open_line TCP:127.0.0.1:80
	ask_on_line 1
	start_shedding
	for round in 2 3 4; do
		ask_on_line "$round"
	done
	statuses_are 503 "$SITE/shed"
}

# bats test_tags=no-sanitizer
@test "curl, Node, Go, Java and Python see a 503, also while they upload" {
	start_logging_server
	add_peer
	start_shedding
	local site=http://10.9.0.1
	head -c 3000000 /dev/zero >"$BATS_TEST_TMPDIR/body"
	statuses_are '503 503' --data-binary "@$BATS_TEST_TMPDIR/body" "$site/shed?[1-2]"
	statuses_are '503 503' -H Expect: --data-binary "@$BATS_TEST_TMPDIR/body" "$site/shed?[1-2]"
	sees_503 node "$PROGRAMS/statuses.js"
	sees_503 "$BUILD_DIR/tests/statuses"
	sees_503 java -XX:TieredStopAtLevel=1 -cp "$BUILD_DIR/tests" Statuses
	sees_503 /usr/bin/python3 "$PROGRAMS/statuses.py"
}

sees_503() {
	from_client "$@" http://10.9.0.1 20 >"$BATS_TEST_TMPDIR/seen.out"
	(($(grep -cx 503 "$BATS_TEST_TMPDIR/seen.out") >= 18))
	(($(grep -cxE '200|503' "$BATS_TEST_TMPDIR/seen.out") == 40))
}

# bats test_tags=no-sanitizer
@test "across kill -9 and restarts, each 200 ran once and no 503 ran" {
	local client objects
	start_logging_server
	add_peer
	NS=$PEER spawn client "$BUILD_DIR/tests/numbered" 10.9.0.1 80 1000000 2
	client=$SPAWNED
	kill -STOP "$client"
	for _ in 1 2 3; do
		start_shedding
		objects=$(held_objects "$WATCH")
		kill -CONT "$client"
		wait_for latest_shows 80 '.shed_requests_total > 200'
		kill -KILL "$WATCH"
		wait "$WATCH" || true
		kill -STOP "$client"
	done
	wait_for objects_gone "$objects"
	kill -KILL "$client"
	head -n -1 "$BATS_TEST_TMPDIR/client.out" >"$BATS_TEST_TMPDIR/told"
	wait_for numbered_shows '.shed > 300 and .kept_errors == 0 and .errors <= 6'
	statuses_are 200 http://10.9.0.1/shed
}

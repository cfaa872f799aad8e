#!/usr/bin/env bats
# --inside-tls on Go's crypto/tls.
# bats file_tags=quiet

load ../lib/common
load ../lib/figures
load ../lib/servers
load ../lib/tls

setup() {
	need_kernel
	make_data_folder
	make_certificate
}

teardown() {
	clean_up
	rm -rf "${DATA:-}"
}

# start_go [PROGRAM]: see tests/programs/tls-go-web.go.
start_go() {
	spawn server "${1:-$BUILD_DIR/tests/tls-go-web}" "$DATA" "$PORT"
	SERVER=$SPAWNED
	wait_for listening $((PORT + 1))
}

# The same program, but it claims to be built with Go 1.99.
start_future_go() {
	LC_ALL=C sed 's/\(Go buildinf:.\{19\}go1\.\)[0-9][0-9]/\199/' "$BUILD_DIR/tests/tls-go-web" >"$DATA/future"
	chmod +x "$DATA/future"
	start_go "$DATA/future"
}

# bats test_tags=guest
@test "Go: the streams' times and errors, and HTTP/1" {
	start_go
	start_watch --port "$PORT" --inside-tls
	h2load_times -n 120 -c 2 -m 20 "https://127.0.0.1:$PORT/"{10/200,35/200,150/503}
	expect_figures requests_total=120 in_flight=0 unanswered_total=0 lost_total=0
	expect_mean_between 63000 $((CLIENT_US * 11 / 10))
	h2load_times -n 10 -c 5 --h1 "https://127.0.0.1:$PORT/10/200"
	expect_figures requests_total=130 in_flight=0 unanswered_total=0 lost_total=0
	[[ $(total errors) == 40 && $(total turns) == 0 ]]
	run ! grep HTTP/2 "$MESSAGES"
}

@test "Go: each stream that waits unread is timed from its own arrival" {
	start_go
	start_watch --port "$PORT" --inside-tls
	(wait_for rows_show 'any(.requests > 0)' && kill -STOP "$SERVER" && sleep 2 && kill -CONT "$SERVER") 3>&- &
	h2load_times -n 50 -m 100 --rps 20 "https://127.0.0.1:$PORT/0/200"
	expect_figures requests_total=50 in_flight=0
	expect_mean_between $((CLIENT_US * 85 / 100)) "$CLIENT_US"
}

@test "Go: a buffer on a stack that moves during Read(), in a stripped program" {
	strip -o "$DATA/stripped" "$BUILD_DIR/tests/tls-go-web"
	start_go "$DATA/stripped"
	PORT=$((PORT + 1))
	start_watch --port "$PORT" --inside-tls --by kind
	h2load_times --h1 -n 400 -c 4 "https://127.0.0.1:$PORT/"{a,b}
	wait_for rows_show 'map(select(.kind == null)) | last | .requests_total >= 400'
	stop_watch
	[[ $(total requests '.kind == "GET /a"') == 200 && $(total requests '.kind == "GET /b"') == 200 ]]
	[[ $(total requests) == 400 ]]
}

# bats test_tags=long
@test "Go: stripped and position-independent, by Go's linker and by the system's" {
	local mode
	for mode in internal external; do
		GO111MODULE=off GOCACHE=$BUILD_DIR/go-cache go build -buildmode=pie -o "$DATA/$mode" \
			-ldflags "-s -w -linkmode=$mode" "$ROOT/tests/programs/tls-go-web.go"
		PORT=$((PORT + 2))
		start_go "$DATA/$mode"
		WATCH_NAME=$mode start_watch --port "$PORT" --inside-tls
		h2load_times -n 40 -m 10 "https://127.0.0.1:$PORT/"{1/200,1/503}
		wait_for rows_show '(map(.errors) | add) == 20 and last.requests_total == 40'
	done
}

@test "Go: no request fails while latcast is killed and started again" {
	start_go
	spawn client h2load -D 600 -c 4 -m 4 --rps 100 "https://127.0.0.1:$PORT/1/200"
	for _ in 1 2 3; do
		start_watch --port "$PORT" --inside-tls
		wait_for rows_show 'any(.protocol == "http2" and .requests > 0)'
		kill -KILL "$WATCH"
	done
	kill -0 "$SERVER"
	[[ $(inside ss -Htn state established "sport = :$PORT" | wc -l) == 4 ]]
	[[ ! -s $BATS_TEST_TMPDIR/server.err ]]
}

@test "Go: a release that is not known is left alone, and the warning stays" {
	start_future_go
	start_watch --port "$PORT" --inside-tls
	h2load_times -n 20 -m 4 "https://127.0.0.1:$PORT/5/200"
	wait_for grep -q 'cannot see inside the TLS of future.*not built with Go 1.19 to' "$MESSAGES"
	wait_for grep -q 'looks like HTTP/2, whose turns are not requests$' "$MESSAGES"
}

@test "Go: the hint names --inside-tls only if that will work" {
	start_go
	start_watch --port "$PORT"
	h2load_times -n 4 "https://127.0.0.1:$PORT/5/200"
	wait_for grep -q 'looks like HTTP/2.*--inside-tls can time those' "$MESSAGES"
	PORT=$((PORT + 2))
	start_future_go
	WATCH_NAME=second start_watch --port "$PORT"
	h2load_times -n 4 "https://127.0.0.1:$PORT/5/200"
	wait_for grep -q 'looks like HTTP/2, whose turns are not requests$' "$MESSAGES"
}

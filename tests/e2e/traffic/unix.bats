#!/usr/bin/env bats
# Unix stream sockets: scripted traffic, then real databases against their clients' own counts.

# These test the BPF programs, which no sanitizer covers.
# bats file_tags=no-sanitizer

load ../lib/common
load ../lib/figures
load ../lib/servers

setup() {
	need_kernel
	make_data_folder
	SOCKET=$DATA/socket
	# shellcheck disable=SC2034 # For figures.bash.
	PORT=0 # as in the rows of a Unix socket
}

teardown() {
	clean_up
	rm -rf "${DATA:-}"
}

# talk_watched [OPTION]... SERVER_SCRIPT CLIENT_SCRIPT: the watch starts where a script pauses.
talk_watched() {
	start_talk --unix "$SOCKET" "$@"
	paused_at watch
	start_watch --unix "$SOCKET"
	finish_talk
}

# sum FIELD: over the service's rows.
sum() {
	rows "map(select(.kind == null).$1 // 0) | add"
}

# mean FIELD COUNT_FIELD
mean() {
	rows "map(select(.kind == null and .$1)) | (map(.$1 * .$2) | add) / (map(.$2) | add) | floor"
}

GET='say:GET+/a+HTTP/1.1%0d%0a%0d%0a' OK='HTTP/1.1+200+OK%0d%0aContent-Length:+0%0d%0a%0d%0a'

# bats test_tags=guest-core
@test "requests on a path are decoded, and their wait to be accepted counts" {
	talk_watched "meet [ sleep:100 accept ${GET/say/hear} ] say:$OK
			4( ${GET/say/hear} [ sleep:40 ] say:$OK ) eof close" \
		"pause:watch connect [ $GET meet peek ] hear:$OK 4( [ $GET peek ] hear:$OK ) close"
	expect_requests 5 admitted_total=1
	(($(sum turns) == 0 && $(mean queue_us requests) >= 100000 / 5))
}

@test "an abstract name, and a connection a request" {
	SOCKET=@latcast-test
	talk_watched "20( accept $SERVE close )" "pause:watch 20( connect $ASK eof close )"
	expect_requests 20 admitted_total=20
}

@test "a connection older than latcast" {
	talk_watched "accept recv:100 send:200 4( $SERVE ) eof close" \
		"connect send:100 recv:200 pause:watch 4( $ASK ) close"
	expect_requests 4 admitted_total=0
}

@test "a client in another network namespace" {
	new_namespace CLIENT
	talk_watched --client-netns "/run/netns/$CLIENT" "accept 3( $SERVE ) eof close" \
		"connect pause:watch 3( $ASK ) close"
	expect_requests 3
}

@test "peeking, reading in pieces, splice, sendfile and io_uring count each request once" {
	talk_watched "accept peek peek recv:10 recv:90 [ sleep:40 ] send:200
			splice-recv:100 [ sleep:40 ] sendfile:300000
			uring-recv:100 [ sleep:40 ] uring-send:200 $SERVE eof close" \
		"pause:watch connect $ASK [ send:100 peek ] recv:300000 $ASK $ASK close"
	expect_requests 4
}

@test "an upload that fills the socket keeps its wait for the server" {
	talk_watched "accept meet [ sleep:300 ] recv:1000100 send:200 eof close" \
		"pause:watch connect [ send:100 meet send:1000000 peek ] recv:200 close"
	expect_requests 1
}

@test "a client that gives up is unanswered, with the wait that is known" {
	talk_watched "accept recv:100 eof close" "pause:watch connect send:100 sleep:600 close"
	expect_figures requests_total=0 unanswered_total=1 in_flight=0 lost_total=0
	(($(mean unanswered_wait_us unanswered) >= 100000))
}

@test "a reply that the server cuts short is an error" {
	start_talk --unix "$SOCKET" "accept ${GET/say/hear} say:${OK/+0/+9} close" \
		"pause:watch connect $GET hear:${OK/+0/+9} eof pause:cut close"
	paused_at watch
	start_watch --unix "$SOCKET"
	kill -USR1 "$TALK"
	wait_for rows_show '(map(.errors // 0) | add) == 1'
}

@test "another Unix socket is not counted" {
	spawn other "$DIALOGUE" --unix "$DATA/other" 0 "accept 3( $SERVE ) eof close" \
		"pause:other connect 3( $ASK ) close"
	local other=$SPAWNED
	talk_watched "accept $SERVE eof close" "pause:watch connect $ASK close"
	paused_at other other
	kill -USR1 "$other"
	wait "$other"
	expect_requests 1
}

# Readers on the other CPU often take a packet before the writer's hook has run.
@test "Redis at full speed: pipelines, short connections and large values are counted exactly" {
	spawn redis redis-server --port 0 --unixsocket "$SOCKET" --dir "$DATA" --save ''
	wait_for test -S "$SOCKET"
	start_watch --unix "$SOCKET" --by kind
	inside redis-benchmark -q -s "$SOCKET" -n 20000 -c 1 -t get
	inside redis-benchmark -q -s "$SOCKET" -n 32000 -c 8 -P 16 -t get
	inside redis-benchmark -q -s "$SOCKET" -n 2000 -c 4 -k 0 -t get
	inside redis-benchmark -q -s "$SOCKET" -n 200 -c 4 -d 1000000 -t set,get
	local processed
	processed=$(inside redis-cli -s "$SOCKET" info stats | grep -oP 'total_commands_processed:\K\d+')
	# INFO does not count itself.
	expect_figures requests_total=$((processed + 1)) lost_total=0 unanswered_total=0 in_flight=0
	(($(sum turns) == 0))
	rows_show '(map(select(.kind == "GET").requests) | add) == 54200'
}

@test "MariaDB: its greeting, statements, errors and their time" {
	PORT=7000 start_mariadb
	SOCKET=$DATA/db/socket
	start_watch --unix "$SOCKET" --by kind
	for _ in {1..10}; do
		echo 'DO SLEEP(0.02); DO missing();'
	done | inside mariadb --no-defaults --force --socket "$SOCKET" 2>/dev/null
	wait_for rows_show '(map(select(.kind == "DO").requests) | add) == 20'
	(($(sum errors) == 10 && $(sum turns) == 0))
	rows_show 'map(select(.kind == "DO") | .requests * .mean_us) | add >= 200000'
}

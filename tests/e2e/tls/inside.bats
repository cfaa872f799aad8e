#!/usr/bin/env bats
# --inside-tls, on real servers.
# bats file_tags=quiet

load ../lib/common
load ../lib/figures
load ../lib/servers
load ../lib/tls

setup() {
	need_kernel
	make_identity
}

teardown() {
	clean_up
	rm -rf "${DATA:-}"
}

workers_probed() {
	local pid workers
	mapfile -t workers < <(pgrep -P "$1")
	[[ ${#workers[@]} == 4 && " ${workers[*]} " != *" ${2:-} "* ]] || return 1
	for pid in "${workers[@]}"; do
		is_probed "$pid" || return 1
	done
}

# bats test_tags=guest
@test "nginx: HTTP/2 by stream, with kinds, also after a reload" {
	start_nginx ssl http2
	local master=$SPAWNED worker
	start_watch --port "$PORT" --inside-tls --by kind
	wait_for workers_probed "$master"
	h2load_times -n 200 -c 2 -m 10 "https://127.0.0.1:$PORT/file?secret"
	worker=$(pgrep -P "$master" | head -n 1)
	kill -HUP "$master"
	wait_for workers_probed "$master" "$worker"
	h2load_times -n 30 -c 1 -m 10 "https://127.0.0.1:$PORT/queue"
	wait_for rows_show 'map(select(.kind == null)) | last | .requests_total >= 230'
	stop_watch
	[[ $(total requests '.kind == "GET /file"') == 200 && $(total requests) == 230 ]]
	[[ $(total turns) == 0 && $(total requests '.kind == null and .protocol == "http2"') == 230 ]]
	rows_show 'map(select(.kind == null)) | last | .unanswered_total + .lost_total + .in_flight == 0'
	run ! grep secret "$ROWS"
}

@test "Node: the streams' times and errors, and HTTP/1" {
	start_peer node http2 "$PORT"
	start_watch --port "$PORT" --inside-tls
	h2load_times -n 120 -c 1 -m 20 "https://127.0.0.1:$PORT/"{10/200,35/200,150/503}
	expect_figures requests_total=120 in_flight=0 unanswered_total=0 lost_total=0
	expect_mean_between 63000 $((CLIENT_US * 11 / 10))
	h2load_times -n 10 -c 5 --h1 "https://127.0.0.1:$PORT/10/200"
	expect_figures requests_total=130 in_flight=0 unanswered_total=0 lost_total=0
	[[ $(total errors) == 40 && $(total turns) == 0 ]]
}

@test "the clock starts when the packet arrives, not when the server decrypts it" {
	start_peer node http2 "$PORT"
	local server=$SPAWNED
	start_watch --port "$PORT" --inside-tls
	mkfifo "$BATS_TEST_TMPDIR/in"
	exec 7<>"$BATS_TEST_TMPDIR/in"
	inside openssl s_client -quiet -connect "127.0.0.1:$PORT" <&7 &>"$BATS_TEST_TMPDIR/client.out" 3>&- &
	printf 'GET /0/200 HTTP/1.1\r\nHost: a\r\n\r\n' >&7
	expect_figures requests_total=1
	kill -STOP "$server"
	printf 'GET /0/200 HTTP/1.1\r\nHost: a\r\n\r\n' >&7
	expect_figures in_flight=1
	sleep 0.5
	kill -CONT "$server"
	expect_figures requests_total=2 in_flight=0
	rows_show 'map(select(.requests > 0)) | last | .turns == 0 and .queue_us > 500000 and .mean_us > .queue_us'
}

@test "a client that gives up inside TLS is unanswered" {
	start_peer node http2 "$PORT"
	start_watch --port "$PORT" --inside-tls
	spawn curl curl -sk --http1.1 "https://127.0.0.1:$PORT/60000/200"
	wait_for rows_show 'last.in_flight == 1 and .[-4].in_flight == 1'
	kill "$SPAWNED"
	expect_figures requests_total=0 unanswered_total=1 in_flight=0
}

@test "a reply of many records, which SSL_write() takes in parts" {
	start_nginx ssl
	head -c 30000000 /dev/zero >"$DATA/large"
	start_watch --port "$PORT" --inside-tls
	inside curl -sk "https://127.0.0.1:$PORT/"{large,file,large,file} >/dev/null
	expect_figures requests_total=4 in_flight=0 lost_total=0
	[[ $(total turns) == 0 ]]
}

# A backend is probed some milliseconds after it starts, so a connection's first turns are its own.
@test "PostgreSQL: a worker for each connection, and pipelines inside TLS" {
	start_postgres
	start_watch --port "$PORT" --inside-tls --by kind
	PGGSSENCMODE=disable PGSSLMODE=require inside pgbench -h 127.0.0.1 -p "$PORT" -U postgres -n \
		-c 2 -t 2 -M extended -f - postgres <<-'END'
			\sleep 1500 ms
			\startpipeline
			SELECT 1;
			SELECT 2;
			SELECT 3;
			\endpipeline
		END
	wait_for rows_show 'map(select(.kind == "SELECT").requests) | add == 12'
	wait_for rows_show 'map(select(.kind == null)) | last | .in_flight + .unanswered_total == 0'
}

@test "only the watched server is probed, and nothing stays after kill -9" {
	local watched other
	start_peer openssl server 6003 1
	watched=$SPAWNED
	spawn other "${PEER[@]}" server "$DATA" 6009 1
	other=$SPAWNED
	wait_for listening 6009
	start_watch --port 6003 --inside-tls
	is_probed "$watched"
	not_probed "$other"
	kill -KILL "$WATCH"
	wait_for not_probed "$watched"
	inside "${PEER[@]}" client "$DATA" 127.0.0.1 2 6003
}

@test "a container's own copy of OpenSSL" {
	local library
	library=$(ldd "$BUILD_DIR/tests/tls-openssl" | awk '/libssl/ { print $3 }')
	mkdir "$DATA/lib"
	# shellcheck disable=SC2016 # For the inner shell.
	spawn server unshare --mount sh -c 'mount -t tmpfs none "$1/lib" && cp "$2" "$1/lib" &&
		LD_LIBRARY_PATH=$1/lib exec "$3" server "$1" 6003 1' - "$DATA" "$library" "$BUILD_DIR/tests/tls-openssl"
	wait_for listening 6003
	grep -q "$DATA/lib/libssl" "/proc/$SPAWNED/maps"
	start_watch --port 6003 --inside-tls
	inside "$BUILD_DIR/tests/tls-openssl" client "$DATA" 127.0.0.1 2 6003
	PORT=6003 expect_figures requests_total=3 in_flight=0 unanswered_total=0
	# The plain text is in no known protocol, but it is no longer TLS.
	[[ $(total requests '.protocol == "other"') == 3 ]]
}

@test "a server with another TLS library is named once, and keeps to turns" {
	start_peer gnutls server 6003 1
	start_watch --port 6003 --inside-tls
	inside "${PEER[@]}" client "$DATA" 127.0.0.1 2 6003
	wait_for grep -q 'cannot see inside the TLS of tls-gnutls.*neither OpenSSL' "$MESSAGES"
	inside "${PEER[@]}" client "$DATA" 127.0.0.1 2 6003
	PORT=6003 expect_figures requests_total=6
	[[ $(total turns) == 6 && $(grep -c 'cannot see inside' "$MESSAGES") == 1 ]]
}

@test "if the process of the probes dies, open connections go back to turns" {
	start_nginx ssl
	start_watch --port "$PORT" --inside-tls
	spawn curl curl -sk --rate 5/s "https://127.0.0.1:$PORT/file?[1-1000]" -o /dev/null
	wait_for rows_show 'any(.protocol == "http")'
	kill -KILL "$(pgrep -P "$WATCH")"
	wait_for grep -q 'TLS is timed by turns' "$MESSAGES"
	wait_for rows_show 'any(.protocol == "tls")'
}

@test "without the option, HTTP/2 under TLS is pointed out once, and HTTP/1 is not" {
	start_peer node http2 "$PORT"
	start_watch --port "$PORT"
	inside curl -sk --http1.1 "https://127.0.0.1:$PORT/1/200"
	wait_for rows_show 'length > 5 and .[-5].requests_total == 1'
	run ! grep HTTP/2 "$MESSAGES"
	inside curl -sk --http2 "https://127.0.0.1:$PORT/1/200"
	wait_for grep -q 'looks like HTTP/2.*--inside-tls can time those' "$MESSAGES"
	inside curl -sk --http2 "https://127.0.0.1:$PORT/1/200"
	stop_watch
	[[ $(grep -c 'looks like HTTP/2' "$MESSAGES") == 1 ]]
}

#!/usr/bin/env bats
# Real servers under their own load tools. The count is within 1% of the client's, which leaves
# room for logins and settings, and the mean within 10% of the client's.
# bats file_tags=quiet,no-sanitizer

load lib/common
load lib/figures
load lib/servers

setup() {
	need_kernel
	make_data_folder
}

teardown() {
	clean_up
	rm -rf "${DATA:-}"
}

# Each client leaves its own mean in $CLIENT_US.

redis_client() {
	CLIENT_US=$(inside redis-benchmark -p "$PORT" --csv "$@" |
		awk -F '"' 'END { printf "%d", $6 * 1000 }')
}

# http_client URL H2LOAD_OPTION...
http_client() {
	local log=$BATS_TEST_TMPDIR/h2load
	inside h2load --log-file "$log.times" "${@:2}" "$1" >"$log.out"
	CLIENT_US=$(awk '$2 != 200 { exit 1 } { sum += $3 } END { printf "%d", sum / NR }' "$log.times")
}

# postgres_client SQL PGBENCH_OPTION...: with a latency limit, pgbench times each transaction.
postgres_client() {
	local log=$BATS_TEST_TMPDIR/pgbench.out
	PGGSSENCMODE=disable PGSSLMODE=${PGSSLMODE:-disable} inside pgbench -h 127.0.0.1 -p "$PORT" \
		-U postgres -n -L 600000 -f - "${@:2}" postgres <<<"$1" >"$log"
	CLIENT_US=$(awk '/^latency average/ { printf "%d", $4 * 1000 }' "$log")
}

expect_count_near() {
	expect_figures in_flight=0 lost_total=0 unanswered_total=0
	echo "count: ${FIGURES[requests_total]}, the client's: $1"
	((FIGURES['requests'] == FIGURES['requests_total']))
	((FIGURES['requests'] * 100 >= $1 * 99 && FIGURES['requests'] * 100 <= $1 * 101))
}

# expect_clients_mean LEAST_US: what the client must have seen, if the test did what it meant to.
expect_clients_mean() {
	echo "the client's mean: $CLIENT_US us"
	((CLIENT_US >= $1))
	expect_mean_between $((CLIENT_US * 9 / 10)) $((CLIENT_US * 11 / 10))
}

# watch_beside SERVER [OPTION]...: the server runs first, as it does for an operator.
watch_beside() {
	"start_$1" "${@:2}"
	start_watch --port "$PORT"
}

@test "Redis: 50 clients at full speed" {
	watch_beside redis
	redis_client -n 100000 -c 50 GET key
	expect_count_near 100000
	figures_are service=redis-server
}

@test "Redis: a connection a request" {
	watch_beside redis
	redis_client -n 3000 -c 1 -k 0 GET key
	expect_count_near 3000
}

@test "Redis: slow commands" {
	watch_beside redis
	redis_client -n 200 -c 1 DEBUG SLEEP 0.02
	expect_count_near 200
	expect_clients_mean 20000
}

@test "Redis: eight clients queue behind each other" {
	watch_beside redis
	redis_client -n 1000 -c 8 DEBUG SLEEP 0.005
	expect_count_near 1000
	expect_clients_mean 30000
}

@test "Redis: a pipeline of 10 is ten requests" {
	watch_beside redis
	redis_client -n 20000 -c 4 -P 10 GET key
	expect_count_near 20000
}

@test "nginx: sendfile and four workers, counted exactly" {
	watch_beside nginx
	http_client "http://127.0.0.1:$PORT/file" --h1 -n 40000 -c 32
	expect_count_near 40000
	figures_are requests=40000 admitted_total=32 service=nginx
}

@test "nginx: requests that wait their turn" {
	watch_beside nginx
	http_client "http://127.0.0.1:$PORT/queue" --h1 -n 160 -c 4
	expect_count_near 160
	expect_clients_mean 40000
}

@test "nginx: TLS 1.3, with handshakes and tickets left out" {
	watch_beside nginx ssl
	http_client "https://127.0.0.1:$PORT/queue" --h1 -n 120 -c 8
	grep -q TLSv1.3 "$BATS_TEST_TMPDIR/h2load.out"
	expect_count_near 120
	figures_are requests=120
	expect_clients_mean 40000
}

@test "nginx: a TLS connection a request, with 1.2 and 1.3" {
	watch_beside nginx ssl
	for version in 1.2 1.3; do
		inside curl -fsSk --noproxy '*' --tls-max $version -H 'Connection: close' \
			"https://127.0.0.1:$PORT/file?[1-25]" >/dev/null
	done
	expect_figures requests_total=50 admitted_total=50 in_flight=0 unanswered_total=0
}

# A connection's SETTINGS and its GOAWAY can each make a turn of their own.
@test "nginx: HTTP/2, one stream at a time" {
	watch_beside nginx ssl http2
	http_client "https://127.0.0.1:$PORT/queue" -n 200 -c 2 -m 1
	grep -q 'protocol: h2' "$BATS_TEST_TMPDIR/h2load.out"
	expect_figures in_flight=0 lost_total=0
	((FIGURES['requests'] >= 198 && FIGURES['requests'] <= 204 && FIGURES['unanswered_total'] <= 2))
	expect_clients_mean 20000
}

@test "nginx: HTTP/2 with many streams makes fewer turns than requests" {
	watch_beside nginx ssl http2
	http_client "https://127.0.0.1:$PORT/file" -n 10000 -c 4 -m 20
	expect_figures in_flight=0 lost_total=0 admitted_total=4
	((FIGURES['requests'] >= 10000 / 20 && FIGURES['requests'] < 10000))
	((FIGURES['unanswered_total'] <= 4))
	expect_mean_between 1 $((CLIENT_US * 2))
}

@test "PostgreSQL: eight clients at full speed" {
	watch_beside postgres
	postgres_client 'SELECT 1' -c 8 -t 2500 -M extended
	expect_count_near 20000
	figures_are service=postgres
}

@test "PostgreSQL: clients that queue for a lock" {
	watch_beside postgres
	postgres_client 'SELECT pg_advisory_xact_lock(1), pg_sleep(0.005)' -c 6 -t 150
	expect_count_near 900
	expect_clients_mean 20000
}

# pgbench connects once more than it has clients, and each login is one turn.
@test "PostgreSQL: TLS, which starts after a plain exchange" {
	watch_beside postgres
	PGSSLMODE=require postgres_client 'SELECT pg_sleep(0.025)' -c 4 -t 150
	expect_count_near 600
	figures_are requests=605
	expect_clients_mean 25000
}

@test "MariaDB, which speaks first" {
	local log=$BATS_TEST_TMPDIR/client.out
	watch_beside mariadb
	printf 'DO SLEEP(0.025);\n%.0s' {1..200} |
		inside mariadb --no-defaults -h 127.0.0.1 -P "$PORT" -vvv >"$log"
	CLIENT_US=$(awk -F '[()]' '/^Query OK/ { sum += $2 } END { printf "%d", sum * 1e6 / 200 }' "$log")
	expect_count_near 200
	expect_clients_mean 24000
}

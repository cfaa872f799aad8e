#!/usr/bin/env bats
# The wait before a request: in the accept queue, and for the handshake.
# bats file_tags=no-sanitizer,quiet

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

# Prints the mean of a field over all requests.
mean_of() {
	rows "(map(.requests * (.$1 // 0)) | add) / (map(.requests) | add) | round"
}

# crowd_gunicorn SCHEME OPTION...: 60 clients at once, on 2 workers of 40 ms.
crowd_gunicorn() {
	spawn gunicorn env PYTHONDONTWRITEBYTECODE=1 gunicorn --workers 2 --bind "127.0.0.1:$PORT" \
		--pythonpath "$ROOT/tests/programs" "${@:2}" sleeper
	wait_for inside curl -skf "$1://127.0.0.1:$PORT/" -o /dev/null
	start_watch --port "$PORT"
	CLIENT_US=$(inside curl -sk --parallel --parallel-immediate --parallel-max 60 -o /dev/null \
		-w '%{time_connect} %{time_starttransfer}\n' "$1://127.0.0.1:$PORT/?[1-60]" |
		awk '{ s += $2 - $1 } END { printf "%d", s / NR * 1e6 }')
	expect_figures requests_total=60 in_flight=0 unanswered_total=0 lost_total=0
	local work_us=$(($(mean_of mean_us) - $(mean_of queue_us)))
	echo "the client's mean: $CLIENT_US us; work: $work_us us"
	# Half of the others are ahead of each. A busy client sends its hello late, which is its own time.
	expect_mean_between $((CLIENT_US * 7 / 10)) $((CLIENT_US * 12 / 10))
	((FIGURES['mean_us'] > 300000 && work_us >= 40000 && work_us < FIGURES['mean_us'] / 4))
}

@test "gunicorn overloaded: the accept queue is in the latency, and told from the work" {
	crowd_gunicorn http
}

@test "the same under TLS, where the handshake does the waiting" {
	crowd_gunicorn https --certfile "$DATA/certificate.pem" --keyfile "$DATA/key.pem"
}

@test "a client that gives up on the handshake is unanswered" {
	start_peer openssl server 6003 1
	local server=$SPAWNED
	kill -STOP "$server"
	start_watch --port 6003
	spawn curl curl -sk https://127.0.0.1:6003/
	PORT=6003 expect_figures in_flight=1
	run ! inside curl -sk --max-time 0.3 https://127.0.0.1:6003/
	kill "$SPAWNED"
	kill -KILL "$server"
	PORT=6003 expect_figures in_flight=0 unanswered_total=2 requests_total=0
}

@test "Java's HttpsServer, a new connection a request" {
	start_peer java https "$PORT"
	start_watch --port "$PORT"
	CLIENT_US=$(for _ in {1..10}; do
		inside curl -sk --tlsv1.3 -w '%{time_total}\n' "https://127.0.0.1:$PORT/"
	done | awk '{ s += $1 } END { printf "%d", s / NR * 1e6 }')
	expect_figures requests_total=10 in_flight=0 unanswered_total=0
	expect_mean_between 40000 "$CLIENT_US"
}

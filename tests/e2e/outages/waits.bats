#!/usr/bin/env bats
# Waits and failures of the server's that lie inside a request or a reply, and reasons for losses.

# bats file_tags=no-sanitizer

load ../lib/common
load ../lib/figures
load ../lib/web

setup() {
	need_kernel
}

start_gunicorn() {
	start_server env PYTHONDONTWRITEBYTECODE=1 gunicorn --workers 2 --bind "127.0.0.1:$PORT" \
		--pythonpath "$ROOT/tests/programs" "$@" uploads
	wait_for inside curl -skf --noproxy '*' -o /dev/null "$URL/0"
}

# upload BYTES CURL_ARGUMENT...: sets $CLIENT_US to the mean time until the reply's first byte.
upload() {
	head -c "$1" /dev/zero >"$BATS_TEST_TMPDIR/body"
	CLIENT_US=$(inside curl -sk --noproxy '*' -H Expect: --data-binary "@$BATS_TEST_TMPDIR/body" \
		-w '%{stderr}%{time_connect} %{time_total}\n' --no-progress-meter "${@:2}" 2>&1 >/dev/null |
		awk '{ sum += $2 - $1 } END { printf "%d", sum / NR * 1e6 }')
}

@test "a server that waits before it reads a large body" {
	start_gunicorn
	start_watch --port "$PORT"
	upload 300000 "$URL/300?[1-3]"
	expect_figures requests_total=3 in_flight=0 lost_total=0
	expect_mean_between 270000 "$CLIENT_US"
}

start_gunicorn_with_tls() {
	local key=$BATS_TEST_TMPDIR/key.pem
	openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost \
		-keyout "$key" -out "$key.crt" 2>/dev/null
	URL=https://127.0.0.1:$PORT
	start_gunicorn --keyfile "$key" --certfile "$key.crt"
}

@test "the same under TLS" {
	start_gunicorn_with_tls
	start_watch --port "$PORT"
	upload 1000000 "$URL/300?[1-3]"
	expect_figures requests_total=3 in_flight=0 lost_total=0
	expect_mean_between 250000 "$CLIENT_US"
}

@test "and with --inside-tls, where a timeout also counts while the server works" {
	start_gunicorn_with_tls
	start_watch --port "$PORT" --inside-tls
	upload 1000000 "$URL/300?[1-3]"
	expect_figures requests_total=3 in_flight=0 lost_total=0
	expect_mean_between 250000 "$CLIENT_US"
	rows_show 'map(.turns // 0) | add == 0'
	run -28 inside curl -sk --noproxy '*' --max-time 1 "$URL/25000"
	expect_figures unanswered_total=1 in_flight=0
}

@test "40 uploads at once wait in gunicorn's accept queue" {
	start_gunicorn
	start_watch --port "$PORT"
	upload 2000000 --parallel --parallel-immediate "$URL/50?[1-40]"
	expect_figures requests_total=40 in_flight=0 lost_total=0
	expect_mean_between $((CLIENT_US * 7 / 10)) "$CLIENT_US"
}

# bats test_tags=guest
@test "an upload in an unknown protocol keeps its wait too" {
	start_watch --port "$PORT"
	talk "3( accept peek [ sleep:300 ] recv:1000000 send:200 eof close )" \
		"3( connect [ send:1000000 peek ] recv:200 close )"
	expect_requests 3
}

@test "a reply that the server cuts short is an error, but not one that the client does" {
	start_server node -e "require('http').createServer((request, reply) => {
		if (request.url !== '/unsized')
			reply.setHeader('Content-Length', 100);
		reply.write('half', () => {
			if (request.url === '/reset')
				setTimeout(() => request.socket.resetAndDestroy(), 50);
			else if (request.url !== '/stall')
				request.socket.end();
		});
	}).listen($PORT, '127.0.0.1')"
	watch_both_ends
	run -18 inside curl -s --noproxy '*' "$URL/close"
	run -56 inside curl -s --noproxy '*' "$URL/reset"
	run -28 inside curl -s --noproxy '*' --max-time 1 "$URL/stall"
	run -0 inside curl -s --noproxy '*' --http1.0 "$URL/unsized"
	expect_summary '{requests: 4, errors: 2}'
}

@test "a pipeline past the limit is lost under that reason" {
	start_watch --port "$PORT"
	start_server node -e "require('net').createServer().listen($PORT, '127.0.0.1')"
	# shellcheck disable=SC2016 # For the inner shell.
	inside bash -c 'printf "GET /%s HTTP/1.1\r\n\r\n" {1..1030} >"/dev/tcp/127.0.0.1/$1"' - "$PORT"
	expect_figures lost_total=5
	wait_for grep -q 'lost so far: a connection had more than 1,025 requests open' "$MESSAGES"
}

@test "so are requests that come out of order" {
	inside nft -f - <<-END
		table ip lossy {
			chain in {
				type filter hook input priority 0
				tcp dport $PORT ip length > 400 numgen inc mod 1000 0 drop
			}
		}
	END
	start_watch --port "$PORT"
	start_server node -e "require('net').createServer().listen($PORT, '127.0.0.1')"
	spawn client node -e "const socket = require('net').connect({port: $PORT, host: '127.0.0.1',
		noDelay: true}, () => [1, 500, 1, 1].forEach((size) =>
			socket.write('GET /' + 'x'.repeat(size) + ' HTTP/1.1\r\n\r\n')));
		setInterval(() => socket.write('GET / HTTP/1.1\r\n\r\n'), 300)"
	wait_for grep -q 'lost so far: packets were lost or came out of order' "$MESSAGES"
	run ! grep 'skipped a hook' "$MESSAGES"
}

#!/usr/bin/env bats
# HTTP/1, the PROXY header and WebSocket, between real servers and clients.
# bats file_tags=quiet,no-sanitizer

load ../lib/common
load ../lib/figures
load ../lib/web

setup() {
	need_kernel
}

@test "Go: five pipelined requests wait for each other" {
	start_go
	watch_both_ends
	load_with --h1 -n 5 -m 5 "$URL/work/100?key=hunter2"
	expect_summary '{requests: 5, protocol: "http", kinds: {"GET /work/*": 5}}'
	expect_clients_time 300
	run ! grep hunter2 "$ROWS"
}

@test "Go: deep pipelines, large chunked replies and errors are counted exactly" {
	start_go
	watch_both_ends
	load_with --h1 -n 3000 -c 3 -m 50 "$URL/work/0" "$URL/fail/0"
	load_with --h1 -n 60 -c 2 -m 3 "$URL/large/0"
	expect_summary '{requests: 3060, errors: 1500,
		kinds: {"GET /work/*": 1500, "GET /fail/*": 1500, "GET /large/*": 60}}'
}

@test "Go: a 200 that is cut short is an error" {
	start_go
	watch_both_ends
	run -18 inside curl -s --noproxy '*' "$URL/cut/0"
	expect_summary '{requests: 1, errors: 1}'
}

@test "Go: gRPC-Web's status is found in a header, a frame and base64" {
	local type
	start_go
	watch_both_ends
	for type in application/grpc-web{+proto,-text}; do
		fetch -H "Content-Type: $type" -d '' "$URL/grpc-web/0?status="{0,13}{,'&header'}
	done
	expect_summary '{requests: 8, errors: 4}'
}

@test "nginx: patterns that cannot work on the traffic say so" {
	start_proxy ssl
	start_watch --port "$PORT" --port $((PORT + 1)) --ignore /healthz --select "$((PORT + 1))=/none"
	load_with --h1 -n 100 "https://127.0.0.1:$PORT/work/0"
	wait_for grep "port $PORT.*--ignore '/healthz' matches nothing: .* TLS.*--inside-tls" "$MESSAGES"
	wait_for grep "port $((PORT + 1)).*--select has let none of 100 requests" "$MESSAGES"
	stop_watch
	[[ $(grep -c -e --ignore -e --select "$MESSAGES") == 2 ]]
}

@test "Node: hints, uploads, and replies without a body" {
	start_node
	fetch "$URL/hints/0"
	rm "$BATS_TEST_TMPDIR/times"
	watch_both_ends
	fetch "$URL/"{hints,empty,same,work}/200
	fetch --head "$URL/"{work,fail}/200
	fetch -H 'Transfer-Encoding: chunked' -d hunter2 "$URL/"{work,hints}/200
	fetch -H 'Expect: 100-continue' -d hunter2 "$URL/work/200"
	expect_summary '{requests: 9, errors: 1}'
	expect_clients_time 200
}

@test "Node: a reply that comes before the upload ends" {
	start_node
	watch_both_ends
	head -c 20000000 /dev/zero >"$BATS_TEST_TMPDIR/upload"
	fetch -H Expect: -T "$BATS_TEST_TMPDIR/upload" "$URL/refuse/0"
	expect_summary '{requests: 1, kinds: {"PUT /refuse/*": 1}}'
}

@test "Node: headers at once and the body later" {
	start_node
	watch_both_ends
	load_with --h1 -n 8 -c 4 "$URL/late/400"
	expect_summary '{requests: 8}'
	expect_clients_time 390 last_byte_us
	expect_at_both_ends '.last_byte_us - .mean_us > 300000'
}

@test "Node: health checks stay out with --ignore" {
	start_node
	watch_both_ends --ignore 'GET /health'
	load_with --h1 -n 12 -c 2 "$URL/health"
	rm "$BATS_TEST_TMPDIR/times"
	load_with --h1 -n 12 -c 4 "$URL/work/200"
	expect_summary '{requests: 12}'
	expect_clients_time 195
}

@test "Node: early hints do not blind the gate" {
	start_node
	start_watch --port "$PORT" --shed-above 200ms
	# A hundred new connections a second, and room for fifty.
	spawn h2load h2load --h1 -n 3000 -c 3000 -r 1 --rate-period 10ms "$URL/hints/20?queue"
	wait_for rows_show 'any(.gate == "shedding" and .refused_total > 50 and .mean_us > 60000)'
}

start_websockets() {
	spawn sockets node "$ROOT/tests/programs/websocket-client.js" "$PORT" 5
	SOCKETS=$SPAWNED
	paused_at pinged sockets
}

@test "Node: pings beside GETs are not requests, and messages are turns" {
	start_node
	watch_both_ends
	start_websockets
	load_with --h1 -n 20 -c 4 "$URL/work/100"
	expect_summary '{requests: 25, kinds: {"GET /live": 5, "GET /work/*": 20}}'
	kill -USR2 "$SOCKETS"
	wait "$SOCKETS"
	expect_summary '{requests: 30, turns: 5}'
	expect_at_both_ends '.mean_us > 25 / 30 * 95000'
}

@test "Node: nor are the pings of WebSockets that are older than latcast" {
	start_node
	start_websockets
	watch_both_ends
	load_with --h1 -n 20 -c 4 "$URL/work/200"
	expect_summary '{requests: 20}'
	expect_clients_time 195
}

@test "nginx: PROXY headers from curl and HAProxy" {
	start_proxy proxy_protocol
	cat >"$BATS_TEST_TMPDIR/haproxy.cfg" <<-END
		global
			maxconn 50
		listen front
			bind 127.0.0.1:$((PORT + 2))
			server nginx 127.0.0.1:$PORT send-proxy-v2 proxy-v2-options crc32c
	END
	spawn haproxy haproxy -db -f "$BATS_TEST_TMPDIR/haproxy.cfg"
	wait_for listening $((PORT + 2))
	watch_both_ends
	fetch --haproxy-protocol "$URL/first/200" "$URL/first/200"
	load_with --h1 -n 8 -c 4 "http://127.0.0.1:$((PORT + 2))/second/200"
	expect_summary '{requests: 10, kinds: {"GET /first/*": 2, "GET /second/*": 8}}'
	expect_clients_time 200
}

@test "nginx: TLS behind a PROXY header" {
	start_proxy proxy_protocol ssl
	watch_both_ends
	fetch --haproxy-protocol "https://127.0.0.1:$PORT/work/"{300,300,300}
	expect_summary '{requests: 3, turns: 3, protocol: "tls"}'
	expect_clients_time 300
}

# bats test_tags=guest-core
@test "a PROXY header, a pipeline and a WebSocket on one connection" {
	local end=%0d%0a%0d%0a
	local ask="PROXY+UNKNOWN%0d%0aHEAD+/a/1+HTTP/1.1${end}GET+/b?c+HTTP/1.1$end"
	local failure=HTTP/1.1+500+%0d%0aContent-Length:+9$end
	local upgrade=HTTP/1.1+103+${end}HTTP/1.1+101+%0d%0aUpgrade:+websocket$end
	local ping=%89%01x pong=%8a%81maskx
	watch_both_ends
	talk "accept hear:$ask sleep:40 say:$failure say:$upgrade 3( say:$ping hear:$pong ) eof close" \
		"connect say:$ask hear:$failure hear:$upgrade 3( hear:$ping say:$pong ) close"
	expect_summary '{requests: 2, errors: 1, kinds: {"HEAD /a/*": 1, "GET /b": 1}}'
	expect_at_both_ends '.mean_us >= 40000'
}

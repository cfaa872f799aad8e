#!/usr/bin/env bats
# --shed-requests: which services it takes, and where the connection gate goes on instead.

load lib/common
load lib/gate
load lib/containers
load lib/shed

setup() {
	need_kernel
	need_tcx
}

teardown() {
	clean_up
	remove_cgroups
}

falls_back() {
	says 'port 80: .*connections are shed'
}

@test "it needs a named target" {
	run -2 inside "$LATCAST" watch --shed-requests --count 1
	[[ $output == *'--shed-requests needs a named target'* ]]
}

@test "on another protocol the connection gate goes on, and latcast says so" {
	start_pool --port 80
	start_watch --port 80 --shed-requests
	knock_gives answered=3 80 --count 3
	falls_back
	gate close --port 80
	knock_gives refused=1 80
}

@test "the same for a server that answers nothing, and with --protocol turns" {
	start_pool --port 80
	start_watch --port 80 --shed-requests
	spawn silent "$TOOLS/knock" --port 80 --request 'sleep 1m'
	falls_back
	stop_watch
	start_watch --port 80 --shed-requests --protocol turns
	gate close --port 80
	knock_gives refused=1 80
}

@test "TLS never gets a 503, not even when it is decoded from the inside" {
	local key=$BATS_TEST_TMPDIR/key.pem
	openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost \
		-keyout "$key" -out "$key" 2>/dev/null
	sed "s|ipv6only=off;|ipv6only=off ssl; ssl_certificate $key; ssl_certificate_key $key;|" \
		"$PROGRAMS/numbered.conf" >"$BATS_TEST_TMPDIR/tls.conf"
	start_logging_server "$BATS_TEST_TMPDIR/tls.conf"
	start_watch --port 80 --shed-requests --inside-tls --select '/shed*'
	open_line OPENSSL:127.0.0.1:80,verify=0
	ask_on_line 1
	falls_back
	gate close --port 80
	ask_on_line 2
	ask_on_line 3
	knock_gives refused=1 80
	stop_watch
	latest_shows 80 '.requests_total == 3 and .shed_requests_total == 0'
}

@test "behind a port that is translated in its own namespace, connections are shed" {
	start_logging_server
	add_peer
	inside nft 'add table ip nat; add chain ip nat in { type nat hook prerouting priority -100; };
		add rule ip nat in tcp dport 8080 redirect to :80'
	start_watch --port 80 --shed-requests
	statuses 'http://10.9.0.1:8080/shed?[1-100]'
	falls_back
	gate close --port 80
	NS=$PEER knock_gives refused=1 8080 --host 10.9.0.1
	gate open --port 80
	statuses 'http://10.9.0.1/shed?[1-100]'
	says 'port 80: requests are shed again'
	gate close --port 80
	statuses_are 503 http://10.9.0.1/shed
}

@test "the same where the server defers accept, so that no connection is seen from its start" {
	sed 's|ipv6only=off|& deferred|' "$PROGRAMS/numbered.conf" >"$BATS_TEST_TMPDIR/deferred.conf"
	start_logging_server "$BATS_TEST_TMPDIR/deferred.conf"
	start_watch --port 80 --shed-requests
	for _ in {1..10}; do
		statuses_are '200 200 200 200' 'http://127.0.0.1/shed?[1-4]'
	done
	falls_back
	gate close --port 80
	knock_gives refused=1 80
}

@test "an ignored kind is not refused because of other traffic on the port" {
	start_pool --port 80
	start_watch --port 80 --shed-requests --ignore /ok
	knock_gives answered=40 80 --count 40
	says 'port 80: most traffic cannot get a 503 .* is let through'
	gate close --port 80
	statuses_are '200 503' http://127.0.0.1/{ok,work}
	gate open --port 80
	for _ in 1 2 3; do
		knock_gives answered=40 80 --count 40
	done
	wait_for latest_shows 80 '.requests_total >= 160'
	gate close --port 80
	statuses_are '200 503 200' http://127.0.0.1/{ok,work,ok}
	run ! grep 'connections are shed' "$MESSAGES"
}

@test "nor because of a busy WebSocket" {
	export NODE_PATH=/usr/share/nodejs
	spawn node node "$PROGRAMS/web-server.js" 80
	wait_for listening 80
	start_watch --port 80 --shed-requests --ignore /ok
	spawn chatter node -e 'const socket = new (require("ws"))("ws://127.0.0.1/live");
		for (const event of ["open", "message"]) socket.on(event, () => socket.send("10"));'
	wait_for latest_shows 80 '.requests_total > 100'
	gate close --port 80
	for _ in {1..12}; do
		statuses_are '200 503' http://127.0.0.1/{ok,work}
	done
}

@test "only the named address is shed" {
	start_logging_server
	start_watch --port 127.0.0.2:80 --shed-requests
	gate close --port 127.0.0.2:80
	statuses_are '503 200 200' http://127.0.0.2/a http://127.0.0.1/b 'http://[::1]/c'
}

has_reloaded() {
	(($(grep -c 'latcast: reloaded' "$MESSAGES") == $1))
}

# reload COUNT LINE...
reload() {
	printf '%s\n' "${@:2}" >"$BATS_TEST_TMPDIR/latcast.conf"
	kill -HUP "$WATCH"
	wait_for has_reloaded "$1"
}

@test "a reload turns it on, changes its kinds and turns it off" {
	start_logging_server
	printf '%s\n' '[web]' 'port = 80' >"$BATS_TEST_TMPDIR/latcast.conf"
	start_watch --config "$BATS_TEST_TMPDIR/latcast.conf"
	gate close --port 80
	knock_gives refused=1 80
	reload 1 '[latcast]' 'shed-requests = yes' '[web]' 'port = 80' 'select = /a' '[db]' 'upstream = 81'
	statuses_are '503 200' http://127.0.0.1/{a,b}
	reload 2 '[web]' 'port = 80' 'shed-requests = yes' 'select = /b'
	statuses_are '200 503' http://127.0.0.1/{a,b}
	has_links 1
	reload 3 '[web]' 'port = 80'
	has_links 0
	knock_gives refused=1 80
	stop_watch
	latest_shows 80 '.shed_requests_total == 2 and .refused_total == 2'
}

holds_no_namespace() {
	! readlink /proc/"$WATCH"/fd/* | grep -qF "net:[$1]"
}

@test "a container is shed across a restart, alone, and its old namespace is let go" {
	local name=s$$x$RANDOM number
	start_logging_server
	run_container "$name" --port 80
	start_watch --container "$name" --shed-requests
	for _ in 1 2; do
		wait_for has_links 1
		wait_for gate close --container "$name"
		NS=$BOX statuses_are 503 http://127.0.0.1/work
		statuses_are 200 http://127.0.0.1/work
		number=$(netns_number "$BOX")
		end_namespace "$BOX"
		wait_for has_links 0
		wait_for holds_no_namespace "$number"
		run_container "$name" --port 80
	done
}

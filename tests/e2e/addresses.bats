#!/usr/bin/env bats
# Servers that share a port, servers that follow one another, and full accept queues.

load lib/common
load lib/gate
load lib/containers

setup() {
	need_kernel
	NAME=a$$x$RANDOM
}

# two_servers HOST HOST OPTION...: on port 80. The first is $FIRST, and has the name $NAME.
two_servers() {
	POOL_NAME=first start_pool --port 80 --host "$1" --name "$NAME" "${@:3}"
	FIRST=$POOL
	start_pool --port 80 --host "$2" --name other "${@:3}"
}

# only_first_is_watched HOST HOST GATE_TARGET...
only_first_is_watched() {
	knock_gives answered=3 80 --host "$2" --count 3
	knock_gives answered=2 80 --host "$1" --count 2
	gate close "${@:3}"
	knock_gives answered=1 80 --host "$2"
	knock_gives refused=1 80 --host "$1"
	stop_watch
	rows_show "all(.service == \"$NAME\") and (last | .requests_total == 2 and .refused_total == 1)"
}

@test "--pid keeps its server apart from one on another address" {
	two_servers 127.0.0.1 127.0.0.2
	start_watch --pid "$FIRST"
	only_first_is_watched 127.0.0.1 127.0.0.2 --port 80
	rows_show 'all(.address == "127.0.0.1")'
}

@test "--port takes an address" {
	two_servers ::1 127.0.0.1
	start_watch --port '[::1]:80'
	only_first_is_watched ::1 127.0.0.1 --port '[::1]:80'
	rows_show 'all(.address == "::1")'
}

@test "a process on every address does not take in a server on one" {
	two_servers 0.0.0.0 127.0.0.2 --reuseport
	start_watch --process "$NAME"
	only_first_is_watched 127.0.0.1 127.0.0.2 --process "$NAME"
	rows_show 'all(.address == null)'
}

# bats test_tags=guest
@test "a process on 0.0.0.0 does not take in another on ::" {
	two_servers 0.0.0.0 :: --reuseport
	start_watch --pid "$FIRST"
	only_first_is_watched 127.0.0.1 ::1 --pid "$FIRST"
}

@test "a bare port is every address, and its gate does not move for one of them" {
	two_servers 127.0.0.1 127.0.0.2
	start_watch -p 80
	run -1 gate close --pid "$FIRST"
	[[ $output == *"other addresses too"* ]]
	run -1 gate close --port 127.0.0.1:80
	knock_gives answered=1 80 --host 127.0.0.1
	knock_gives answered=1 80 --host 127.0.0.2
	row_shows true '.requests_total == 2 and .address == null'
}

@test "--port takes lists and names" {
	run -0 --separate-stderr inside "$LATCAST" watch --port 81,https -p redis \
		--port 127.0.0.1:http --count 1 --interval 50ms --format json
	jq -se 'map([.port, .address, .listening]) ==
		[[80, "127.0.0.1", false], [81, null, false], [443, null, false], [6379, null, false]]' \
		<<<"$output"
}

@test "--pid: a row shows that nothing listens, and then the successor's name" {
	start_pool --port 80 --name "$NAME"
	start_watch --pid "$POOL"
	row_shows true ".listening and .service == \"$NAME\""
	kill "$POOL"
	row_shows true '.listening == false'
	start_pool --port 80 --name successor
	row_shows true '.listening and .service == "successor"'
}

@test "--process: a stranger who takes the port is not gated" {
	start_pool --port 80 --name "$NAME"
	start_watch --process "$NAME"
	gate close --port 80
	kill "$POOL"
	wait "$POOL" || true
	start_pool --port 80 --name stranger
	says 'gate removed: another server has taken the port'
	knock_gives answered=1 80
	stop_watch
	rows_show 'all(.requests_total == 0)'
}

@test "--process: a restart from one address to all leaves one row, which has the requests" {
	start_pool --port 80 --name "$NAME"
	start_watch --process "$NAME"
	kill "$POOL"
	wait "$POOL" || true
	start_pool --port 80 --name "$NAME" --host 0.0.0.0
	says 'gate removed: its server listens on another address'
	knock_gives answered=2 80 --count 2
	wait_for rows_show '.[-2:] | all(.address == null and .requests_total == 2)'
}

@test "latcast's own metrics port has no row" {
	start_watch --metrics 9464
	start_pool --port 80
	row_shows true '.port == 80'
	rows_show 'all(.port == 80)'
}

listen_overflows() {
	inside nstat -asz TcpExtListenOverflows | awk '/Overflows/ { print $2 }'
}

# fill_queue COUNT: that many clients try a stopped server, and give up.
fill_queue() {
	for ((i = 0; i < $1; i++)); do
		inside "$TOOLS/knock" --port 80 --timeout 100ms >/dev/null
	done
}

# bats test_tags=guest
@test "overflows are the kernel's count since the start, without the gate's refusals" {
	local before
	inside tee /proc/sys/net/core/somaxconn <<<1
	start_pool --port 80
	kill -STOP "$POOL"
	fill_queue 4
	before=$(listen_overflows)
	((before > 0))
	start_watch --port 80
	row_shows true '.overflows_total == 0'
	fill_queue 3
	gate close --port 80
	knock_gives refused=2 80 --count 2
	(($(listen_overflows) >= before + 3))
	row_shows true ".refused_total == 2 and .overflows_total == $(listen_overflows) - $before"
}

#!/usr/bin/env bats
# The gate moved by hand, and who is exempt from it.

load lib/common
load lib/gate

setup() {
	need_kernel
}

# bats test_tags=guest-core
@test "a closed gate refuses new connections, and spares established ones and other ports" {
	start_pool --port 80 --port 81 --port 82
	start_watch --port 80 --port 81
	hold --hold 80 --count 2
	gate close --port 80
	knock_gives refused=5 80 --count 5
	knock_gives answered=3 81 --count 3
	knock_gives answered=3 82 --count 3
	release answered=2
	stop_watch
	latest_shows 80 '.gate == "closed" and .refused_total == 5 and .admitted_total == 2'
	latest_shows 81 '.gate == "open" and .refused_total == 0 and .admitted_total == 3'
}

@test "a refusal answers the first SYN" {
	start_pool --port 80
	start_watch --port 80
	gate close --port 80
	knock_gives refused=5 80 --count 5
	[[ $(inside nstat -asz TcpExtTCPSynRetrans) =~ TCPSynRetrans\ +0\  ]]
}

@test "the same port in another namespace is not gated" {
	new_namespace PEER
	start_pool --port 80
	NS=$PEER POOL_NAME=other start_pool --port 80
	start_watch --port 80
	gate close --port 80
	knock_gives refused=1 80
	NS=$PEER knock_gives answered=3 80 --count 3
	NS=$PEER run -1 gate open --port 80
	knock_gives refused=1 80
}

@test "status follows close, open and auto, and each is in force at once" {
	start_pool --port 80
	start_watch --port 80 --shed-above 5s
	gate_shows 80 '.gate == "open" and .override == "auto" and .threshold_us == 5000000'
	gate close --port 80
	knock_gives refused=1 80
	run -0 gate status --port 80
	[[ $output == "port 80: closed (override close)"* ]]
	gate open --port 80
	knock_gives answered=1 80
	gate_shows 80 '.gate == "open" and .override == "open"'
	gate close --port 80
	gate auto --port 80
	knock_gives answered=1 80
	gate_shows 80 '.gate == "open" and .override == "auto"'
}

@test "open overrides the forecast, and auto hands control back" {
	start_pool --port 80
	start_flag_watch --port 80 --shed-above "$THRESHOLD"
	slow_until_refused 80
	gate open --port 80
	knock_gives answered=1 80 --request "$SLOW"
	gate auto --port 80
	knock_gives refused=1 80
}

@test "overrides are per service" {
	start_pool --port 80 --port 81
	start_watch --port 80 --port 81
	gate close --port 80
	gate close --port 81
	gate open --port 80
	knock_gives answered=2 80 --count 2
	knock_gives refused=2 81 --count 2
}

# bats test_tags=guest
@test "after kill -9 the port accepts, nothing stays attached, and latcast starts again" {
	start_pool --port 80
	start_watch --port 80
	gate close --port 80
	knock_gives refused=1 80
	held=$(held_objects "$WATCH")
	[[ $held == *link* && $held == *map* && $held == *prog* ]]
	run ! objects_gone "$held"

	kill -KILL "$WATCH"
	wait "$WATCH" || true
	knock_gives answered=3 80 --count 3
	wait_for objects_gone "$held"
	run -1 gate status --port 80

	start_watch --port 80
	knock_gives answered=2 80 --count 2
	gate close --port 80
	knock_gives refused=1 80
	stop_watch
	latest_shows 80 '.requests_total == 2 and .refused_total == 1'
	knock_gives answered=1 80
}

@test "the gate moves while the loader is stopped" {
	start_pool --port 80
	start_watch --port 80
	kill -STOP "$WATCH"
	gate close --port 80
	knock_gives refused=2 80 --count 2
	gate open --port 80
	knock_gives answered=2 80 --count 2
}

@test "a port that the user did not name has no gate" {
	start_pool --port 80
	run -2 inside "$LATCAST" watch --shed-above 1ms --count 1
	start_watch
	wait_for latest_shows 80 true
	run -1 gate close --port 80
	[[ $output == "latcast: "*80* ]]
	knock_gives answered=3 80 --count 3
}

# bats test_tags=guest
@test "--allow exempts IPv4 and IPv6 clients, to the edge of the prefix" {
	ip -n "$NS" address add fd00:1::7/128 dev lo nodad
	ip -n "$NS" address add fd00:2::7/128 dev lo nodad
	start_pool --port 80 --host ::
	start_watch --port 80 --allow 127.0.1.0/25 --allow 127.0.2.9/32 --allow fd00:1::/32
	gate close --port 80
	knock_gives answered=1 80 --source 127.0.1.127
	knock_gives refused=1 80 --source 127.0.1.128
	knock_gives answered=1 80 --source 127.0.2.9
	knock_gives refused=1 80 --source 127.0.2.8
	knock_gives answered=1 80 --host ::1 --source fd00:1::7
	knock_gives refused=1 80 --host ::1 --source fd00:2::7
	stop_watch
	latest_shows 80 '.refused_total == 3'
}

@test "--allow of every IPv4 address exempts no IPv6 client" {
	start_pool --port 80 --host ::
	start_watch --port 80 --allow 0.0.0.0/0
	gate close --port 80
	knock_gives answered=1 80
	knock_gives refused=1 80 --host ::1
}

@test "the allow list is per service" {
	start_pool --port 80 --port 81
	start_watch --port 80 --port 81 --allow 80=127.0.1.0/24 --allow 127.0.2.0/24
	gate close --port 80
	gate close --port 81
	knock_gives answered=1 80 --source 127.0.1.1
	knock_gives refused=1 81 --source 127.0.1.1
	knock_gives answered=1 80 --source 127.0.2.1
	knock_gives answered=1 81 --source 127.0.2.1
}

@test "an allowed client gets in while the forecast sheds the others" {
	start_pool --port 80
	start_flag_watch --port 80 --shed-above "$THRESHOLD" --allow 127.0.1.1/32
	slow_until_refused 80
	knock_gives answered=1 80 --source 127.0.1.1 --request "$SLOW"
	knock_gives refused=1 80
}

@test "--dry-run counts what a closed gate would refuse, and refuses nothing" {
	start_pool --port 80
	start_watch --port 80 --dry-run
	gate close --port 80
	knock_gives answered=5 80 --count 5
	stop_watch
	latest_shows 80 '.refused_total == 5 and .requests_total == 5'
}

#!/usr/bin/env bats
# The ways in which a connection can reach the gate.
# bats file_tags=no-sanitizer

load lib/common
load lib/gate

setup() {
	need_kernel
}

in_time_wait() {
	(($(sockets_in time-wait 80) == 1))
}

@test "IPv6 and IPv4 clients of one listener are both gated" {
	start_pool --port 80 --host ::
	start_watch --port 80
	hold --hold 80 --host ::1
	gate close --port 80
	knock_gives refused=2 80 --host ::1 --count 2
	knock_gives refused=2 80 --count 2
	release answered=1
	gate auto --port 80
	knock_gives answered=2 80 --host ::1 --count 2
	knock_gives answered=2 80 --count 2
	stop_watch
	latest_shows 80 '.refused_total == 4 and .admitted_total == 5'
}

# bats test_tags=guest
@test "SO_REUSEPORT listeners are all gated, and still share the clients" {
	POOL_NAME=first start_pool --port 80 --reuseport --name first
	POOL_NAME=second start_pool --port 80 --reuseport --name second
	start_watch --port 80
	gate close --port 80
	knock_gives refused=40 80 --count 40
	gate auto --port 80
	hold --hold 80 --count 40
	both_have_clients() {
		local owners
		owners=$(inside ss -Htnp state established 'sport = :80')
		[[ $owners == *'"first"'* && $owners == *'"second"'* ]]
	}
	wait_for both_have_clients
	release answered=40
	stop_watch
	latest_shows 80 '.refused_total == 40 and .admitted_total == 40'
}

# bats test_tags=guest
@test "a SYN that meets TIME_WAIT gets in through an open gate, and not through a closed one" {
	start_pool --port 80
	start_watch --port 80
	knock_gives answered=1 80 --source-port 4000 --request close
	wait_for in_time_wait
	knock_gives answered=1 80 --source-port 4000 --request close
	wait_for in_time_wait
	gate close --port 80
	knock_gives refused=1 80 --source-port 4000
	gate auto --port 80
	knock_gives answered=1 80 --source-port 4000
}

# bats test_tags=guest
@test "under tcp_rfc1337, a SYN that meets TIME_WAIT is not left hanging" {
	start_watch --port 80
	inside tee /proc/sys/net/ipv4/tcp_rfc1337 <<<1
	start_pool --port 80
	wait_for latest_shows 80 .listening
	knock_gives answered=1 80 --source-port 4000 --request close
	wait_for in_time_wait
	gate close --port 80
	knock_gives answered=1 80 --source-port 4000
	knock_gives refused=5 80 --count 5 --source 127.0.0.2
}

# new_subflow_passes WATCH_OPTION...: the server starts after latcast, and its client gains a second
# address while the gate is closed.
new_subflow_passes() {
	has_two_subflows() {
		(($(sockets_in established 80) == 2))
	}
	add_peer
	ip -n "$NS" mptcp limits set subflows 2
	ip -n "$PEER" mptcp limits set subflows 2
	ip -n "$PEER" address add 10.9.0.3/24 dev wire
	start_watch --port 80 "$@"
	start_pool --port 80 --host 10.9.0.1 --mptcp
	wait_for latest_shows 80 .listening
	NS=$PEER hold --park 80 --host 10.9.0.1 --mptcp
	gate close --port 80
	if kernel_lacks_delay; then
		wait_for grep -q 'MPTCP subflow.*6\.4' "$MESSAGES"
		return
	fi
	ip -n "$PEER" mptcp endpoint add 10.9.0.3 subflow
	wait_for has_two_subflows
	gate_shows 80 '.gate == "closed"'
	wait_for latest_shows 80 '.gate == "closed" and .refused_total == 0'
}

# bats test_tags=guest
@test "a closed gate admits a new subflow of an established MPTCP connection, but no new one" {
	new_subflow_passes
	NS=$PEER knock_gives refused=1 80 --host 10.9.0.1 --mptcp
}

@test "so does a gate that delays" {
	if kernel_lacks_delay; then
		delay_is_declined
		return
	fi
	new_subflow_passes --shed-above 5s --shed-mode delay
	NS=$PEER knock_gives dropped=1 80 --host 10.9.0.1 --mptcp --timeout 500ms
}

@test "a client in another namespace is gated over veth, and the host's own calls are not" {
	add_peer
	start_pool --port 80 --host ::
	NS=$PEER POOL_NAME=other start_pool --port 80 --host ::
	start_watch --port 80
	NS=$PEER hold --hold 80 --host 10.9.0.1
	gate close --port 80
	NS=$PEER knock_gives refused=2 80 --host 10.9.0.1 --count 2
	NS=$PEER knock_gives refused=2 80 --host fd09::1 --count 2
	knock_gives answered=2 80 --host 10.9.0.2 --count 2
	release answered=1
	gate auto --port 80
	NS=$PEER knock_gives answered=2 80 --host fd09::1 --count 2
	stop_watch
	latest_shows 80 '.refused_total == 4 and .requests_total == 3'
}

@test "UDP on a gated port is untouched" {
	spawn udp socat -u UDP4-RECV:80 -
	udp_bound() {
		[[ -n $(inside ss -Hlun 'sport = :80') ]]
	}
	wait_for udp_bound
	start_watch --port 80
	gate close --port 80
	inside socat -u - UDP4-SENDTO:127.0.0.1:80 <<<datagram
	wait_for has_printed udp datagram
	stop_watch
	latest_shows 80 '.refused_total == 0'
}

@test "a handshake under way when the gate closes is not reset" {
	handshake_survives_closing 0 127.0.0.1
	knock_gives refused=1 80
}

# bats test_tags=guest
@test "a handshake by SYN cookie under way when the gate closes is not reset" {
	handshake_survives_closing 2 127.0.0.1
	knock_gives refused=1 80
	stop_watch
	latest_shows 80 '.admitted_total == 3 and .refused_total == 1'
}

@test "an IPv6 handshake by SYN cookie under way when the gate closes is not reset" {
	handshake_survives_closing 2 ::1
	knock_gives refused=1 80 --host ::1
}

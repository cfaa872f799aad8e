#!/usr/bin/env bats
# --shed-mode delay. Before Linux 6.4 each test checks instead that latcast says why it cannot.

load lib/common
load lib/gate

setup() {
	need_kernel
}

# bats test_tags=guest
@test "a delayed client retries, and gets in once the gate opens" {
	if kernel_lacks_delay; then
		delay_is_declined
		return
	fi
	start_pool --port 80
	start_watch --port 80 --shed-above 5s --shed-mode delay
	gate close --port 80
	spawn patient "$TOOLS/knock" --port 80 --timeout 2m
	wait_for latest_shows 80 '.refused_total >= 1'
	[[ -n $(inside ss -Htn state syn-sent) ]]
	gate auto --port 80
	wait "$SPAWNED"
	has_printed patient answered=1
}

@test "delay drops only the service's new connections, and ends with the process" {
	if kernel_lacks_delay; then
		delay_is_declined
		return
	fi
	add_peer
	start_pool --port 80 --port 81 --host ::
	NS=$PEER POOL_NAME=other start_pool --port 80 --host ::
	start_watch --port 80 --shed-above 5s --shed-mode delay --allow 127.0.1.0/24
	hold --hold 80
	gate close --port 80
	knock_gives dropped=1 80 --timeout 500ms
	knock_gives dropped=1 80 --timeout 500ms --host ::1
	NS=$PEER knock_gives dropped=1 80 --timeout 500ms --host 10.9.0.1
	knock_gives answered=1 80 --source 127.0.1.1
	knock_gives answered=1 81
	knock_gives answered=1 80 --host 10.9.0.2
	release answered=1

	held=$(held_objects "$WATCH")
	[[ $held == *link* ]]
	kill -KILL "$WATCH"
	wait_for objects_gone "$held"
	knock_gives answered=2 80 --count 2
}

@test "the forecast delays clients, and all are served in the end" {
	if kernel_lacks_delay; then
		delay_is_declined
		return
	fi
	start_small_pool --port 80
	start_watch --port 80 --shed-above "$THRESHOLD" --shed-mode delay
	start_load 80 "$OVERLOAD" --deadline 3m
	wait_for latest_shows 80 '.refused_total >= 5'
	stop_load
	load_shows '.completed == .connections'
}

@test "delay lets a handshake by SYN cookie finish" {
	if kernel_lacks_delay; then
		delay_is_declined
		return
	fi
	handshake_survives_closing 2 127.0.0.1 --shed-above 5s --shed-mode delay
	knock_gives dropped=1 80 --timeout 500ms
}

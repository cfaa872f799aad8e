#!/usr/bin/env bats
# Servers that send unasked, whose turns are no latencies.

# bats file_tags=no-sanitizer

load ../lib/common
load ../lib/figures

setup() {
	need_kernel
}

told_of_pushes() {
	grep -q 'the server pushes messages' "$MESSAGES"
}

start_mosquitto() {
	spawn broker mosquitto -p "$PORT"
	wait_for listening "$PORT"
}

# start_messages QOS: a subscriber, and a publisher of 100 messages a second for 20 s at most.
start_messages() {
	spawn subscriber mosquitto_sub -h 127.0.0.1 -p "$PORT" -t news -q "$1"
	spawn publisher mosquitto_pub -h 127.0.0.1 -p "$PORT" -t news -q "$1" -m hello \
		--repeat 2000 --repeat-delay 0.01
	PUBLISHER=$SPAWNED
	wait_for grep -q hello "$BATS_TEST_TMPDIR/subscriber.out"
}

# Once the publisher has gone, nobody waits and there is no verdict.
expect_no_verdict() {
	wait_for told_of_pushes
	kill "$PUBLISHER"
	expect_figures in_flight=0 unanswered_total=0
	rows_show '.[-2:] | all(.status == null and .cause == null)'
}

@test "Mosquitto, with subscribers that acknowledge" {
	start_mosquitto
	start_watch --port "$PORT"
	start_messages 1
	expect_no_verdict
}

@test "Mosquitto, on connections older than latcast" {
	start_mosquitto
	start_messages 0
	start_watch --port "$PORT"
	expect_no_verdict
}

@test "a feed in an unknown protocol" {
	start_watch --port "$PORT"
	talk "accept recv:100 150( send:200 sleep:5 ) close" "connect send:100 recv:30000 eof close"
	wait_for told_of_pushes
}

# The client asks again as soon as it has its answer, which takes 1 s.
start_long_poll() {
	spawn server node -e "require('net').createServer((socket) => socket.on('data', (bytes) =>
		setTimeout(() => socket.write('\x7f done'), bytes[1] * 100))).listen($PORT, '127.0.0.1')"
	wait_for listening "$PORT"
	start_asking 10
}

# start_asking TENTHS_OF_A_SECOND [PAUSE_MS]
start_asking() {
	spawn "client$1" node -e "const socket = require('net').connect($PORT, '127.0.0.1');
		const ask = () => socket.write(Buffer.from([127, $1]));
		socket.on('data', () => setTimeout(ask, ${2:-0})); ask()"
}

@test "long polls beside quick requests, but not a server that is slow for all" {
	start_watch --port "$PORT"
	start_long_poll
	wait_for rows_show '.[-1].requests_total >= 5'
	run ! told_of_pushes
	start_asking 0 100
	wait_for told_of_pushes
}

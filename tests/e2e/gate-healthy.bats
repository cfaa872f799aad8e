#!/usr/bin/env bats
# Traffic that looks like a queue and is none, and its opposite: short runs of the benchmark's scenes.
# bats file_tags=quiet,no-sanitizer,no-guest

load lib/common

setup() {
	need_kernel
	export BUILD_DIR LATCAST HEALTHY=4 DURATION=3
}

# play SCENE...: side by side. Each is a string of overload-scene's arguments.
play() {
	local scene words pid pids=()
	for scene in "$@"; do
		read -ra words <<<"$scene"
		spawn "$scene" "$ROOT/tools/bench/overload-scene" "$BATS_TEST_TMPDIR/$scene" "${words[@]}"
		pids+=("$SPAWNED")
	done
	for pid in "${pids[@]}"; do
		wait "$pid"
	done
}

# all_show FILTER: of each scene's result.
all_show() {
	local result
	for result in "$BATS_TEST_TMPDIR"/*.json; do
		jq -e "$1" "$result" >/dev/null ||
			fail "${result##*/}: not true: $1: $(jq -c '.gate, .total' "$result")" || return
	done
}

# none_refused LEAST_CONNECTIONS
none_refused() {
	all_show ".gate | .refused_total == 0 and .admitted_total >= $1"
}

all_said() {
	local messages
	for messages in "$BATS_TEST_TMPDIR"/*.messages; do
		grep -q "$1" "$messages" || fail "${messages##*/}: $(<"$messages")" || return
	done
}

@test "WebSockets that answer pings cause no refusal" {
	play 'websockets 100 1' 'turns websockets 100 1'
	none_refused 120
}

@test "nor do 800 of them" {
	play 'turns websockets 800 3'
	none_refused 820
}

@test "nor do statements that MariaDB closes without a reply, also as an upstream" {
	play statements 'turns statements' 'turns upstream statements'
	none_refused 35
}

@test "nor do Redis's replicas, or its workers in BLPOP" {
	play replicas 'turns replicas' blocked 'turns blocked'
	none_refused 16
}

@test "nor do HTTPS clients that stay, or abandoned connections" {
	play idle_https abandoned
	none_refused 12
}

@test "nor do random arrivals at 60% of capacity, with a threshold of 5 service times" {
	play 'moderate 4 0.6 50 3'
	none_refused 250
}

@test "held connections cause no refusal, and the gate says that it cannot help" {
	play held
	none_refused 14
	all_said 'cannot help against clients that already hold a connection'
}

@test "a server that is slow but has room keeps its clients, and the gate says why" {
	play 'slow 0.02 300' 'slow 0.05 20 350 350 350'
	all_show '.gate.refused_total <= .most_refused * .total.connections and .total.answered > 1000'
	all_said 'refusing would not help'
}

@test "a slow page is protected beside quick files" {
	play pages
	all_show '.phases[1] | .refused > 0.25 * .connections and .broken == 0'
}

@test "under TLS, a queue of handshakes is shed, also when all its clients give up" {
	DURATION=6 play 'tls gunicorn_midway'
	all_show '.phases[1] | .refused > 0.25 * .connections and .completed >= 20'
}

@test "auto finds a threshold, and sheds an overload" {
	play 'auto 30 4'
	all_show '.phases[1].refused > 0.4 * .phases[1].connections and .phases[0].refused == 0'
	all_show '.gate.threshold_us | . >= 150000 and . < 1000000'
}

@test "clients that are shed first spare the others" {
	play shed_first
	all_show '.gate.refused_total > 1000 and .total.refused < 0.1 * .total.connections'
}

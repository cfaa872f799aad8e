#!/usr/bin/env bats
# tools/demo, with short steps.
# bats file_tags=quiet,no-sanitizer

load lib/common

setup() {
	need_kernel
	export BUILD_DIR TMPDIR=$BATS_TEST_TMPDIR/scratch
	mkdir "$TMPDIR"
	OUT=$BATS_TEST_TMPDIR/demo.out
}

teardown() {
	[[ -z ${DEMO:-} ]] || kill "$DEMO" 2>/dev/null || true
	clean_up
}

# start_demo STEP_SECONDS: once latcast watches, $STARTED lists the demo's processes.
start_demo() {
	STEP_SECONDS=$1 spawn demo "$ROOT/tools/demo"
	DEMO=$SPAWNED
	wait_for grep -q '^latcast: watching' "$BATS_TEST_TMPDIR/demo.err"
	STARTED=$(pgrep -d , -P "$DEMO")
	[[ $(ps -o comm= -p "$STARTED" | sort | xargs) == "latcast loadgen loadgen redis-server shop" ]]
}

all_ended() {
	! ps -o stat= -p "$STARTED" | grep -qv '^Z'
}

@test "the demo sheds only past capacity, in its own namespace, and leaves nothing" {
	start_demo 1
	run ! listening 6379
	wait "$DEMO"
	all_ended
	rmdir "$TMPDIR"
	grep -q ' shedding' "$OUT"
	run ! grep -q $'\e' "$OUT"
	awk '$1 == "redis" && $2 == "30%" && !first++ { calm = $5 == 0 }
		$1 == "redis" && $2 == "300%" { shed = $4 > 0 && $5 > $4 / 2 }
		END { exit !(calm && shed) }' "$OUT"
}

@test "a demo that is interrupted leaves nothing" {
	start_demo 60
	kill -TERM "$DEMO"
	wait "$DEMO" || (($? == 143))
	all_ended
	rmdir "$TMPDIR"
}

@test "a demo that is killed leaves no process" {
	start_demo 60
	kill -KILL "$DEMO"
	wait_for all_ended
}

@test "on a terminal the demo shows the dashboard, and q ends it" {
	press_q_on_dashboard() {
		wait_for grep -qsF $'\e[?1049h' "$OUT" && echo q
		wait_for grep -q 'What the clients saw' "$OUT"
	}
	press_q_on_dashboard |
		TERM=xterm STEP_SECONDS=60 inside timeout 60 script -qefc "$ROOT/tools/demo" "$OUT" >/dev/null
	grep -q 'What the clients saw' "$OUT"
	rmdir "$TMPDIR"
}

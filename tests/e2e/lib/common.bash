# shellcheck shell=bash
# What every end-to-end test shares: private namespaces, processes that end with the test,
# waiting for events, and a running `latcast watch`.

bats_require_minimum_version 1.5.0

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../../.." && pwd)
BUILD_DIR=${BUILD_DIR:-$ROOT/build}
LATCAST=${LATCAST:-$BUILD_DIR/latcast}
PATH=$PATH:/usr/sbin:/sbin

# The default teardown. A file that defines its own calls clean_up from it.
teardown() {
	clean_up
}

fail() {
	echo "$*" >&2
	return 1
}

# wait_for COMMAND...: until it succeeds, for at most WAIT_SECONDS.
wait_for() {
	local deadline=$((SECONDS + ${WAIT_SECONDS:-30}))
	until "$@"; do
		((SECONDS < deadline)) || fail "timed out waiting for: $*" || return 1
		sleep 0.05
	done
}

# new_namespace VARIABLE: a network namespace with loopback up.
new_namespace() {
	local name=latcast-test-$$-$RANDOM
	ip netns add "$name" || return
	echo "$name" >>"$BATS_TEST_TMPDIR/namespaces"
	ip -n "$name" link set lo up
	printf -v "$1" %s "$name"
}

# Sets $WHY_NOT if it cannot.
can_load_bpf() {
	WHY_NOT=
	[[ -r /sys/kernel/btf/vmlinux ]] || WHY_NOT="this kernel has no BTF"
	((EUID == 0)) || WHY_NOT="needs root: run 'sudo make test'"
	[[ -z $WHY_NOT ]]
}

# Skips the test, saying why, unless it can load BPF; then makes the namespace $NS.
need_kernel() {
	can_load_bpf || skip "$WHY_NOT"
	new_namespace NS || skip "cannot make a network namespace"
}

# For a test that boots a guest of its own; tag it `long`.
need_guest() {
	((EUID == 0)) || skip "needs root: run 'sudo make test-all'"
	[[ $(uname -m) == x86_64 ]] || skip "guests need an x86-64 host"
}

# kernel_is_at_least MAJOR.MINOR
kernel_is_at_least() {
	printf '%s\n' "$1" "$(uname -r)" | sort --check=quiet --version-sort
}

# inside COMMAND...: in $NS. For another namespace: NS=$other inside COMMAND...
inside() {
	nsenter --net="/run/netns/${NS:?}" "$@"
}

# spawn NAME COMMAND...: in $NS and in the background, writing NAME.out and NAME.err in the
# test's folder. Sets $SPAWNED to its process id.
spawn() {
	local log=$BATS_TEST_TMPDIR/$1
	shift
	: >"$log.out"
	: >"$log.err"
	nsenter --net="/run/netns/${NS:?}" "$@" >>"$log.out" 2>>"$log.err" </dev/null 3>&- &
	SPAWNED=$!
}

listening() {
	[[ -n $(inside ss -Hltn "sport = :$1") ]]
}

# start_watch OPTION...: JSON rows into $ROWS, messages into $MESSAGES, process id in $WATCH.
# Returns once the hooks are attached. WATCH_NAME tells several apart; BACKEND picks the hooks.
start_watch() {
	local name=${WATCH_NAME:-watch}
	spawn "$name" "$LATCAST" watch --format json --interval 200ms \
		--backend "${BACKEND:-auto}" "$@"
	WATCH=$SPAWNED
	ROWS=$BATS_TEST_TMPDIR/$name.out
	MESSAGES=$BATS_TEST_TMPDIR/$name.err
	wait_for watching_or_gone
	grep -q '^latcast: watching' "$MESSAGES"
}

watching_or_gone() {
	grep -q '^latcast: watching' "$MESSAGES" || ! kill -0 "$WATCH" 2>/dev/null
}

stop_watch() {
	kill -TERM "$WATCH"
	wait "$WATCH"
}

# Those that the watch holds.
map_ids() {
	sed -En 's/^map_id:\s+//p' /proc/"$WATCH"/fdinfo/* 2>/dev/null | sort -u
}

# Their id, type and name, a line each.
watch_maps() {
	local id
	for id in $(map_ids); do
		bpftool map show id "$id" | awk -v id="$id" 'NR == 1 { print id, $2, $4 }'
	done
}

# rows FILTER: jq over the array of all complete rows so far.
rows() {
	jq -Rnr "[inputs | fromjson?] | $1" "$ROWS"
}

# rows_show FILTER: whether FILTER is true of that array.
rows_show() {
	[[ $(rows "$1" 2>/dev/null) == true ]]
}

# Ends what runs in this test's namespaces, and on a failure shows the logs.
clean_up() {
	local name log
	if [[ -z ${BATS_TEST_COMPLETED:-} ]]; then
		for log in "$BATS_TEST_TMPDIR"/*.{out,err}; do
			if [[ -s $log ]]; then
				echo "--- ${log##*/}"
				tail -n 6 "$log"
			fi
		done
	fi
	[[ -f $BATS_TEST_TMPDIR/namespaces ]] || return 0
	while read -r name; do
		[[ -e /run/netns/$name ]] || continue
		wait_for namespace_emptied "$name"
		ip netns delete "$name"
	done <"$BATS_TEST_TMPDIR/namespaces" 2>/dev/null
}

namespace_emptied() {
	local pids
	mapfile -t pids < <(ip netns pids "$1")
	# After a failure this runs in a trap, where a bare return would repeat the test's status.
	((${#pids[@]} == 0)) && return 0
	kill -KILL "${pids[@]}"
	return 1
}

# shellcheck shell=bash
# What the benchmarks and the demo share: private namespaces, and processes that end with them.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
BUILD_DIR=${BUILD_DIR:-$ROOT/build}
LATCAST=${LATCAST:-$BUILD_DIR/latcast}
# shellcheck disable=SC2034 # For the scripts that source this.
TOOLS=$BUILD_DIR/tools
PATH=$PATH:/usr/sbin:/sbin
export LC_NUMERIC=C

say() {
	echo "$*" >&2
}

die() {
	say "${0##*/}: $*"
	exit 1
}

# enter_sandbox "$@": starts the script again in network and mount namespaces of its own, with a
# scratch folder $WORK. The namespaces have no name, so they go with their last process.
enter_sandbox() {
	((EUID == 0)) || die "needs root: run it with sudo"
	if [[ ${SANDBOXED_PID:-} != "$$" ]]; then
		SANDBOXED_PID=$$ exec unshare --net --mount "$BASH" "$0" "$@"
	fi
	ip link set lo up
	WORK=$(mktemp -d)
	chmod 755 "$WORK"
	trap leave_sandbox EXIT
	set -E
	trap 'say "${0##*/}: failed: $BASH_COMMAND"' ERR
	trap 'exit 129' HUP
	trap 'exit 130' INT
	trap 'exit 143' TERM
}

leave_sandbox() {
	local running
	trap '' HUP INT TERM
	mapfile -t running < <(jobs -pr)
	((${#running[@]} == 0)) || kill "${running[@]}" 2>/dev/null || true
	wait
	rm -rf --one-file-system "$WORK"
}

# A prefix that has the kernel end a command if this script is killed outright.
TETHERED=(setpriv --pdeathsig TERM)

# spawn NAME COMMAND...: in the background, writing $WORK/NAME.out and .err. Sets $SPAWNED.
spawn() {
	: >"$WORK/$1.out" 2>"$WORK/$1.err"
	"${TETHERED[@]}" "${@:2}" >>"$WORK/$1.out" 2>>"$WORK/$1.err" </dev/null &
	SPAWNED=$!
	SPAWNED_NAME=$1
}

# await COMMAND...: until it succeeds, as long as what was spawned last still runs.
await() {
	local deadline=$((SECONDS + 60))
	until "$@"; do
		if ! kill -0 "$SPAWNED" 2>/dev/null || ((SECONDS > deadline)); then
			tail -n 20 "$WORK/$SPAWNED_NAME".{out,err} >&2
			die "$SPAWNED_NAME did not start"
		fi
		sleep "${POLL_SECONDS:-0.02}"
	done
}

has_said() {
	[[ $(<"$WORK/$1.out")$(<"$WORK/$1.err") == *"$2"* ]]
}

listening() {
	[[ -n $(ss -Hltn "sport = :$1") ]]
}

# stop PID [SIGNAL]
stop() {
	kill -"${2:-TERM}" "$1" || die "process $1 ended early"
	wait "$1" 2>/dev/null || true
}

# start_watch OPTION...: process id in $WATCH. $WATCH_FLAGS adds options.
start_watch() {
	local extra
	read -ra extra <<<"${WATCH_FLAGS:-}"
	spawn watch "$LATCAST" watch --format json "$@" "${extra[@]}"
	# shellcheck disable=SC2034 # For the scripts that source this.
	WATCH=$SPAWNED
	await has_said watch 'latcast: watching'
}

# check_words NAME PATTERN: each word of the variable NAME must match.
check_words() {
	local word
	for word in ${!1}; do
		[[ $word =~ ^($2)$ ]] || die "$1 cannot hold '$word'; see docs/results/benchmarks.md"
	done
}

describe_machine() {
	echo "Linux $(uname -r), $(nproc) CPUs," \
		"$(sed -n '/^model name/{s/.*: //p;q}' /proc/cpuinfo), loopback."
}

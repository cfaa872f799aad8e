# shellcheck shell=bash
# What the tests of the gate share: the pool server, counted connections and open-loop load.

TOOLS=$BUILD_DIR/tools

# Far enough apart that an emulated or busy machine cannot mix them up.
# shellcheck disable=SC2034 # For the tests.
THRESHOLD=400ms
SLOW="sleep 800ms"

# start_pool OPTION...: process id in $POOL. POOL_NAME tells several apart.
start_pool() {
	local name=${POOL_NAME:-pool}
	spawn "$name" "$TOOLS/pool" --service 1ms "$@"
	# shellcheck disable=SC2034 # For the tests.
	POOL=$SPAWNED
	wait_for has_printed "$name" ready
}

has_printed() {
	[[ $(<"$BATS_TEST_TMPDIR/$1.out") == *"$2"* ]]
}

gate() {
	inside "$LATCAST" gate "$@"
}

# gate_shows PORT FILTER: whether the jq FILTER is true of `gate status`.
gate_shows() {
	gate status --port "$1" --format json | jq -e "$2" >/dev/null
}

# knock_gives RESULT PORT OPTION...: see `knock --help`.
knock_gives() {
	local got
	got=$(inside "$TOOLS/knock" --port "${@:2}")
	[[ $got == "$1" ]] || fail "port ${*:2}: expected '$1', got '$got'"
}

# hold --hold|--park PORT OPTION...: opens connections, and `release RESULT` asks on them.
hold() {
	spawn held "$TOOLS/knock" "$1" --port "${@:2}"
	HELD=$SPAWNED
	wait_for has_printed held holding
}

release() {
	kill -USR1 "$HELD"
	wait "$HELD"
	[[ $(<"$BATS_TEST_TMPDIR/held.out") == $'holding\n'"$1" ]]
}

# start_flag_watch OPTION...: the on/off rule, with a forecast that follows fast and stays.
start_flag_watch() {
	start_watch --shed-policy flag --n-alpha 2 --reset 1h "$@"
}

# slow_until_refused PORT OPTION...
slow_until_refused() {
	wait_for knock_gives refused=1 "$@" --request "$SLOW"
}

# latest_shows PORT FILTER: whether FILTER is true of that server's newest row.
latest_shows() {
	rows_show "map(select(.port == $1 and .side == \"server\")) | last | . != null and ($2)"
}

# latest PORT FIELD
latest() {
	rows "map(select(.port == $1 and .side == \"server\")) | last | .$2"
}

# start_load PORT RATE OPTION...: until stop_load, which leaves the summary for load_shows.
start_load() {
	spawn load "$TOOLS/loadgen" --port "$1" --phase "$2:5m" --deadline 60s "${@:3}"
	LOAD=$SPAWNED
}

stop_load() {
	kill -TERM "$LOAD"
	wait "$LOAD"
}

load_total() {
	jq ".total | $1" "$BATS_TEST_TMPDIR/load.out"
}

load_shows() {
	[[ $(load_total "$1") == true ]] || fail "not true of the load: $1"
}

# One worker of 50 ms, to be overloaded at $OVERLOAD connections a second: three times capacity.
# shellcheck disable=SC2034 # For the tests.
OVERLOAD=60
start_small_pool() {
	start_pool --workers 1 --service 50ms "$@"
}

# The device `wire` is 10.9.0.1 and fd09::1 in $NS, and 10.9.0.2 and fd09::2 in $PEER.
address_wire() {
	local end=0 name
	for name in "$NS" "$PEER"; do
		end=$((end + 1))
		ip -n "$name" -batch - <<-EOF
			address add 10.9.0.$end/24 dev wire
			address add fd09::$end/64 dev wire nodad
			link set wire up
		EOF
	done
}

# Joins $NS to a new namespace $PEER.
add_peer() {
	new_namespace PEER
	ip -n "$NS" link add wire type veth peer name wire netns "$PEER"
	address_wire
}

# sockets_in STATE PORT: how many of the server's sockets are in that state.
sockets_in() {
	inside ss -Htn state "$1" "sport = :$2" | wc -l
}

# handshake_survives_closing SYNCOOKIES HOST WATCH_OPTION...: the server sees no ACK before the
# request, so the handshake is still under way on its side when the gate closes.
handshake_survives_closing() {
	inside tee /proc/sys/net/ipv4/tcp_syncookies <<<"$1"
	start_pool --port 80 --host :: --drop-bare-acks
	start_watch --port 80 "${@:3}"
	hold --hold 80 --host "$2" --count 3
	(($(sockets_in established 80) == 0))
	(($(sockets_in syn-recv 80) == ($1 == 2 ? 0 : 3)))
	gate close --port 80
	release answered=3
}

# held_objects PID: "prog ID", "link ID" or "map ID" for each BPF object that the process holds.
held_objects() {
	sed -En 's/^(prog|link|map)_id:\s+/\1 /p' /proc/"$1"/fdinfo/* 2>/dev/null | sort -u
}

# objects_gone LIST: the kernel has none of what held_objects listed.
objects_gone() {
	local kind
	for kind in link prog map; do
		bpftool "$kind" show >"$BATS_TEST_TMPDIR/listed" || return
		sed -En "s/^([0-9]+): .*/$kind \1/p" "$BATS_TEST_TMPDIR/listed" | grep -xF "$1" && return 1
	done
	return 0
}

kernel_lacks_delay() {
	local major minor
	IFS=.- read -r major minor _ </proc/sys/kernel/osrelease
	((major * 1000 + minor < 6004))
}

delay_is_declined() {
	run -1 inside "$LATCAST" watch --backend "${BACKEND:-auto}" --port 80 --shed-above 5s \
		--shed-mode delay --count 1
	# shellcheck disable=SC2154 # run sets it
	[[ $output == *6.4* && $output != *"latcast: watching"* ]]
}

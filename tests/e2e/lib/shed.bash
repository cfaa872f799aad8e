# shellcheck shell=bash
# What the tests of --shed-requests share. Load common and gate first.

PROGRAMS=$ROOT/tests/programs

need_tcx() {
	kernel_is_at_least 6.6 || skip "needs Linux 6.6"
}

# start_logging_server [CONFIGURATION]: nginx on port 80, which logs the path of each request that it runs in $RAN.
start_logging_server() {
	RAN=$BATS_TEST_TMPDIR/ran
	spawn nginx nginx -e stderr -p "$BATS_TEST_TMPDIR" -c "${1:-$PROGRAMS/numbered.conf}"
	wait_for listening 80
}

# start_shedding OPTION...: every request for /shed* that can be shed is.
start_shedding() {
	start_watch --port 80 --shed-requests --select '/shed*' "$@"
	gate close --port 80
}

from_client() {
	NS=${PEER:-$NS} inside "$@"
}

# statuses CURL_ARGUMENT...: on one line.
statuses() {
	from_client curl -s --noproxy '*' --max-time 20 -w '%{stderr}%{http_code}\n' "$@" 2>&1 >/dev/null |
		paste -sd' '
}

# statuses_are EXPECTED CURL_ARGUMENT...
statuses_are() {
	local got
	got=$(statuses "${@:2}")
	[[ $got == "$1" ]] || fail "expected '$1', got '$got'"
}

# exchange STEP...: writes each text on one connection, and prints the statuses that came.
# `reply` waits for one, and `close` closes the gate.
exchange() {
	# shellcheck disable=SC2016 # The inner shell expands these.
	inside bash -c 'exec 5<>/dev/tcp/127.0.0.1/80
		for step; do
			case $step in
			reply) while read -rt 20 -u 5 line && [[ $line != *HTTP/* ]]; do :; done; line=${line#*HTTP/}; echo "${line:4:3}" ;;
			close) "$0" gate close --port 80 >/dev/null 2>&1 ;;
			*) printf "$step" | cat >&5 ;;
			esac
		done' "$LATCAST" "$@" | paste -sd' '
}

# open_line SOCAT_ADDRESS: a connection that stays open for ask_on_line.
open_line() {
	mkfifo "$BATS_TEST_TMPDIR/line"
	exec 6<>"$BATS_TEST_TMPDIR/line"
	spawn line socat "OPEN:$BATS_TEST_TMPDIR/line,rdonly!!STDOUT" "$1"
}

# ask_on_line COUNT: asks for /shed, and waits until there have been so many replies of 200.
ask_on_line() {
	printf 'GET /shed HTTP/1.1\r\nHost: a\r\n\r\n' >&6
	wait_for line_has_replies "$1"
}

line_has_replies() {
	(($(grep -c '^HTTP/1.1 200' "$BATS_TEST_TMPDIR/line.out") == $1))
}

# post_numbered HOST COUNT [CLIENTS]
post_numbered() {
	: >"$RAN"
	from_client "$BUILD_DIR/tests/numbered" "$1" 80 "$2" "${3:-2}" >"$BATS_TEST_TMPDIR/told"
}

# numbered_shows FILTER: of what the clients were told, against what the server ran.
numbered_shows() {
	local summary
	summary=$(awk -f "$PROGRAMS/numbered.awk" "$RAN" "$BATS_TEST_TMPDIR/told")
	jq -e ".wrong == 0 and ($1)" <<<"$summary" >/dev/null || fail "$summary"
}

# sheds_on_the_wire HOST...: of 200 requests, those for /shed get a 503, and no sum is wrong.
sheds_on_the_wire() {
	local host
	for host in "$@"; do
		post_numbered "$host" 200
		# nginx replies before it has read a body, and a request passes until it has.
		wait_for numbered_shows '.errors == 0 and .shed >= 15 and .ok + .shed == 200'
	done
	(($(counter "$NS" TcpInCsumErrors) + $(counter "$PEER" TcpInCsumErrors) == 0))
	(($(counter "$NS" IpInHdrErrors) + $(counter "$PEER" IpInHdrErrors) == 0))
}

# counter NAMESPACE NAME
counter() {
	NS=$1 inside nstat -asz "$2" | awk 'NR == 2 { print $2 }'
}

# add_copied_peer tap|tun: as add_peer, but a process carries each frame, so nothing is offloaded.
add_copied_peer() {
	new_namespace PEER
	spawn relay socat -d -d "TUN,tun-type=$1,tun-name=wire,iff-no-pi" "TUN,tun-type=$1,tun-name=far,iff-no-pi"
	# Until then socat still sets the devices up, by their names.
	wait_for grep -q 'starting data transfer loop' "$BATS_TEST_TMPDIR/relay.err"
	ip -n "$NS" link set far netns "$PEER" name wire
	# socat ends at a device that is down, so neither may speak before both are up.
	kill -STOP "$SPAWNED"
	address_wire
	kill -CONT "$SPAWNED"
}

# Moves the server's end of add_peer's wire, and its address, to a bridge.
bridge_wire() {
	ip -n "$NS" -batch - <<-EOF
		link add joint type bridge
		address flush dev wire
		link set wire master joint
		address add 10.9.0.1/24 dev joint
		link set joint up
	EOF
}

# filter NAMESPACE HOOK RULE
filter() {
	NS=$1 inside nft "add table inet test; add chain inet test $2 { type filter hook $2 priority 0; };
		add rule inet test $2 $3"
}

links_of_watch() {
	grep -c '^link_type:\s*tcx' <(cat /proc/"$WATCH"/fdinfo/* 2>/dev/null)
}

has_links() {
	[[ $(links_of_watch) == "$1" ]]
}

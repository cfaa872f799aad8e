# shellcheck shell=bash
# Servers and clients of five TLS libraries: see tests/programs/tls-peer.h. Load common and servers
# first, and call make_identity.

make_identity() {
	make_data_folder
	make_certificate
	openssl pkcs12 -export -in "$DATA/certificate.pem" -inkey "$DATA/key.pem" \
		-passout pass:password -out "$DATA/both.p12"
}

# Sets the array $PEER to that library's command.
peer() {
	case $1 in
	java) PEER=(java -XX:TieredStopAtLevel=1 -XX:+UseSerialGC -cp "$BUILD_DIR/tests" TlsJava) ;;
	node) PEER=(node "$ROOT/tests/programs/tls-node.js") ;;
	padded) PEER=(env TLS_PADDING=256 TLS_TICKETS=3 "$BUILD_DIR/tests/tls-openssl") ;;
	*) PEER=("$BUILD_DIR/tests/tls-$1") ;;
	esac
}

# start_peer LIBRARY ROLE ARGUMENT...
start_peer() {
	peer "$1"
	spawn "$1-server" "${PEER[@]}" "$2" "$DATA" "${@:3}"
	wait_for grep -qx ready "$BATS_TEST_TMPDIR/$1-server.out"
}

# Makes the namespace $FAR, from which $NS is at 10.77.0.1 and a round trip of 10 ms away.
make_distance() {
	new_namespace FAR
	spawn distance "$BUILD_DIR/tests/distance" 5000
	wait_for grep -qx ready "$BATS_TEST_TMPDIR/distance.out"
	ip -n "$NS" -batch - <<-END
		link set far netns $FAR
		address add 10.77.0.1/24 dev near
		link set near up
	END
	ip -n "$FAR" address add 10.77.0.2/24 dev far
	ip -n "$FAR" link set far up
}

# h2load_times H2LOAD_OPTION...: leaves the client's mean in $CLIENT_US.
# shellcheck disable=SC2034 # The tests read it.
h2load_times() {
	local log=$BATS_TEST_TMPDIR/h2load.times
	rm -f "$log"
	inside h2load --log-file "$log" "$@" >"$BATS_TEST_TMPDIR/h2load.out"
	CLIENT_US=$(awk '{ sum += $3 } END { printf "%d", sum / NR }' "$log")
}

# total FIELD [CONDITION]: over the service's own rows, or those that meet the condition.
total() {
	rows "map(select(${2:-.kind == null}).$1 // 0) | add"
}

word_at() {
	dd if="$1" bs=4 count=1 skip="$2" iflag=skip_bytes status=none | od -An -tx4
}

# is_probed PID [PATTERN]: whether a breakpoint lies on SSL_free() in that library of the process.
is_probed() {
	local start library offset
	read -r start library < <(awk -v name="${2:-libssl}" '$6 ~ name { sub(/-.*/, "", $1); print $1, $6; exit }' "/proc/$1/maps")
	offset=$(nm -D "/proc/$1/root$library" | awk '$3 ~ /^SSL_free(@|$)/ { print $1 }')
	[[ $(word_at "/proc/$1/mem" $((0x$start + 0x$offset))) != "$(word_at "/proc/$1/root$library" $((0x$offset)))" ]]
}

not_probed() {
	! is_probed "$@"
}

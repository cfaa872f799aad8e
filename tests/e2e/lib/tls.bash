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

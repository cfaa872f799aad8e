#!/usr/bin/env bats
# Every library's client against every library's server: TLS 1.2 and 1.3; full, resumed and with a
# client certificate. Each of those has a port of its own. CONNECTIONS=20 tries more lengths.
# bats file_tags=no-sanitizer,quiet

load ../lib/common
load ../lib/servers
load ../lib/tls

LIBRARIES=(openssl gnutls go java node padded)
CASES=$((6 * ${#LIBRARIES[@]}))
LAST_PORT=$((6000 + ${#LIBRARIES[@]} * CASES - 1))

setup() {
	need_kernel
	make_identity
}

teardown() {
	clean_up
	rm -rf "${DATA:-}"
}

all_counted() {
	rows_show "group_by(.port) | map(last.requests_total) | add >= $1"
}

# play_matrix CLIENTS_NAMESPACE ADDRESS ROUND_TRIP_US
play_matrix() {
	local server client ports pids=() pid
	for server in "${!LIBRARIES[@]}"; do
		start_peer "${LIBRARIES[server]}" server $((6000 + server * CASES)) "$CASES"
	done
	mapfile -t ports < <(seq -f --port=%.0f 6000 "$LAST_PORT")
	start_watch "${ports[@]}" --interval 1s
	for client in "${!LIBRARIES[@]}"; do
		mapfile -t ports < <(seq 6000 "$LAST_PORT" | awk -v client="$client" -v cases="$CASES" \
			'int(($1 - 6000) % cases / 6) == client')
		peer "${LIBRARIES[client]}"
		NS=$1 spawn "client$client" "${PEER[@]}" client "$DATA" "$2" "${CONNECTIONS:-4}" "${ports[@]}"
		pids+=("$SPAWNED")
	done
	for pid in "${pids[@]}"; do
		wait "$pid"
	done
	cat "$BATS_TEST_TMPDIR"/client?.out >"$BATS_TEST_TMPDIR/clients"
	WAIT_SECONDS=5 wait_for all_counted "$(awk '{ n += $2 } END { print n }' "$BATS_TEST_TMPDIR/clients")" || true
	stop_watch
	rows 'group_by(.port)[] | [last | .port, .requests_total, .unanswered_total + .lost_total] +
		[(map(.requests * (.mean_us // 0)) | add) / ([last.requests_total, 1] | max)] | join(" ")' |
		awk -v libraries="${LIBRARIES[*]}" -v trip_us="$3" -f "$ROOT/tests/e2e/lib/matrix.awk" \
			"$BATS_TEST_TMPDIR/clients" - >&3
}

@test "every pair of TLS libraries, at no distance" {
	play_matrix "$NS" 127.0.0.1 0
}

@test "every pair of TLS libraries, at a round trip of 10 ms" {
	make_distance
	play_matrix "$FAR" 10.77.0.1 10000
	[[ ! -s $BATS_TEST_TMPDIR/distance.err ]]
}

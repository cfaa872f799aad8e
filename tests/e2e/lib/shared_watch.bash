# shellcheck shell=bash
# One namespace and one watch for all tests of a file, and a $PORT for each test: loading BPF
# takes seconds in an emulated guest. Load common and figures first. With SIDE=upstream the ports
# are watched as upstreams too. A file may define prepare_namespace, which runs once, and the array
# WATCH_OPTIONS.

setup_file() {
	can_load_bpf || return 0
	local BATS_TEST_TMPDIR=$BATS_FILE_TMPDIR targets=() count port
	count=$(grep -c '^@test' "$BATS_TEST_FILENAME")
	for ((port = 7001; port <= 7000 + count; port++)); do
		targets+=(--port "$port")
		[[ ${SIDE:-} != upstream ]] || targets+=(--upstream "$port")
	done
	new_namespace NS
	if declare -F prepare_namespace >/dev/null; then
		prepare_namespace
	fi
	start_watch "${targets[@]}" "${WATCH_OPTIONS[@]}" || fail "watch did not start: $(<"$MESSAGES")"
	export NS WATCH ROWS MESSAGES
}

setup() {
	can_load_bpf || skip "$WHY_NOT"
	# shellcheck disable=SC2034 # For figures.bash.
	PORT=$((7000 + BATS_TEST_NUMBER))
}

# shellcheck disable=SC2034 # For clean_up.
teardown_file() {
	local BATS_TEST_TMPDIR=$BATS_FILE_TMPDIR status=0
	[[ -z ${WATCH:-} ]] || stop_watch || status=$?
	BATS_TEST_COMPLETED=1 clean_up
	((status == 0)) || fail "watch ended with status $status: $(<"$MESSAGES")"
}

# shellcheck shell=bash
# What the tests of `status` share. Load common and servers first.

PORT=7000
export NODE_PATH=/usr/share/nodejs

setup() {
	need_kernel
	make_data_folder
	# shellcheck disable=SC2034 # for the servers of tools/bench
	WORK=$DATA
}

teardown() {
	[[ -n ${BATS_TEST_COMPLETED:-} || -z ${ROWS:-} ]] || service_rows '.[-30:][] |
		[.status, .cause, .requests, .mean_us, .errors, .unanswered, .in_flight] | @json'
	clean_up
	rm -rf "${DATA:-}"
}

await() {
	WAIT_SECONDS=${WAIT_SECONDS:-120} wait_for "$@"
}

# offer NAME RATE[:REQUEST] [OPTION]...: clients who give up after 2 s.
offer() {
	local rate=${2%%:*}
	spawn "$1" "$BUILD_DIR/tools/loadgen" --port "$PORT" --protocol http --deadline 2s \
		--phase "$rate:5m${2#"$rate"}" --seed "$((++OFFERS))" "${@:3}"
}

# service_rows FILTER: as `rows`, but without those of --by.
service_rows() {
	rows "map(select(.kind == null and .client == null)) | $1"
}

service_shows() {
	[[ $(service_rows "$1" 2>/dev/null) == true ]]
}

# becomes STATUS [FILTER]: waits for five rows in a row with that status, of which FILTER is true.
becomes() {
	await service_shows ".[-5:] | length == 5 and all(.status == \"$1\") and (${2:-true})"
}

# Long enough to know what is usual.
stays_calm() {
	await service_shows 'map(select(.status == "ok")) | length >= 25'
}

# never FILTER: it is true of no row so far.
never() {
	service_shows "any($1) | not" || fail "not expected: $(service_rows "map(select($1))[0] | @json")"
}

# first_kind_is NAME: in the latest whole interval that has kinds.
first_kind_is() {
	[[ $(rows 'map(select(.kind)) | group_by(.time) | .[-2][0].kind') == "$1" ]]
}

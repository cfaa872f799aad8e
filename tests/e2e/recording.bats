#!/usr/bin/env bats
# watch --record. tests/unit/test_recording.c has the damaged files.

load lib/common
load lib/outputs

setup() {
	need_kernel
}

record() {
	start_watch --port "$PORT" --record "$RECORDING" "$@"
}

assert_whole() {
	[[ $(grep -c '^latcast_recording,time,' "$1") == 1 ]]
	[[ $(awk -F, '{ print NF }' "$1" | sort -u | wc -l) == 1 ]]
}

@test "a recording holds the rows of --format csv behind a version" {
	start_server
	record --format csv
	ask 10
	stop_watch
	diff <(cut -d, -f2- "$RECORDING") "$ROWS"
	[[ $(cut -d, -f1 "$RECORDING" | uniq | xargs) == 'latcast_recording 1' ]]
	has_recorded 10
}

@test "kill -9 loses no finished interval, a restart appends, and replay reads it all" {
	start_server
	record
	ask 10
	wait_for rows_show 'last.requests_total == 10'
	kill -KILL "$WATCH"
	wait "$WATCH" || true
	has_recorded 10

	record
	ask 7
	stop_watch
	has_recorded 17
	assert_whole "$RECORDING"
	run -0 --separate-stderr "$LATCAST" replay --format json "$RECORDING"
	((${#lines[@]} == $(awk -F, 'NR > 1 && $6 > 0' "$RECORDING" | wc -l)))
}

@test "a recording of 0.1.0 is appended to, with its rows and columns unchanged" {
	local old=$ROOT/tests/data/recording-0.1.0.csv
	cp "$old" "$RECORDING"
	start_server
	record
	ask 7
	stop_watch
	cmp -n "$(wc -c <"$old")" "$old" "$RECORDING"
	assert_whole "$RECORDING"
	has_recorded $(($(recorded_requests "$old") + 7))
	run -0 --separate-stderr "$LATCAST" replay --format json "$RECORDING"
	((${#lines[@]} == $(awk -F, 'NR > 1 && $6 > 0' "$RECORDING" | wc -l)))
}

@test "a file of another kind is refused and left whole" {
	printf 'time,value\n1,2' >"$RECORDING"
	run -1 inside "$LATCAST" watch --port "$PORT" --count 1 --record "$RECORDING"
	[[ $output == *'not a latcast recording'* && $output != *watching* ]]
	cmp "$RECORDING" <(printf 'time,value\n1,2')
}

@test "logrotate with the manual's settings loses no row" {
	local settings=$BATS_TEST_TMPDIR/logrotate.conf
	start_server
	record
	sed -n '\|^    /var/lib/latcast/.*{$|,/^    }$/p' "$ROOT/docs/reference/recordings.md" |
		sed "s|/var/lib/latcast/[^ ]*|$RECORDING|; s|systemctl .*|kill -HUP $WATCH|" >"$settings"
	ask 10
	wait_for has_recorded 10
	logrotate --force --state /dev/null "$settings"
	wait_for test -s "$RECORDING"
	ask 7
	stop_watch
	[[ $(recorded_requests "$RECORDING.1") == 10 ]]
	has_recorded 7
	assert_whole "$RECORDING"
	(($(cat "$RECORDING"{,.1} | wc -l) == $(rows length) + 2))
}

@test "a process name cannot become a formula" {
	start_server --name '=cmd|a!A1'
	record --count 1
	wait "$WATCH"
	[[ $(tail -n 1 "$RECORDING" | cut -d, -f3) == "'=cmd|a!A1" ]]
}

@test "a full disk is reported, leaves the gate in place, and is survived" {
	local disk=$BATS_TEST_TMPDIR/disk status=0
	mkdir "$disk"
	start_server
	# shellcheck disable=SC2016 # The inner shell expands these.
	spawn watch unshare --mount sh -c 'mount -t tmpfs -o size=64k disk "$0" &&
		head -c 60k /dev/zero >"$0/ballast" && exec "$@"' "$disk" \
		"$LATCAST" watch --port "$PORT" --interval 20ms --record "$disk/rows.csv"
	WATCH=$SPAWNED
	MESSAGES=$BATS_TEST_TMPDIR/watch.err
	wait_for grep -q 'cannot write to .*rows.csv: No space left on device' "$MESSAGES"
	disk=/proc/$WATCH/root$disk
	assert_whole "$disk/rows.csv"
	inside "$LATCAST" gate close --port "$PORT"
	ask 2 refused

	rm "$disk/ballast"
	wait_for grep -q 'rows are missing' "$MESSAGES"
	grep -q ',closed,' "$disk/rows.csv"
	stop_watch || status=$?
	((status == 1))
}

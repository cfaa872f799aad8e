#!/usr/bin/env bats
# The rows of `watch` on standard output, and what becomes of them when nobody can take them.

load lib/common
load lib/outputs

# The first column of the manual's table of fields.
# shellcheck disable=SC2016 # These are Markdown's quotes.
FIELDS=$(sed -n '/^## Fields/,/^## Rows/s/^| \(`[^|]*\) |.*/\1/p' "$ROOT/docs/reference/output.md" |
	tr -d '` ' | paste -sd ,)

setup() {
	need_kernel
	PIPE=$BATS_TEST_TMPDIR/pipe
}

# Makes $PIPE a pipe that nobody reads, open as $HELD.
hold_pipe() {
	mkfifo "$PIPE"
	exec {HELD}<>"$PIPE"
}

fill_pipe() {
	run ! dd if=/dev/zero of="$PIPE" bs=1 count=10M oflag=nonblock
}

# watch_into DESCRIPTOR OPTION...: a watch that records and serves, with one output into $PIPE.
watch_into() {
	spawn watch bash -c "exec $1>\"\$0\" $HELD<&- \"\$@\"" "$PIPE" "$LATCAST" watch "${@:2}" \
		--format json --record "$RECORDING" --metrics "$METRICS_PORT"
	WATCH=$SPAWNED
	MESSAGES=$BATS_TEST_TMPDIR/watch.err
	wait_for metric_is latcast_dry_run 0
}

@test "JSON has the documented fields, and null for what does not exist" {
	start_server --name 'a "b",\c'
	start_watch --port "$PORT"
	wait_for rows_show 'length > 0'
	ask 20
	stop_watch

	[[ $(jq -r 'keys_unsorted | join(",")' "$ROWS" | sort -u) == "$FIELDS" ]]
	rows_show '.[0] | .requests == 0 and .state == "idle" and .netns == null and
		all(.mean_us, .p50_us, .p99_us, .max_us, .forecast_us; . == null)'
	rows_show '(map(.requests) | add) == 20 and last.requests_total == 20'
	rows_show 'all(.time | sub("\\.[0-9]{3}Z$"; "Z") | fromdate - now | fabs < 600)'
	[[ $(rows 'last.service') == 'a "b",\c' ]]
}

@test "CSV has the same columns" {
	start_server
	start_watch --port "$PORT" --format csv
	ask 20
	stop_watch

	[[ $(head -n 1 "$ROWS") == "$FIELDS" ]]
	[[ $(awk -F, '{ print NF }' "$ROWS" | sort -u) == $(awk -F, '{ print NF }' <<<"$FIELDS") ]]
	[[ $(awk -F, 'NR > 1 { sum += $5 } END { print sum }' "$ROWS") == 20 ]]
}

@test "off a terminal the default is a table, and the dashboard is refused" {
	start_server --name $'e\e[2J'
	run -0 --separate-stderr inside env -u COLUMNS "$LATCAST" watch --interval 50ms --count 2
	[[ ${#lines[@]} == 3 && ${lines[0]} == UTC*SERVICE*OUTLOOK*GATE ]]
	[[ ${lines[2]} == *' e?[2J '*" $PORT "*' open'* ]]
	(($(wc -L <<<"$output") <= 80))
	run -0 --separate-stderr inside env COLUMNS=160 "$LATCAST" watch --interval 50ms --count 1
	[[ ${lines[0]} == *FORECAST*REFUSED ]]

	run ! inside "$LATCAST" watch --format tui --count 1
	[[ $output == *'needs a terminal'* ]]
}

@test "a reader that has seen enough ends the watch without a complaint" {
	# shellcheck disable=SC2016 # The inner shell expands it.
	run -0 --separate-stderr inside timeout 60 bash -o pipefail -c \
		'"$0" watch --port 1 --interval 50ms | head -n 2' "$LATCAST"
	((${#lines[@]} == 2))
	# shellcheck disable=SC2154 # bats sets it.
	[[ $stderr != *output* && $stderr != *pipe* ]]
}

@test "a full disk ends the watch with a message" {
	# shellcheck disable=SC2016 # The inner shell expands it.
	run -1 inside bash -c '"$0" watch --port 1 --duration 60s >/dev/full' "$LATCAST"
	[[ $output == *'latcast: cannot write to standard output: No space left on device'* ]]
}

@test "a blocked standard output stalls nothing, and the rows it loses are counted" {
	local ports status=0
	start_server
	hold_pipe
	mapfile -t ports < <(seq -f '--port=%g' "$PORT" $((PORT + 99)))
	watch_into 1 "${ports[@]}" --interval 50ms
	wait_for grep -q 'standard output is blocked' "$MESSAGES"
	keeps_up 0

	cat "$PIPE" >"$BATS_TEST_TMPDIR/rows" {HELD}<&- 3>&- &
	local reader=$!
	wait_for grep -q 'dropped [0-9]* rows' "$MESSAGES"
	stop_watch || status=$?
	exec {HELD}<&-
	wait "$reader"
	((status == 1))
	local dropped written recorded
	dropped=$(awk '$2 == "dropped" { sum += $3 } END { print sum }' "$MESSAGES")
	written=$(jq -n '[inputs] | length' "$BATS_TEST_TMPDIR/rows")
	recorded=$(($(wc -l <"$RECORDING") - 1))
	((written + dropped == recorded))
}

@test "a blocked standard output cannot hold up the exit" {
	local status=0
	hold_pipe
	fill_pipe
	watch_into 1 --port "$PORT"
	stop_watch || status=$?
	((status == 1))
	grep -q 'bytes of rows are lost' "$MESSAGES"
}

@test "a blocked standard error stalls nothing" {
	start_server
	hold_pipe
	watch_into 2 --port "$PORT" --interval 100ms
	fill_pipe
	# A reopening that is refused writes messages, and keeps the old file.
	mv "$RECORDING" "$RECORDING.1"
	echo other >"$RECORDING"
	kill -HUP "$WATCH"
	RECORDING=$RECORDING.1 keeps_up 0
	tr -d '\0' <"$PIPE" {HELD}<&- 3>&- | cat >"$MESSAGES" {HELD}<&- 3>&- &
	stop_watch
	exec {HELD}<&-
	wait_for grep -q 'still recording' "$MESSAGES"
}

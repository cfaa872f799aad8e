# shellcheck shell=bash
# A real database, watched from both sides at once. Load common, figures and servers first.

setup() {
	need_kernel
	make_data_folder
}

teardown() {
	clean_up
	rm -rf "${DATA:-}"
}

watch_both_sides() {
	start_watch --port "$PORT" --upstream "$PORT" "$@"
}

# sums SIDE: the figures of $PORT's rows so far as KEY=VALUE lines, and each kind's count.
sums() {
	rows "map(select(.port == $PORT and .side == \"$1\"))"'
		| (map(select(.kind)) | group_by(.kind)[] | "\(.[0].kind)=\(map(.requests) | add)"),
		(map(select(.kind | not))
			| ((map(.requests) | add) as $count | "requests=\($count)",
				"mean_us=\(map(.requests * (.mean_us // 0)) | add / ([$count, 1] | max) | floor)"),
			"turns=\(map(.turns // 0) | add)", "errors=\(map(.errors // 0) | add)",
			(last | "protocol=\(.protocol)", "in_flight=\(.in_flight)",
				"unanswered=\(.unanswered_total)", "lost=\(.lost_total)"))'
}

both_sides_show() {
	local side pair found
	for side in server upstream; do
		found=$'\n'$(sums $side 2>/dev/null)$'\n'
		for pair; do
			[[ $found == *$'\n'"$pair"$'\n'* ]] || return 1
		done
	done
}

# expect_decoded KEY=VALUE...: and no turn, error or loss unless the pairs say so.
expect_decoded() {
	local pair pairs=("$@")
	for pair in turns=0 errors=0 in_flight=0 unanswered=0 lost=0; do
		[[ " $*" == *" ${pair%0}"* ]] || pairs+=("$pair")
	done
	tally_afresh # so that nothing is still to come
	WAIT_SECONDS=10 wait_for both_sides_show "${pairs[@]}" ||
		fail "server: $(sums server | paste -sd ,)"$'\n'"upstream: $(sums upstream | paste -sd ,)"
}

# expect_means LEAST_US CLIENT_US: between what the server slept and what the client measured,
# which holds however busy the machine is. On an idle one these are a few percent apart.
expect_means() {
	local side mean_us
	for side in server upstream; do
		mean_us=$(sums $side | sed -n 's/^mean_us=//p')
		echo "$side: $mean_us us, expected $1 to $2"
		((mean_us >= $1 && mean_us <= $2 * 101 / 100)) || return 1
	done
}

# start_pool COMMAND...: JdbcPool or psycopg-pool.py, until its statements are prepared.
start_pool() {
	mkfifo "$DATA/resume"
	# shellcheck disable=SC2016 # For the inner shell.
	spawn pool sh -c 'exec "$@" <>"$0"' "$DATA/resume" "$@"
	WAIT_SECONDS=90 paused_at ready pool
}

# start_jdbc JAR URL ROUNDS SQL...
start_jdbc() {
	start_pool java -Xshare:auto -XX:TieredStopAtLevel=1 -cp "$BUILD_DIR/tests:/usr/share/java/$1" \
		JdbcPool "${@:2}"
}

resume_pool() {
	echo >"$DATA/resume"
	paused_at 'done' pool
}

# expect_kind KIND FILTER: true of the kind's rows on each side, summed as {errors, mean_us, max_us}.
expect_kind() {
	local side figures
	for side in server upstream; do
		figures=$(rows "map(select(.side == \"$side\" and .kind == \"$1\" and .requests > 0))"'
			| {errors: (map(.errors) | add), max_us: (map(.max_us) | max),
				mean_us: ((map(.requests * .mean_us) | add) / (map(.requests) | add))} | tojson')
		echo "$side, $1: $figures"
		jq -e "$2" <<<"$figures" >/dev/null || fail "expected $2" || return 1
	done
}

# expect_hint PATTERN: each side has said it, once.
expect_hint() {
	wait_for hint_count_is 2 "$1"
}

hint_count_is() {
	[[ $(grep -c -- "$2" "$MESSAGES") == "$1" ]]
}

expect_no_secret() {
	! grep -i hunter2 "$ROWS" "$MESSAGES"
}

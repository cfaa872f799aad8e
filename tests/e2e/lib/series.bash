# shellcheck shell=bash
# What the tests of the series commands share. They work in the test's own folder.

# shellcheck disable=SC2034 # For the tests.
DATA=$ROOT/tests/data
# shellcheck disable=SC2034 # For the tests.
MODELS=(brown ses ma last saes sama)

setup() {
	cd "$BATS_TEST_TMPDIR" || return
}

# generate ROWS STATEMENTS: runs the awk STATEMENTS for i from 0. uniform() is Park and Miller's
# generator, seeded by SEED, since each awk has its own rand().
generate() {
	awk -v rows="$1" -v state="${SEED:-12345}" '
		function uniform() { state = state * 48271 % 2147483647; return state / 2147483647 }
		BEGIN { for (i = 0; i < rows; i++) { '"$2"' } }'
}

# hourly DAYS EXPRESSION: a table from 2024-01-01, whose value is an awk EXPRESSION of `day`.
hourly() {
	echo timestamp,value
	generate $(($1 * 24)) 'day = i / 24; printf "%.0f,%.3f\n", 1704067200 + i * 3600, '"$2"
}

# recording ROWS STATEMENTS: a second a row, with the `rate` and `mean` that STATEMENTS set.
recording() {
	echo latcast_recording,time,service,port,side,rate,mean_us,netns
	generate "$1" "$2"'; printf "1,2024-01-01T00:%02d:%02d.000Z,db,5432,server,%.3f,%.3f,\n",
		i / 60, i % 60, rate, mean'
}

# json_shows FILTER COMMAND OPTION...: whether FILTER is true of the array of its JSON lines.
json_shows() {
	"$LATCAST" "$2" --format json "${@:3}" >result.json || return
	jq -es "def near(x; margin): (. - x | fabs) <= margin; $1" result.json >/dev/null ||
		fail "not true: $1"$'\n'"$(head -c 3000 result.json)"
}

# refuses STATUS TEXT COMMAND OPTION...: exits so, with TEXT in its message and no output.
refuses() {
	local status=0
	"$LATCAST" "${@:3}" >refusal.out 2>refusal.err || status=$?
	[[ $status == "$1" && $(<refusal.err) == *"$2"* && ! -s refusal.out ]] ||
		fail "${*:3}: status $status, $(<refusal.err)"
}

# says TEXT COMMAND OPTION...: its output holds TEXT, wherever the lines wrap.
says() {
	"$LATCAST" "${@:2}" >said.out || return
	[[ $(tr '\n' ' ' <said.out) == *"$1"* ]] || fail "no '$1' in the output of ${*:2}"
}

# reads VALUES OPTION...: `replay` observes exactly these, a JSON array. Messages go to `messages`.
reads() {
	json_shows "map(.observe) == $1" replay "${@:2}" 2>messages || fail "$(<messages)"
}

# read_times FIRST LAST: of the rows that `reads` saw.
read_times() {
	[[ $(jq -rs '"\(first.time) \(last.time)"' result.json) == "$1 $2" ]] || fail "$(<result.json)"
}

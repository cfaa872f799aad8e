#!/usr/bin/env bats
# `latcast compare`.

load ../lib/common
load ../lib/series

# scores SERIES ERRORS WITHIN...: for the five settings of docs/reference/smoothers.md, and then the
# search.
scores() {
	local file=$DATA/sleder/$1.txt errors=$2 setting words best=0
	shift 2
	for setting in last 'sama --jump 60%' 'saes -n 10 --jump 50%' 'sama --jump 800' \
		'saes -n 10 --jump 800'; do
		read -ra words <<<"$setting"
		json_shows "map([.errors, .within]) == [[$errors, $1]]" \
			compare --within 200 --model "${words[@]}" "$file"
		best=$(($1 > best ? $1 : best))
		shift
	done
	json_shows ".[0].within >= $best" compare --within 200 "$file"
}

@test "the scores of Sleder's series" {
	scores ts2 108 92 91 96 92 96
	scores ts3 123 120 120 120 120 120
	scores ts4 151 59 59 59 48 58
	scores ts6 300 249 249 249 249 250
}

@test "the search ranks all six models, and their flags give their scores again" {
	local line flags
	json_shows '(map(.model) | unique | length) == 6 and . == sort_by(-.within, .mae)' \
		compare --within 20 "$DATA/sleder/ts2.txt"
	cp result.json ranking
	while read -r line; do
		read -ra flags < <(jq -r '.flags | sub("us$"; "")' <<<"$line")
		json_shows ". == [$line]" compare --within 20 "${flags[@]}" "$DATA/sleder/ts2.txt"
	done <ranking
}

@test "a ramp goes to brown, and levels with jumps to a level-reset model" {
	generate 500 'print 50 * i + int(40 * uniform())' >ramp
	json_shows '.[0].model == "brown"' compare --within 20 ramp
	generate 500 'print (i % 100 < 50 ? 1000 : 5000) + int(40 * uniform())' >levels
	json_shows '.[0].model | IN("saes", "sama")' compare --within 20 levels
}

@test "without --within it picks the median step, and says so" {
	generate 30 'print (i % 2) * 70' >in
	json_shows 'all(.tolerance == 70)' compare in
	says 'The tolerance of 70 is the median step' compare in
}

@test "several files add up, each from a fresh start" {
	json_shows '.[0] | .errors == 108 + 123 and .within == 92 + 120' \
		compare --within 200 --model last "$DATA"/sleder/ts[23].txt
}

@test "an absolute jump carries the file's unit" {
	{ echo 'Latency (ms)' && seq 20; } >in
	json_shows '.[0].flags == "--model sama --jump 2.500ms"' compare --model sama --jump 2.5 in
	json_shows '.[0].flags == "--model sama --jump 2s"' compare --model sama --jump 2 --unit s in
	seq 20 | "$LATCAST" compare --model sama --jump 2 - 2>&1 | grep 'values for microseconds'
	{ echo mean_us && seq 20; } >other
	refuses 1 'its values are in us' compare in other
}

@test "a constant series, too few rows and stray settings" {
	generate 20 'print 5' >in
	says 'The values never change' compare in
	seq 3 >in
	refuses 1 'too few rows' compare in
	refuses 2 'go with --model' compare -n 5 in
	refuses 2 '--within takes' compare --within 0 in
}

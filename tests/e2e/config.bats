#!/usr/bin/env bats
# --config, and reloading it.

load lib/common
load lib/gate
load lib/containers

setup() {
	need_kernel
	FILE=$BATS_TEST_TMPDIR/latcast.conf
	RELOADS=0
}

teardown() {
	clean_up
	remove_cgroups
}

write() {
	printf '%s\n' "$@" >"$FILE"
}

has_answered() {
	(($(grep -Ec 'latcast: reloaded|settings stay' "$MESSAGES") == RELOADS))
}

# reload LINE...
reload() {
	write "$@"
	RELOADS=$((RELOADS + 1))
	kill -HUP "$WATCH"
	wait_for has_answered
}

@test "each section has its own target, threshold and allow list" {
	local name=f$$x$RANDOM
	start_pool --port 80 --port 81
	run_container "$name" --port 80
	write '[latcast]' 'shed-above = 1m' '[a]' 'port = 80' 'shed-above = 2m' 'allow = 127.0.0.5' \
		'[b]' "container = $name" 'allow = 127.0.0.6, 127.0.0.7'
	start_watch --config "$FILE" --port 81
	row_shows '.port == 80 and .netns == null' '.threshold_us == 120000000'
	row_shows ".container == \"$name\"" '.threshold_us == 60000000'
	row_shows '.port == 81' '.threshold_us == 60000000'
	gate close --port 80,81
	gate close --container "$name"
	knock_gives answered=1 80 --source 127.0.0.5
	knock_gives refused=1 80 --source 127.0.0.7
	knock_gives refused=1 81 --source 127.0.0.5
	NS=$BOX knock_gives refused=1 80 --source 127.0.0.5
	NS=$BOX knock_gives answered=1 80 --source 127.0.0.7
}

@test "reloads under traffic lose no request, and let nobody through a closed gate" {
	local round
	start_pool --port 80 --port 81
	write '[a]' 'port = 80' '[b]' 'port = 81'
	start_watch --config "$FILE"
	gate close --port 81
	start_load 80 200
	local served=$LOAD
	spawn shut "$TOOLS/loadgen" --port 81 --phase 200:5m
	for round in 1 2 3 4 5 6; do
		reload "[b$round]" 'port = 81' "allow = 10.0.0.$round" '[a]' 'port = 80' "shed-above = ${round}m"
		row_shows '.port == 80' ".threshold_us == $round * 60000000 and .requests > 0"
	done
	LOAD=$served stop_load
	row_shows '.port == 80' ".requests_total == $(load_total .answered) and .lost_total == 0"
	row_shows '.port == 81' '.refused_total > 0 and .admitted_total == 0'
	run ! grep 'gate removed' "$MESSAGES"
}

@test "a reload adds and drops services, also one with open connections" {
	start_pool --port 80 --port 81
	write '[a]' 'port = 80'
	start_watch --config "$FILE"
	hold --hold 80 --count 2
	gate close --port 80
	reload '[b]' 'port = 81'
	says 'port 80: gate removed: it is no longer named'
	knock_gives answered=1 80
	knock_gives answered=3 81 --count 3
	wait_for rows_show '.[-2:] | all(.port == 81 and .requests_total == 3)'

	reload '[b]' 'port = 81' '[a]' 'port = 80'
	release answered=2
	row_shows '.port == 80' '.requests_total == 2 and .gate == "open"'
	row_shows '.port == 81' '.requests_total == 3'
}

@test "a reload changes the allow list, and can gate a port that was only measured" {
	start_pool --port 80
	write '# nothing yet'
	start_watch --config "$FILE"
	knock_gives answered=1 80
	run -1 gate close --port 80
	reload '[a]' 'port = 80' 'allow = 127.0.0.5'
	gate close --port 80
	knock_gives answered=1 80 --source 127.0.0.5
	reload '[a]' 'port = 80' 'allow = 127.0.0.6'
	knock_gives refused=1 80 --source 127.0.0.5
	knock_gives answered=1 80 --source 127.0.0.6
	row_shows true '.requests_total == 3'
}

@test "a bad file is refused with its line and cause, and the running settings stay" {
	start_pool --port 80
	write '[a]' 'port = 80' 'shed-above = 1m'
	start_watch --config "$FILE"
	gate close --port 80
	reload '[a]' 'port = 81' 'shed-above = 5'
	says 'latcast.conf:3: shed-above takes a duration'
	reload '[latcast]' 'dry-run = yes' '[a]' 'port = 80' 'shed-above = 1ms'
	says 'latcast.conf:2: changing dry-run takes a restart'
	reload '[a]' 'port = 80' "netns = $NS-not"
	says "cannot open the network namespace"
	reload '[a]' 'pid = 4194304'
	says 'there is no process 4194304'
	rm "$FILE"
	kill -HUP "$WATCH"
	says 'cannot read .*latcast.conf: No such file'
	run ! grep reloaded "$MESSAGES"
	gate_shows 80 '.threshold_us == 60000000'
	knock_gives refused=1 80
}

@test "--check reads the file and starts nothing" {
	write '[a]' 'port = 80'
	run -0 inside "$LATCAST" watch --config "$FILE" --check
	[[ -z $output ]]
	iconv -t UTF-16 "$FILE" >"$FILE.wide"
	run -0 inside "$LATCAST" watch --config "$FILE.wide" --check
	write '[a]' 'prot = 80'
	run -2 inside "$LATCAST" watch --config "$FILE" --check
	[[ $output == "latcast: $FILE:2: unknown key 'prot'"* ]]
	run -2 inside "$LATCAST" watch --config /dev/zero
	[[ $output == *"1 MiB"* ]]
}

# get PORT PATH
get() {
	inside curl -sf --noproxy '*' -o /dev/null "http://127.0.0.1:$1$2"
}

@test "each section has its own selection and routes, and a reload changes them" {
	start_pool --port 80 --port 81
	write 'by = kind' '[a]' 'port = 80' 'ignore = GET /health' 'route = /users/:name' '[b]' 'port = 81'
	start_watch --config "$FILE"
	for port in 80 81; do
		get $port /health
		get $port /users/ann
	done
	row_shows '.port == 80 and .kind == null' '.requests_total == 1'
	row_shows '.port == 81 and .kind == null' '.requests_total == 2'
	row_shows '.port == 81 and .kind == "GET /users/ann"' true
	row_shows '.port == 80 and (.kind // "" | startswith("GET /users"))' '.kind != "GET /users/ann"'

	reload 'by = kind' '[a]' 'port = 80' '[b]' 'port = 81' 'ignore = GET /health'
	for port in 80 81; do
		get $port /health
		get $port /
	done
	row_shows '.port == 80 and .kind == null' '.requests_total == 3'
	row_shows '.port == 81 and .kind == null' '.requests_total == 3'
}

#!/usr/bin/env bats
# The gate moved by the kernel's forecast.
# bats file_tags=quiet,no-sanitizer

load lib/common
load lib/gate

setup() {
	need_kernel
}

# start_nginx_before PORT: on port 80. It closes when its client does, and the work goes on.
start_nginx_before() {
	local dir=$BATS_TEST_TMPDIR
	cat >"$dir/nginx.conf" <<-END
		daemon off;
		master_process off;
		pid $dir/nginx.pid;
		events { worker_connections 900; }
		http {
			access_log $dir/access.log;
			server { listen 127.0.0.1:80; location / { proxy_pass http://127.0.0.1:$1; } }
		}
	END
	spawn nginx nginx -e stderr -c "$dir/nginx.conf"
	wait_for listening 80
}

has_logged_timeouts() {
	(($(grep -c '" 499 ' "$BATS_TEST_TMPDIR/access.log") >= $1))
}

# Fast replies leave the gate open, slow ones shut it, and fast ones on an old connection reopen it.
model_drives_gate() {
	start_pool --port 80
	start_flag_watch --port 80 --shed-above "$THRESHOLD" --tick 0 --model "$@"
	hold --hold 80 --count 12
	knock_gives answered=5 80 --count 5
	slow_until_refused 80
	release answered=12
	knock_gives answered=2 80 --count 2
}

@test "flag: the model brown drives the gate" {
	model_drives_gate brown
}

@test "flag: the model ses drives the gate" {
	model_drives_gate ses
}

@test "flag: the model ma drives the gate" {
	model_drives_gate ma --window 3
}

@test "flag: the model last drives the gate" {
	model_drives_gate last
}

@test "flag: the model saes drives the gate" {
	model_drives_gate saes
}

@test "flag: the model sama drives the gate" {
	model_drives_gate sama
}

@test "flag: the idle reset opens the gate, however many clients knock" {
	start_pool --port 80
	start_flag_watch --port 80 --shed-above "$THRESHOLD" --reset 3s
	kill -STOP "$WATCH"
	slow_until_refused 80
	wait_for knock_gives answered=3 80 --count 3
}

@test "the threshold is per service" {
	start_pool --port 80 --port 81 --port 82
	start_flag_watch --port 80 --port 81 --port 82 --shed-above "$THRESHOLD" --shed-above 81=1m
	slow_until_refused 80
	knock_gives answered=3 81 --count 3 --request "$SLOW"
	knock_gives answered=3 82 --count 3
	slow_until_refused 82
	gate_shows 80 '.threshold_us == 400000'
	gate_shows 81 '.threshold_us == 60000000 and .gate == "open"'
}

@test "a service without a threshold is never shed" {
	start_pool --port 80 --port 81
	start_flag_watch --port 80 --port 81 --shed-above "80=$THRESHOLD"
	slow_until_refused 80
	knock_gives answered=3 81 --count 3 --request "$SLOW"
}

# bats test_tags=guest
@test "limit: overload is shed, the admitted are served, and stderr tells of start and end" {
	start_small_pool --port 80
	start_watch --port 80 --shed-above "$THRESHOLD"
	start_load 80 "$OVERLOAD"
	wait_for latest_shows 80 '.gate == "shedding" and .refused_total >= 20'
	wait_for latest_shows 80 ".admitted_total >= $(latest 80 admitted_total) + 20"
	stop_load
	load_shows '.broken == 0 and .completed + .refused == .connections'
	wait_for grep -q 'shedding stopped' "$MESSAGES"
	knock_gives answered=5 80 --count 5
	stop_watch
	latest_shows 80 ".refused_total == $(load_total .refused)"
	latest_shows 80 ".admitted_total == $(load_total .completed) + 5"
	grep -Eq '^latcast: .*shedding started.*[0-9](us|ms|s)\b' "$MESSAGES"
	grep -Eq '^latcast: .*shedding stopped.*[0-9]+' "$MESSAGES"
}

@test "limit: shedding starts and ends while the loader is stopped" {
	start_small_pool --port 80
	start_watch --port 80 --shed-above "$THRESHOLD"
	kill -STOP "$WATCH"
	start_load 80 "$OVERLOAD"
	wait_for knock_gives refused=1 80
	stop_load
	load_shows '.broken == 0 and .completed > 0'
	wait_for gate_shows 80 '.gate == "open"'
	knock_gives answered=5 80 --count 5
	kill -CONT "$WATCH"
	stop_watch
	latest_shows 80 ".refused_total == $(load_total .refused) + 1"
}

@test "limit: --dry-run counts under overload, and refuses nothing" {
	start_small_pool --port 80
	start_watch --port 80 --shed-above "$THRESHOLD" --dry-run
	start_load 80 "$OVERLOAD"
	wait_for latest_shows 80 '.refused_total >= 5'
	stop_load
	load_shows '.completed == .connections'
}

@test "limit: a hung server has most connections refused, and opens when it recovers" {
	start_pool --port 80
	start_watch --port 80 --shed-above "$THRESHOLD"
	knock_gives answered=20 80 --count 20
	kill -STOP "$POOL"
	start_load 80 30
	wait_for latest_shows 80 '.refused_total >= 60'
	kill -TERM "$LOAD"
	kill -CONT "$POOL"
	wait "$LOAD"
	load_shows '.refused > 0.5 * .connections and .broken == 0'
	wait_for gate_shows 80 '.gate == "open"'
	knock_gives answered=20 80 --count 20
}

@test "limit: a server that hung before its first reply does not stay shut" {
	start_pool --port 80
	start_watch --port 80 --shed-above "$THRESHOLD"
	kill -STOP "$POOL"
	start_load 80 30 --deadline 2s
	wait_for latest_shows 80 '.refused_total >= 10'
	stop_load
	kill -KILL "$POOL"
	wait "$POOL" || true
	start_pool --port 80
	# A probe request finds the new server, and its reply opens the gate.
	wait_for knock_gives answered=1 80
	knock_gives answered=20 80 --count 20
}

@test "limit: one long poll causes no refusal, on an idle server or a busy one" {
	start_pool --port 80
	start_watch --port 80 --shed-above "$THRESHOLD"
	hold --park 80
	wait_for rows_show 'map(select(.in_flight == 1)) | length >= 10'
	knock_gives answered=50 80 --count 50
}

@test "limit: one slow query causes no refusal, while it runs or after" {
	start_pool --port 80
	start_watch --port 80 --shed-above "$THRESHOLD"
	start_load 80 20
	knock_gives answered=1 80 --request "sleep 3s"
	wait_for latest_shows 80 ".requests_total >= $(latest 80 requests_total) + 30"
	stop_load
	load_shows '.completed == .connections'
}

@test "limit: 50 parked requests cause no refusal" {
	start_pool --port 80
	start_watch --port 80 --shed-above "$THRESHOLD" --allow 127.0.1.1/32
	hold --park 80 --count 50 --source 127.0.1.1
	wait_for rows_show 'map(select(.in_flight == 50)) | length >= 5'
	knock_gives answered=30 80 --count 30
	gate_shows 80 '.gate == "open"'
	start_load 80 20
	wait_for latest_shows 80 ".requests_total >= $(latest 80 requests_total) + 40"
	stop_load
	load_shows '.completed == .connections'
	wait_for latest_shows 80 '.in_flight == 50'
}

@test "limit: a server that is always slower than the threshold still gets clients" {
	start_pool --port 80
	start_watch --port 80 --shed-above 1ms
	knock_gives answered=30 80 --count 30 --request "sleep 30ms"
}

@test "limit: a collapse behind nginx ends, though no reply is left to learn from" {
	start_small_pool --port 81
	start_nginx_before 81
	start_load 80 "$OVERLOAD" --protocol http --deadline 1s
	wait_for has_logged_timeouts 20
	start_watch --port 80 --shed-above "$THRESHOLD"
	wait_for grep -q 'shedding started: most clients give up' "$MESSAGES"
	wait_for latest_shows 80 '.requests_total >= 40 and .unanswered == 0 and .gate == "shedding"'
}

@test "limit: a heavy client is refused before a light one, unless --shed-order is none" {
	start_small_pool --port 80
	start_watch --port 80 --shed-above "$THRESHOLD"
	start_load 80 "$OVERLOAD" --source 127.0.1.1
	wait_for latest_shows 80 '.refused_total >= 150'
	knock_gives answered=10 80 --count 10 --source 127.0.1.2
	stop_watch
	WATCH_NAME=unordered start_watch --port 80 --shed-above "$THRESHOLD" --shed-order none
	wait_for latest_shows 80 '.refused_total >= 20'
	[[ $(inside "$TOOLS/knock" --port 80 --count 20 --source 127.0.1.2) == *refused=* ]]
}

# bats test_tags=guest
@test "codel and gradient shed an overload, and then let clients in again" {
	start_small_pool --port 80
	for policy in codel gradient; do
		WATCH_NAME=$policy start_watch --port 80 --shed-above "$THRESHOLD" --shed-policy $policy
		start_load 80 "$((OVERLOAD / 2))"
		wait_for grep -q "shedding started: by the rule of $policy" "$MESSAGES"
		stop_load
		knock_gives answered=5 80 --count 5
		stop_watch
	done
}

@test "--upstream with --shed-port sheds at the front door when the database is slow" {
	POOL_NAME=database start_pool --port 5432
	start_pool --port 80 --upstream 5432
	start_flag_watch --upstream 5432 --shed-port 80 --shed-above "$THRESHOLD"
	knock_gives answered=5 80 --count 5
	slow_until_refused 80
	knock_gives answered=1 5432 --request "$SLOW"
	stop_watch
	latest_shows 80 '.refused_total == 1 and .gate != "open"'
	rows_show 'map(select(.side == "upstream")) | last | .port == 5432 and .forecast_us > 400000'
}

@test "--shed-port does not shed for the front server's own slowness" {
	start_pool --port 80
	start_flag_watch --upstream 5432 --shed-port 80 --shed-above "$THRESHOLD"
	knock_gives answered=3 80 --count 3 --request "$SLOW"
}

@test "limit: an overloaded database is relieved at the front door, which then reopens" {
	POOL_NAME=database start_small_pool --port 5432
	start_pool --port 80 --upstream 5432 --workers 64
	start_watch --upstream 5432 --shed-port 80 --shed-above "$THRESHOLD"
	start_load 80 "$OVERLOAD"
	wait_for latest_shows 80 '.refused_total >= 20'
	stop_load
	load_shows '.broken == 0 and .refused >= 20'
	wait_for gate_shows 80 '.gate == "open"'
	knock_gives answered=5 80 --count 5
}

#!/usr/bin/env bats
# The smoother and the histogram on live traffic. The arithmetic is tested through `replay`.
# bats file_tags=quiet

load lib/common
load lib/figures

setup() {
	need_kernel
}

# think_for MILLISECONDS...: one request each.
think_for() {
	local script=accept ms
	for ms; do
		script+=" recv:100 [ sleep:$ms ] send:200"
	done
	talk "$script eof close" "connect $#( $ASK ) close"
}

newest_shows() {
	tally_afresh
	rows_show "last | $1" || fail "not true of $(rows 'last | tojson'): $1"
}

# One row for all the traffic so far.
only_row_shows() {
	stop_watch
	rows_show "length == 1 and (last | $1)" || fail "not true of $(<"$ROWS"): $1"
}

@test "before any request, values that do not exist are null" {
	start_watch --port "$PORT"
	newest_shows '.state == "idle" and .requests == 0 and .rate == 0 and .gate == "open" and
		([.mean_us, .p50_us, .p99_us, .max_us, .forecast_us, .level_us, .trend_us] | unique) == [null]'
}

@test "the forecast starts as the mean, and is steady after n observations" {
	start_watch --port "$PORT" -n 5 --reset 1h
	think_for 20 40 60 80
	expect_requests 4
	newest_shows ".state == \"warming\" and .trend_us == 0 and .mean_us == null and
		(.forecast_us - ${FIGURES[mean_us]} | fabs) <= 2"
	think_for 50
	newest_shows '.state == "steady"'
}

@test "a rising latency gives a trend, and a forecast above the level" {
	start_watch --port "$PORT" -n 3 --reset 1h
	think_for 20 20 20 80 140 200 260 320
	newest_shows '.trend_us > 20000 and (.level_us + .trend_us - .forecast_us | fabs) < 1'
}

@test "a forecast below zero is shown as zero" {
	start_watch --port "$PORT" -n 2 --reset 1h
	think_for 900 900 20 20
	newest_shows '.level_us + .trend_us < 0 and .forecast_us == 0'
}

@test "after the idle reset the forecast is gone, and starts again without its past" {
	start_watch --port "$PORT" -n 3 --reset 2s
	think_for 400 400 400
	wait_for rows_show 'any(.state == "steady")'
	wait_for rows_show 'last | .state == "idle" and .forecast_us == null'
	think_for 20
	wait_for rows_show '(map(select(.requests > 0)) | last) as $new |
		any(.requests_total == 4 and .state == "warming" and (.forecast_us - $new.mean_us | fabs) < 1)'
}

@test "--tick 0 makes each reply an observation" {
	start_watch --port "$PORT" --tick 0 -n 1000 --reset 1h
	talk "accept 999( recv:16 [ ] send:16 ) eof close" "connect 999( [ send:16 recv:16 ] ) close"
	newest_shows '.state == "warming"'
	think_for 0
	newest_shows '.state == "steady"'
}

@test "replies within one tick make one observation, their mean, with no later reply to end it" {
	start_watch --port "$PORT" --tick 3s -n 2 --reset 1h
	think_for 10 10 10 130
	expect_requests 4
	wait_for rows_show 'last.forecast_us != null'
	newest_shows ".state == \"warming\" and (.forecast_us - ${FIGURES[mean_us]} | fabs) <= 2"
}

# watch_mean_of COUNT: with a smoother that is steady from that many observations on, and until then
# their mean.
watch_mean_of() {
	start_watch --port "$PORT" --tick 0 -n "$1" --reset 1h --interval 1h
}

# Each step of that mean can round down by a nanosecond.
all_were_observed() {
	only_row_shows ".requests == $1 and .state == \"steady\" and
		(.level_us - .mean_us | fabs) <= $1 / 1000"
}

# replies_during_stall COUNT: they find the service's lock held.
replies_during_stall() {
	local map holder
	map=$(watch_maps | awk '$3 == "lc_services" { print $1 }')
	spawn stall "$BUILD_DIR/tests/stall" "$map"
	holder=$SPAWNED
	wait_for grep -q ready "$BATS_TEST_TMPDIR/stall.out"
	talk "accept $1( recv:16 [ ] send:16 ) eof close" "connect $1( [ send:16 recv:16 ] ) close"
	kill -USR1 "$holder"
	wait "$holder"
}

@test "with --tick 0, replies on all CPUs at once each reach the smoother" {
	watch_mean_of 1024
	talk --pairs 8 "accept 128( recv:16 [ ] send:16 ) eof close" \
		"connect 128( [ send:16 recv:16 ] ) close"
	all_were_observed 1024
}

# bats test_tags=guest
@test "with --tick 0, replies wait for a CPU that stalls with the lock" {
	watch_mean_of 1401
	replies_during_stall 700
	think_for 0
	replies_during_stall 700
	all_were_observed 1401
}

@test "with --tick 0, replies past the 1,024 that can wait are counted, and not observed" {
	watch_mean_of 1025
	replies_during_stall 1100
	only_row_shows '.requests == 1100 and .state == "warming" and .forecast_us > 0'
}

@test "with --tick 0, a full backlog is taken in, and has room again" {
	watch_mean_of 1030
	replies_during_stall 1100
	think_for 0
	replies_during_stall 5
	only_row_shows '.requests == 1106 and .state == "steady"'
}

@test "--model, --window and --jump reach the kernel" {
	local name
	local -A options=([last]="" [ma]="--window 2" [saes]="--jump 100ms" [ses]="-n 4") watches=()
	for name in "${!options[@]}"; do
		# shellcheck disable=SC2086 # Several words.
		WATCH_NAME=$name start_watch --port "$PORT" --model "$name" ${options[$name]} --tick 0 \
			--reset 1h --interval 1h
		watches[$name]=$WATCH
	done
	think_for 10 600
	# The two latencies are .max_us and twice the mean less that.
	local -A expected=([last]=.max_us [ma]=.mean_us [saes]=.max_us
		[ses]='(3 * (2 * .mean_us - .max_us) + .max_us) / 4')
	for name in "${!options[@]}"; do
		WATCH=${watches[$name]} ROWS=$BATS_TEST_TMPDIR/$name.out \
			only_row_shows "(.forecast_us - ${expected[$name]} | fabs) < 1"
	done
}

@test "percentiles fall on the right requests" {
	local fast=({1..17})
	start_watch --port "$PORT" --interval 1h
	think_for "${fast[@]/*/20}" 300 300 900
	only_row_shows '.p50_us >= 19000 and .p50_us < 100000 and .p90_us >= 285000 and
		.p90_us < 600000 and .max_us >= 900000 and .p99_us >= .max_us * 0.95 and .p99_us <= .max_us'
}

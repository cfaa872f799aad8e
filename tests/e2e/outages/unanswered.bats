#!/usr/bin/env bats
# Requests that get no reply: when they count, with what wait, and what the forecast makes of them.

# bats file_tags=no-sanitizer

load ../lib/common
load ../lib/figures
load ../lib/shared_watch

# shellcheck disable=SC2034 # For shared_watch.
WATCH_OPTIONS=(--reset 1m)

# own_rows FILTER: over the rows of this test's service.
own_rows() {
	rows "map(select(.port == $PORT)) | $1"
}

own_rows_show() {
	[[ $(own_rows "$1") == true ]] || fail "not true: $1"$'\n'"last row: $(own_rows '.[-1] | tojson')"
}

# The count and the mean wait in milliseconds of some rows, as a jq filter.
WAITS='map(select(.unanswered > 0)) | (map(.unanswered) | add) as $n
	| [$n, (map(.unanswered * .unanswered_wait_us) | add) / $n / 1000]'

# bats test_tags=guest
@test "a client that times out counts while the server still works" {
	start_talk "accept recv:100 eof pause:working send:200 close" "connect send:100 sleep:300 close"
	expect_figures unanswered_total=1 in_flight=0
	paused_at working
	finish_talk
	expect_figures unanswered_total=1 in_flight=0 requests_total=0
	own_rows_show "$WAITS | .[1] >= 295 and .[1] < 3000"
}

@test "and while the server has not accepted it, also with TCP_DEFER_ACCEPT" {
	start_talk --defer-accept "pause:away accept recv:100 eof close" "connect send:100 sleep:300 close"
	expect_figures unanswered_total=1 in_flight=0
	paused_at away
	finish_talk
	expect_figures unanswered_total=1 in_flight=0 requests_total=0
}

# bats test_tags=guest
@test "a client on this machine that half-closes late is answered" {
	talk "3( accept recv:100 [ eof sleep:300 ] send:200 close )" \
		"3( connect [ send:100 sleep:100 half-close peek ] recv:200 eof close )"
	expect_requests 3
}

# A port that is redirected hides that the client is on this machine.
@test "of other clients that do, only the first is mistaken for a timeout" {
	inside nft -f - <<-END
		table ip hide {
			chain out { type nat hook output priority -100; tcp dport 80 redirect to $PORT; }
		}
	END
	talk --to-port 80 "4( accept recv:100 [ eof sleep:100 ] send:200 close )" \
		"4( connect [ send:100 sleep:200 half-close peek ] recv:200 eof close sleep:100 )"
	expect_requests 4 unanswered_total=1
}

@test "clients that leave at once do not pull the forecast down" {
	talk "accept 3( recv:100 sleep:500 send:200 ) eof close 30( accept recv:100 meet meet close )" \
		"connect 3( send:100 recv:200 ) close 30( connect send:100 meet reset meet sleep:15 )"
	expect_figures requests_total=3 unanswered_total=30
	own_rows_show '.[-1].forecast_us >= 500000'
}

@test "clients that time out raise it" {
	talk "accept send:1 recv:100 send:200 eof close 5( accept recv:100 eof close )" \
		"connect recv:1 send:100 recv:200 close 5( connect send:100 sleep:300 close )"
	expect_figures requests_total=1 unanswered_total=5
	own_rows_show '.[-1].forecast_us >= 240000'
}

@test "in_flight_us is the age of what waits, also after thousands of replies" {
	local began
	talk "accept 5000( recv:100 send:200 ) eof close" "connect 5000( send:100 recv:200 ) close"
	began=$EPOCHREALTIME
	start_talk "accept recv:100 sleep:500 pause:waiting send:200 eof close" \
		"connect send:100 recv:200 close"
	paused_at waiting
	expect_figures in_flight=1
	own_rows_show ".[-1].in_flight_us | . >= 500000 and . / 1e6 < now - $began"
	finish_talk
	expect_figures in_flight=0
	own_rows_show '.[-1].in_flight_us == null'
}

@test "curl times out on one path of a Node server, which answers later" {
	local url=http://127.0.0.1:$PORT part server
	spawn server env NODE_PATH=/usr/share/nodejs node "$ROOT/tests/programs/web-server.js" "$PORT"
	server=$SPAWNED
	wait_for listening "$PORT"
	WATCH_NAME=parts start_watch --port "$PORT" --by kind --by client
	for _ in 1 2 3; do
		inside curl -s --noproxy '*' "$url/quick/1" "$url/late/300" >/dev/null
		run -28 inside curl -s --noproxy '*' --max-time 0.5 "$url/search/60000"
	done
	wait_for rows_show 'map(select(.kind == null and .client == null))[-1]
		| .requests_total == 6 and .unanswered_total == 3 and .in_flight == 0'
	stop_watch
	for part in '.kind == "GET /search/*"' '.client == "127.0.0.1"'; do
		rows_show "map(select($part)) | $WAITS
			| .[0] == 3 and .[1] > 300 and .[1] < 2000"
	done
	# Its first byte comes at once.
	rows_show "map(select(.kind == \"GET /late/*\") | .last_byte_us | values)
		| length == 3 and min >= 290000"
	kill "$server"
}

#!/usr/bin/env bats
# Many services and connections, and what happens past the limits.

load lib/common
load lib/figures

setup() {
	need_kernel
	# Every namespace's sockets in TIME_WAIT share one table with the machine's.
	inside sysctl -qw net.ipv4.tcp_max_tw_buckets=2000
}

# start_crowds hold|churn PROCESSES PORTS CONNECTIONS: the last two are per process, so that each
# stays within the limit on open files. See tests/traffic/crowd.c.
start_crowds() {
	local i
	CROWDS=()
	for ((i = 0; i < $2; i++)); do
		spawn "crowd$i" "$BUILD_DIR/tests/crowd" "$1" $((PORT + i * $3)) "$3" "$4"
		CROWDS+=("$SPAWNED")
	done
	crowds_reach LISTENING
}

crowds_reach() {
	local i
	for i in "${!CROWDS[@]}"; do
		WAIT_SECONDS=120 paused_at "$1" "crowd$i"
	done
}

advance_crowds() {
	kill -USR1 "${CROWDS[@]}"
	crowds_reach "$1"
}

finish_crowds() {
	local pid
	kill -USR1 "${CROWDS[@]}"
	for pid in "${CROWDS[@]}"; do
		wait "$pid"
	done
}

# The newest row of each service, summed.
newest_sums() {
	tail -n 2000 "$ROWS" | jq -Rnc '[inputs | fromjson?] | group_by(.port) | map(last) as $rows |
		reduce ("in_flight", "requests_total", "admitted_total", "unanswered_total", "lost_total")
			as $key ({services: $rows | length}; .[$key] = ($rows | map(.[$key]) | add))'
}

sums_show() {
	newest_sums | jq -e "$1" >/dev/null
}

expect_sums() {
	wait_for sums_show "$1" || fail "got $(newest_sums)"
}

# What the watch holds in the kernel: the entries of its hash maps, which alone can grow, and the
# places taken in its table of connections.
kernel_entries() {
	local id kind name
	watch_maps | while read -r id kind name; do
		if [[ $kind == hash ]]; then
			bpftool map dump id "$id" --json | jq length
		elif [[ $name == *.bss ]]; then
			bpftool map dump id "$id" --json | jq '.. | .connections? | numbers'
		fi
	done | jq -s add
}

# A kernel can skip the hooks of a close, and the entry then stays until its address is used again.
entries_are_about() {
	(($(kernel_entries) <= $1 + 20))
}

resident_kb() {
	awk '$1 == "RssAnon:" { print $2 }' "/proc/$WATCH/status"
}

# bats test_tags=long
@test "256 services and 100,000 open connections are followed" {
	start_crowds hold 16 16 6250
	start_watch --interval 500ms
	expect_sums '.services == 256'
	advance_crowds ASKED
	expect_sums '.in_flight == 100000 and .admitted_total == 100000 and .requests_total == 0'
	advance_crowds ANSWERED
	expect_sums '.in_flight == 0 and .requests_total == 100000'
	expect_sums '.services == 256 and .lost_total == 0 and .unanswered_total == 0'
	# 6250 connections over 16 ports.
	rows_show 'group_by(.port) | all(last.requests_total | . == 390 or . == 391)'
	finish_crowds
}

@test "past --max-connections the loss is counted and told, and it ends with the crowd" {
	start_crowds hold 1 1 300
	start_watch --port "$PORT" --max-connections 100
	advance_crowds ASKED
	expect_sums '.in_flight == 100 and .lost_total >= 200'
	wait_for grep -q -e --max-connections "$MESSAGES"
	advance_crowds ANSWERED
	finish_crowds
	expect_figures requests_total=100 in_flight=0 unanswered_total=0

	local lost=${FIGURES[lost_total]}
	ask_times 3
	expect_figures requests_total=103 lost_total="$lost"
}

@test "past --max-services latcast says so, and is right about those that it follows" {
	start_crowds hold 1 12 120
	start_watch --max-services 8
	wait_for grep -q -e --max-services "$MESSAGES"
	advance_crowds ASKED
	advance_crowds ANSWERED
	expect_sums '.services == 8 and .requests_total == 80 and .in_flight == 0'
}

@test "the place of a service that has gone is used again, from zero" {
	start_crowds hold 1 2 20
	start_watch --max-services 2
	advance_crowds ASKED
	advance_crowds ANSWERED
	finish_crowds
	PORT=7100
	start_talk "accept 3( $SERVE ) eof close" "pause:listening connect 3( $ASK ) close"
	WAIT_SECONDS=60 wait_for has_rows 1
	finish_talk
	expect_requests 3 admitted_total=1
}

# ASan keeps freed memory in quarantine.
# bats test_tags=no-sanitizer,long
@test "after a million short connections, kernel and user memory are back where they were" {
	local entries before_kb
	start_crowds churn 2 8 500000
	start_watch --interval 500ms --port "$PORT" --port=70{01..15}
	expect_sums '.services == 16'
	entries=$(kernel_entries)
	before_kb=$(resident_kb)
	finish_crowds
	expect_sums '.requests_total == 1000000 and .admitted_total == 1000000 and .in_flight == 0'
	expect_sums '.lost_total == 0 and .unanswered_total == 0'
	wait_for entries_are_about "$entries"
	echo "resident: $before_kb kB before, $(resident_kb) kB after"
	# A leak of one byte a connection would show.
	(($(resident_kb) - before_kb < 900))

	# Open connections do show in that count.
	start_crowds hold 1 1 10
	advance_crowds ASKED
	(($(kernel_entries) >= entries + 10))
}

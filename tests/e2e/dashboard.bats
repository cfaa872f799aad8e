#!/usr/bin/env bats
# The dashboard, driven in tmux. tests/unit/test_screen.c draws it at every size.

load lib/common
load lib/outputs

setup() {
	need_kernel
	export LC_ALL=C.UTF-8
	TERMINAL=$BATS_TEST_TMPDIR/tmux
	# tmux runs in the namespace, and so ends with the test.
	inside tmux -S "$TERMINAL" -f /dev/null new-session -d -x 80 -y 24 \
		"env -u NO_COLOR HISTFILE= PS1='ready> ' bash --norc --noediting" 3>&-
	wait_for shows 'ready>'
}

teardown() {
	[[ -n ${BATS_TEST_COMPLETED:-} ]] || timeout 5 tmux -S "$TERMINAL" capture-pane -p || true
	clean_up
}

terminal() {
	tmux -u -S "$TERMINAL" "$@"
}

press() {
	terminal send-keys "$@"
}

shows() {
	terminal capture-pane -p | grep -E -- "$1" >/dev/null
}

shows_braille() {
	terminal capture-pane -p | grep -P '[│┤].*[\x{2801}-\x{28ff}]' >/dev/null
}

hides() {
	! shows "$1"
}

# open_dashboard OPTION...: $SETTINGS goes into its environment. Sets $WATCH.
open_dashboard() {
	local shell
	press "ulimit -c 0; stty -g >$TERMINAL.modes; ${SETTINGS:-} ${LATCAST@Q} watch" \
		" --interval 100ms $*" Enter
	wait_for shows 'q quit'
	shell=$(terminal display -p '#{pane_pid}')
	WATCH=$(pgrep -P "$shell")
}

screen_is_restored() {
	[[ $(terminal display -p '#{alternate_on} #{cursor_flag} #{keypad_cursor_flag}') == '0 1 0' ]]
}

in_foreground() {
	[[ $(ps -o stat= -p "$WATCH") == *+* ]]
}

left_foreground() {
	! in_foreground
}

# assert_restored STATUS
assert_restored() {
	wait_for screen_is_restored
	wait_for left_foreground
	press "s=\$?; clear; stty -g | cmp - $TERMINAL.modes && echo \"status \$s.\"" Enter
	wait_for shows "^status $1\.$"
}

@test "it says what it waits for, then shows the service, its chart and its cost" {
	open_dashboard --cost --interval 500ms --reset 10m
	wait_for shows 'Waiting for a server to listen'
	start_server
	wait_for shows "Waiting for the first request to pool:$PORT"
	ask 40
	wait_for shows "pool:$PORT .* 40 requests"
	spawn load "$BUILD_DIR/tools/loadgen" --port "$PORT" --phase 20:5m
	wait_for shows 'SERVICE +PORT.*STATUS +FORECAST +OUTLOOK +MEAN +P99 +REQ/S +CAP/S +IN-FL +GATE'
	wait_for shows "^>pool +$PORT .*[0-9]ms .* open"
	wait_for shows '[│┤].*◆'
	wait_for shows_braille
	wait_for shows '< +[0-9.]+ms ■+ +[0-9]+$'
	wait_for shows 'own cost: [0-9.]+% CPU \+ [0-9.]+% BPF, [0-9.]+MB'
	terminal capture-pane -pe | grep -P '\e\[3[1-6]m'
	press q
	assert_restored 0
}

@test "an outage leads the screen, with its kind" {
	start_server
	open_dashboard --port "$PORT"
	spawn load "$BUILD_DIR/tools/loadgen" --port "$PORT" --protocol http --phase 40:5m:/park
	wait_for shows "^>pool +$PORT timing out "
	wait_for shows '^ Timing out for [0-9]+s: [0-9]+ of [0-9]+ requests a second get no reply'
	wait_for shows 'Most are GET /park\.'
	wait_for shows 'forecast .* outage'
}

@test "keys select, sort, pause, zoom and explain" {
	start_server
	PORT=7001 start_server --name other
	open_dashboard
	ask 3
	wait_for shows '^>pool'
	press Down
	wait_for shows 'first request to other:7001'
	press S
	wait_for shows 'SERVICE\^'
	[[ $(terminal capture-pane -p | sed -n 3p) == '>other'* ]]
	press Down
	wait_for shows ' -2s '
	press -
	wait_for shows ' -20s '

	press p
	wait_for shows PAUSED
	ask 3
	press '?'
	wait_for shows 'return the gate'
	press Space
	wait_for shows ' 3 requests'
	press p
	wait_for shows ' 6 requests'
}

@test "Enter opens a service, / filters, F1 helps and F10 quits" {
	start_server
	PORT=7001 start_server --name other
	open_dashboard
	ask 3
	press / 7001
	wait_for shows '^>other'
	wait_for hides pool
	press Escape
	wait_for shows ' pool '
	press Home Enter
	wait_for shows 'Latency by concurrency'
	wait_for shows '^ CLIENT'
	press F1
	wait_for shows 'this help'
	press F10
	assert_restored 0
}

@test "the gate closes only after a yes, and opens and is released" {
	start_server
	open_dashboard --port "$PORT" --interval 500ms
	press c
	wait_for shows "Close pool:$PORT .*y/n"
	ask 2
	press n
	wait_for shows unchanged
	ask 2
	press c y
	wait_for shows 'closed\*'
	ask 3 refused
	wait_for shows 'refused ■+ +3$'
	wait_for shows 'admitted ■+ +4$'
	wait_for shows '└─*X'
	press o
	wait_for shows 'open\*'
	ask 2
	press a
	wait_for hides 'open\*'
}

@test "a new threshold reaches the kernel, and the shedding is marked" {
	start_server
	open_dashboard --port "$PORT" --shed-policy flag --reset 10m
	ask 15
	press t 500us Enter
	wait_for shows 'threshold 500us'
	ask 2 refused
	wait_for shows '└─*▲'
	press t off Enter
	wait_for shows 'no threshold'
	ask 2
}

@test "it follows the window, down to a few cells and back" {
	start_server
	open_dashboard
	ask 3
	terminal resize-window -x 160 -y 50
	wait_for shows '^─.{159}$'
	terminal resize-window -x 16 -y 3
	wait_for shows "^>$PORT +[-0-9]"
	terminal resize-window -x 2 -y 1
	wait_for shows '^>$'
	terminal resize-window -x 80 -y 24
	wait_for shows 'q quit.*a auto'
	wait_for shows '^─.{79}$'
}

@test "without UTF-8 and with NO_COLOR it sends plain ASCII, whatever a process is named" {
	start_server --name $'é\e]2;x\a\x9b'
	terminal pipe-pane "cat >$TERMINAL.bytes"
	SETTINGS='LC_ALL=C NO_COLOR=1' open_dashboard --interval 500ms
	ask 20
	wait_for shows ' 20 requests'
	wait_for shows '^>\?\?\]2;x\?\? '
	wait_for shows '^.{6}[|+].*\*'
	wait_for grep -q requests "$TERMINAL.bytes"
	run -1 env LC_ALL=C grep -aP '[\x80-\xff\a]|\e\]|\e\[([0-9]+;)*[34][0-8][;m]' "$TERMINAL.bytes"
}

@test "the terminal is restored after Ctrl-C, a signal, a crash and the last interval" {
	open_dashboard
	press C-c
	assert_restored 0
	local ending
	for ending in TERM:0 HUP:0 QUIT:131 ABRT:134; do
		open_dashboard
		kill "-${ending%:*}" "$WATCH"
		assert_restored "${ending#*:}"
	done
	open_dashboard --duration 3s
	assert_restored 0
}

@test "Ctrl-Z hands the terminal back, and fg takes it again" {
	open_dashboard
	press C-z
	assert_restored 148
	press fg Enter
	wait_for shows 'q quit'
	press q
	assert_restored 0
}

writes_block() {
	! dd if=/dev/zero of="$1" bs=1 count=1 oflag=nonblock 2>/dev/null
}

@test "a blocked terminal stalls neither the recording nor the metrics" {
	start_server
	open_dashboard --port "$PORT" --record "$RECORDING" --metrics "$METRICS_PORT"
	press C-s
	wait_for writes_block "$(terminal display -p '#{pane_tty}')"
	keeps_up 0
	keeps_up 5
	hides '10 requests'
	press C-q
	wait_for shows '10 requests'
	press C-s
	kill -TERM "$WATCH"
	assert_restored 0
}

gone() {
	[[ $(ps -o stat= -p "$WATCH") != [^Z]* ]]
}

@test "a terminal that goes away ends the watch, and a closed gate with it" {
	start_server
	open_dashboard --port "$PORT" --record "$RECORDING"
	press c y
	wait_for shows 'closed\*'
	terminal kill-server
	wait_for gone
	ask 2
}

# bats test_tags=no-sanitizer
# The dashboard also holds the tables of kinds and clients.
@test "100 services, paused and with every output, fit in 15 MB" {
	local ports
	mapfile -t ports < <(seq -f '--port=%g' "$PORT" $((PORT + 99)))
	start_server
	open_dashboard "${ports[@]}" --record "$RECORDING" --metrics "$METRICS_PORT"
	press End p
	wait_for shows 'PAUSED.* of 100'
	keeps_up 0
	assert_megabytes_under 15
}

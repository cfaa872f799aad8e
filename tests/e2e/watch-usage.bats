#!/usr/bin/env bats
# What `watch` says to wrong options, and to targets that do not exist.

load lib/common

# In a namespace, in case an option is taken that should not be.
setup() {
	need_kernel
}

# ends_with STATUS WORD OPTION...: a short message that has the word, and no data.
ends_with() {
	run --separate-stderr inside timeout 20 "$LATCAST" watch "${@:3}"
	# shellcheck disable=SC2154 # Set by run.
	[[ $status == "$1" && -z $output && $stderr == "latcast: "*"$2"* &&
		$stderr != *"latcast: watching"* && ${#stderr_lines[@]} -le 4 ]] ||
		fail "watch ${*:3}: status $status, expected $1 and '$2' in: $stderr$output"
}

# rejects OPTION VALUE...: each value is wrong usage, and the message names the option.
rejects() {
	local value
	for value in "${@:2}"; do
		ends_with 2 "$1" --port 80 "$1" "$value"
	done
}

@test "--help names every option of the interface, and gives examples" {
	local option
	run -0 --separate-stderr "$LATCAST" watch --help
	for option in port pid process netns upstream backend model n-alpha window jump reset tick \
		shed-above shed-mode shed-policy shed-port allow dry-run format interval count duration \
		record metrics verbose cost max-services max-connections; do
		[[ $output == *"--$option"[!a-z-]* ]] || fail "no --$option"
	done
	[[ $output == *"latcast watch --port"* && -z $stderr ]]
}

@test "an unknown option, a missing value, a stray argument" {
	ends_with 2 --colour --colour
	ends_with 2 --port --port
	ends_with 2 6379 6379
}

@test "ports" {
	rejects --port 0 65536 -1 80x "" 4294967376 no-such-name 80, ,80 10.0.0:80 ::1:80 "[::1]" 10.0.0.1:
	rejects --upstream 0 65536 80x
}

@test "counts" {
	rejects --n-alpha 0 -3 1.5 10x 99999999999999999999
	rejects --window 0 129 x
	rejects --count 0 -1 3x
	rejects --max-services 0 1x 4294967297
	rejects --max-connections 0 1x 4294967297
	ends_with 2 --pid --pid 0
	ends_with 2 --pid --pid 12x
}

@test "durations need a unit and no junk" {
	for option in --reset --tick --interval --duration --shed-above; do
		rejects $option 5 5sx -1s ms "" 1e30s
	done
	rejects --interval 0s
	rejects --jump 5 50%x -5%
}

@test "a wrong choice is answered with the right ones" {
	ends_with 2 kprobe --backend fentry
	ends_with 2 brown --model holt
	ends_with 2 csv --format xml
	ends_with 2 refuse --port 80 --shed-above 1s --shed-mode drop
	ends_with 2 flag --port 80 --shed-above 1s --shed-policy never
}

@test "--allow takes only networks" {
	for network in 10.0.0.0/33 ::/129 10.0.0/8 localhost 10.0.0.0/8x 10.0.0.0/ ""; do
		ends_with 2 --allow --port 80 --shed-above 1s --allow "$network"
	done
}

@test "shedding needs a named target" {
	ends_with 2 --port --shed-above 50ms
	ends_with 2 --upstream --shed-above 50ms --shed-port 80
}

@test "more named ports than --max-services" {
	run inside timeout 20 "$LATCAST" watch --max-services 1 --port 80 --port 81
	[[ $status == [12] && $output == *--max-services* ]]
}

@test "a process id that does not exist" {
	# Linux gives out no id this high.
	ends_with 1 4194304 --pid 4194304
}

@test "a namespace that does not exist, or is none" {
	ends_with 1 "$NS-not" --port 80 --netns "$NS-not"
	touch "$BATS_TEST_TMPDIR/plain"
	ends_with 1 namespace --port 80 --netns "$BATS_TEST_TMPDIR/plain"
	ends_with 1 namespace --port 80 --netns /proc/self/ns/uts
}

@test "a port named twice is one service" {
	run -0 --separate-stderr inside "$LATCAST" watch --port 80 --port 80 --count 1 \
		--interval 50ms --format json
	((${#lines[@]} == 1))
}

# As in a container that is not privileged: root there has every capability, and none that counts.
@test "in a user namespace, a short message and no log of libbpf's" {
	run -1 inside unshare --map-root-user --net "$LATCAST" watch --port 80 --count 1
	[[ $output == "latcast: "*CAP_BPF* && $output != *libbpf:* && ${#lines[@]} -le 2 ]]
}

@test "when loading fails, libbpf's log appears only with --verbose" {
	local starved=(prlimit --nofile=16 "$LATCAST" watch --port 80 --count 1)
	run -1 inside "${starved[@]}"
	[[ $output == *"open files"* && $output != *libbpf:* ]]
	run -1 inside "${starved[@]}" --verbose
	[[ $output == *libbpf:* ]]
}

@test "-V and 'help COMMAND'" {
	[[ $("$LATCAST" -V) == "$("$LATCAST" --version)" ]]
	[[ $("$LATCAST" help watch) == "Usage: latcast watch"* ]]
	[[ $("$LATCAST" help gate) == "Usage: latcast gate"* ]]
	run -2 "$LATCAST" help nothing
}

@test "targets that do not go together" {
	ends_with 2 --all --check --all --netns "$NS"
	ends_with 2 --container --container web --netns "$NS"
	ends_with 2 --container --container ""
	ends_with 2 "named target" --check --all --shed-above 1s
}

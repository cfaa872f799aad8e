#!/usr/bin/env bats
# Each verdict of `doctor` is held against what `watch` then does, and against the kernel's word.

load lib/common
load lib/figures
load lib/privileges

# shellcheck disable=SC2034 # For common.bash.
setup_file() {
	local BATS_TEST_TMPDIR=$BATS_FILE_TMPDIR
	can_load_bpf || return 0
	new_namespace NS
	DOCTOR_STATUS=0
	REPORT=$(inside "$LATCAST" doctor) || DOCTOR_STATUS=$?
	export REPORT DOCTOR_STATUS
	clean_up
}

setup() {
	need_kernel
	echo "$REPORT"
}

# verdict CHECK: "ok" or "no", from $REPORT.
verdict() {
	sed -En "s/^(ok|no) +$1 .*/\1/p" <<<"$REPORT"
}

# watch_declines PATTERN OPTION...
watch_declines() {
	run -1 inside "$LATCAST" watch --port "$PORT" --count 1 "${@:2}"
	[[ $output =~ $1 && $output != *"latcast: watching"* ]]
}

# bats test_tags=guest-core
@test "doctor finds this kernel fit, and names its release" {
	((DOCTOR_STATUS == 0))
	[[ $REPORT == *"$(uname -r)"* && $REPORT == *"can measure and shed"* ]]
	for check in kernel BTF privileges "tracepoint backend" "leading bytes" "shed-mode refuse"; do
		[[ $(verdict "$check") == ok ]]
	done
}

# bats test_tags=guest
@test "doctor is right about kprobes" {
	if [[ -d /sys/bus/event_source/devices/kprobe ]]; then
		[[ $(verdict "kprobe backend") == ok ]]
		BACKEND=kprobe start_watch --port "$PORT"
		grep -q '^latcast: watching.*kprobe' "$MESSAGES"
		ask_times 2
		expect_requests 2
	else
		[[ $(verdict "kprobe backend") == no ]]
		watch_declines 'CONFIG_KPROBE.*tracepoint' --backend kprobe
	fi
}

# bats test_tags=guest
@test "doctor is right about --shed-mode delay" {
	if kernel_is_at_least 6.4; then
		[[ $(verdict "shed-mode delay") == ok ]]
		start_watch --port "$PORT" --shed-above 1s --shed-mode delay
	else
		[[ $(verdict "shed-mode delay") == no && $REPORT == *6.4* ]]
		watch_declines '6\.4' --shed-above 1s --shed-mode delay
	fi
}

# bats test_tags=guest
@test "doctor is right about --shed-requests" {
	if kernel_is_at_least 6.6; then
		[[ $(verdict shed-requests) == ok ]]
		start_watch --port "$PORT" --shed-requests
	else
		[[ $(verdict shed-requests) == no && $REPORT == *'Linux 6.6'* ]]
		watch_declines 'Linux 6\.6' --shed-requests
	fi
}

@test "without BTF, doctor and watch name the kernel option" {
	without_btf
	run -1 inside "$LATCAST" doctor
	[[ $(REPORT=$output verdict BTF) == no && $output == *CONFIG_DEBUG_INFO_BTF* ]]
	watch_declines CONFIG_DEBUG_INFO_BTF
}

# bats test_tags=no-sanitizer
@test "without privileges, doctor says what it can and what it could not try" {
	as_nobody_with
	run -1 inside "$LATCAST" doctor
	REPORT=$output
	[[ $(verdict BTF) == ok && $(verdict privileges) == no && $REPORT == *CAP_BPF* ]]
	[[ -z $(verdict "tracepoint backend") && $REPORT == *"could not be tried"* ]]
}

# bats test_tags=no-sanitizer,guest
@test "with the three capabilities, doctor passes and lists what more would bring" {
	as_nobody_with bpf perfmon net_admin
	REPORT=$(inside "$LATCAST" doctor)
	echo "$REPORT"
	[[ $(verdict "tracepoint backend") == ok && $(verdict "shed-mode refuse") == ok ]]
	[[ $(verdict "process names") == no && $(verdict "other namespaces") == no ]]
	# Debian's kernels ask for more before they attach a kprobe.
	if [[ $(verdict "kprobe backend") == ok ]]; then
		BACKEND=kprobe start_watch --port "$PORT"
	else
		watch_declines 'CAP_SYS_ADMIN|CONFIG_KPROBE' --backend kprobe
	fi
}

# Lockdown lasts until the next boot, hence a guest of its own. Secure Boot sets `integrity`.
# bats test_tags=long
@test "lockdown: integrity does no harm, and confidentiality is named as the cause" {
	need_guest
	run -0 "$ROOT/tools/guest" --kernel 6.12 --boot lockdown=integrity bash -c '
		"$0" doctor | grep "leading bytes"
		mount -t securityfs none /mnt && echo confidentiality >/mnt/lockdown && umount /mnt
		"$0" doctor >/run/report
		echo "doctor $? $(grep "^no " /run/report)"
		message=$("$0" watch --port 7000 --count 1 2>&1)
		echo "watch $? $message"' "$LATCAST"
	[[ ${lines[0]} == ok* ]]
	[[ ${lines[1]} == "doctor 1 "*lockdown=confidentiality* ]]
	[[ ${lines[-1]} == "watch 1 "*lockdown=confidentiality* ]]
}

@test "doctor: wrong usage" {
	run -2 inside "$LATCAST" doctor now
	run -2 inside "$LATCAST" doctor --fix
}

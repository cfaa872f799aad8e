# shellcheck shell=bash
# Containers as Podman leaves them: a namespace, a cgroup with an id, and a monitor that has the
# name among its arguments. Load common and gate first.

# Sets $CGROUPS to a folder for this test's cgroups.
make_cgroup_folder() {
	local root
	root=$(findmnt -n -t cgroup2 -o TARGET | head -n 1)
	if [[ -z $root ]]; then
		root=/sys/fs/cgroup
		mount -t cgroup2 none $root
	fi
	CGROUPS=$root/latcast-test-$$
	mkdir -p "$CGROUPS"
}

# run_container NAME POOL_OPTION...: sets $BOX to its namespace, $BOX_ID and $BOX_PID.
run_container() {
	make_cgroup_folder
	new_namespace BOX
	BOX_ID=$(head -c 32 /dev/urandom | sha256sum | cut -c 1-64)
	mkdir "$CGROUPS/libpod-$BOX_ID.scope"
	# shellcheck disable=SC2016 # The inner shell expands these.
	NS=$BOX spawn "box$BOX_ID" bash -c '(echo $BASHPID >"$5" && exec "${@:6}") & wait' conmon \
		-c "$BOX_ID" -n "$1" "$CGROUPS/libpod-$BOX_ID.scope/cgroup.procs" "$TOOLS/pool" \
		--service 1ms "${@:2}"
	wait_for has_printed "box$BOX_ID" ready
	# shellcheck disable=SC2034 # For the tests.
	BOX_PID=$(<"$CGROUPS/libpod-$BOX_ID.scope/cgroup.procs")
}

# end_namespace NAME: with all that runs in it.
end_namespace() {
	wait_for namespace_emptied "$1" 2>/dev/null
	ip netns delete "$1"
}

# For a teardown, after clean_up.
remove_cgroups() {
	[[ -z ${CGROUPS:-} ]] || wait_for find "$CGROUPS" -depth -type d -delete
}

netns_number() {
	stat -Lc %i "/run/netns/$1"
}

# row_shows SELECTOR FILTER: whether FILTER becomes true of the newest row that SELECTOR picks.
row_shows() {
	wait_for rows_show "map(select($1)) | last | . != null and ($2)"
}

# says PATTERN: waits for such a message of the watch.
says() {
	wait_for grep -Eq -e "$1" "$MESSAGES"
}

no_row_is_repeated() {
	rows_show 'map([.time, .netns, .port, .address, .container]) | length == (unique | length)'
}

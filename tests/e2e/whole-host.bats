#!/usr/bin/env bats
# What sees or depends on the whole machine: --all, the numbers of namespaces, a real Podman.
# bats file_tags=guest-only

load lib/common
load lib/gate
load lib/containers

setup() {
	[[ -d /run/guest ]] || skip "watches the machine's own namespace: run it with tools/guest"
	need_kernel
}

teardown() {
	clean_up
	remove_cgroups
}

open_files() {
	find "/proc/$WATCH/fd" -mindepth 1 | wc -l
}

has_open_files() {
	(($(open_files) <= $1))
}

@test "--all: containers that come and go are counted exactly, and leave nothing behind" {
	local files round
	start_pool --port 80
	start_watch --all --interval 500ms
	row_shows '.netns == null' .listening
	files=$(open_files)
	for round in 1 2 3 4; do
		run_container "web$round" --port 80
		row_shows ".container == \"web$round\"" .listening
		NS=$BOX knock_gives "answered=$round" 80 --count $round
		end_namespace "$BOX"
	done
	wait_for rows_show '.[-3:] | all(.netns == null)'
	rows_show 'group_by(.container) | map(map(.requests) | add) == [0, 1, 2, 3, 4]'
	no_row_is_repeated
	wait_for has_open_files "$files"
}

@test "--all --port gates that port everywhere, and gate --all moves them all" {
	start_pool --port 80 --port 81
	run_container web --port 80
	start_watch --all --port 80
	run -0 gate close --all
	((${#lines[@]} == 2))
	knock_gives refused=1 80
	NS=$BOX knock_gives refused=1 80
	knock_gives answered=1 81
}

# The kernel gives out the lowest free number, once the old namespace is wholly gone.
namespace_with_number() {
	new_namespace BOX
	(($(netns_number "$BOX") == $1)) && return
	ip netns delete "$BOX"
	sleep 0.5
	return 1
}

# Sets $BOX and $number, once earlier tests' namespaces free no lower number.
settle_numbers() {
	local before
	new_namespace BOX
	before=$(netns_number "$BOX")
	ip netns delete "$BOX"
	sleep 2
	namespace_with_number "$before" && number=$before
}

@test "a namespace with an ended one's number repeats no row, and loses no request" {
	local number
	wait_for settle_numbers
	NS=$BOX start_pool --port 80 --name again
	start_watch --process again --interval 500ms
	row_shows true .listening
	# So that the old namespace's requests are yet to be shown when the new one is found.
	kill -STOP "$WATCH"
	NS=$BOX knock_gives answered=3 80 --count 3
	end_namespace "$BOX"
	wait_for namespace_with_number "$number"
	NS=$BOX start_pool --port 80 --name again
	kill -CONT "$WATCH"
	wait_for gate close --process again
	gate auto --process again
	NS=$BOX knock_gives answered=2 80 --count 2
	row_shows true '.requests_total == 2'
	rows_show '(map(.requests) | add) == 5'
	no_row_is_repeated
}

podman() {
	command podman --runtime runc --storage-driver vfs --cgroup-manager cgroupfs \
		--events-backend none "$@"
}

@test "a container of Podman's goes by the name that it has now" {
	local root=/run/shop pid
	make_cgroup_folder
	mkdir -p $root/{usr,etc}
	cp -a /lib /lib64 "$TOOLS/pool" $root
	podman run --detach --network none --ulimit nofile=1024:1024 --ulimit nproc=1024:1024 \
		--pidfile $root.pid --name first --volume /usr:/usr:ro --rootfs $root /pool --port 80 3>&-
	pid=$(<$root.pid)
	podman rename first shop
	start_watch --container shop
	row_shows true '.container == "shop" and .listening'
	gate close --container shop
	[[ $(nsenter --target "$pid" --net "$TOOLS/knock" --port 80) == refused=1 ]]
	kill -KILL "$pid"
	row_shows true '.listening == false'
}

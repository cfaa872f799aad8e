#!/usr/bin/env bats
# Naming containers, following them as they come and go, and their published ports.

load lib/common
load lib/gate
load lib/containers

setup() {
	need_kernel
	# Names are looked for on the whole machine.
	NAME=c$$x$RANDOM
}

teardown() {
	clean_up
	remove_cgroups
}

# publish PORT TO_PORT: joins $BOX to $NS, and passes that port of 10.9.0.1 on to it.
publish() {
	ip -n "$NS" link add wire type veth peer name wire netns "$BOX"
	ip -n "$NS" -batch - <<<$'address add 10.9.0.1/24 dev wire\nlink set wire up'
	ip -n "$BOX" -batch - <<<$'address add 10.9.0.2/24 dev wire\nlink set wire up'
	if [[ ${FIREWALL:-} == iptables ]]; then
		inside iptables-nft -t nat -A OUTPUT -p tcp --dport "$1" -j DNAT --to "10.9.0.2:$2"
	else
		inside nft "add table ip nat; add chain ip nat out { type nat hook output priority -100; };
			add rule ip nat out udp dport $1 dnat to 10.9.0.3:53;
			add rule ip nat out tcp dport $1 dnat to 10.9.0.2:$2"
	fi
}

@test "--container: replicas have their own rows and gates, and a stranger has none" {
	run_container "k8s_app_${NAME}-a_${NAME}_0123_0" --port 80
	local first=$BOX first_id=$BOX_ID
	run_container "k8s_app_${NAME}-b_${NAME}_4567_0" --port 80
	local second=$BOX
	run_container "$NAME-other" --port 80
	start_watch --container "$NAME/$NAME-a" --container "$NAME-b"
	NS=$first knock_gives answered=2 80 --count 2
	NS=$second knock_gives answered=3 80 --count 3
	NS=$BOX knock_gives answered=1 80
	row_shows ".container == \"$NAME/$NAME-a/app\"" '.requests_total == 2 and .listening'
	row_shows ".container == \"$NAME/$NAME-b/app\"" '.requests_total == 3'
	rows_show 'map(.container) | unique | length == 2'

	gate close --container "${first_id:0:12}"
	NS=$first knock_gives refused=1 80
	NS=$second knock_gives answered=1 80
	run -1 gate close --container "$NAME-other"
}

@test "--container waits for one, picks its ports, and follows a restart" {
	start_watch --container "$NAME" --port 81 --shed-above 1m
	says 'nothing listens there yet'
	for _ in 1 2; do
		run_container "$NAME" --port 80 --port 81
		local current
		current=".netns == $(netns_number "$BOX") and .listening and .requests_total == 0"
		wait_for gate status --container "$NAME" --port 81
		row_shows .listening "$current and .threshold_us == 60000000"
		NS=$BOX knock_gives answered=2 81 --count 2
		row_shows .listening '.requests_total == 2'
		end_namespace "$BOX"
		row_shows true '.listening == false'
	done
	rows_show 'all(.port == 81) and (map(.requests) | add) == 4'
	says "81 of $NAME: gate removed: its network namespace has ended"
}

@test "a container with no name goes by its short id, and an odd name stays text" {
	run_container "" --port 80
	local nameless=$BOX_ID
	run_container $'a"\e[2J\\b' --port 81
	start_watch --container "$nameless" --container "$BOX_ID"
	row_shows '.port == 80' ".container == \"${nameless:0:12}\""
	row_shows '.port == 81' '.container == "a\"?[2J\\b"'
}

@test "gate takes a pid, a process, a container, a namespace and its number, and lists gates" {
	run_container "$NAME" --port 80 --name "$NAME"
	start_watch --container "$NAME"
	row_shows true .listening
	local number target
	number=$(rows last.netns)
	for target in "--pid $BOX_PID" "--process $NAME" "--container $NAME -p http" "--netns $BOX" \
		"--netns $number --port 80"; do
		# shellcheck disable=SC2086 # Several words.
		gate close $target
		NS=$BOX knock_gives refused=1 80
		# shellcheck disable=SC2086
		gate open $target
		NS=$BOX knock_gives answered=1 80
	done
	run -0 gate status
	[[ $output == *"80: open (override open), no threshold, container $NAME, netns $number"* ]]
	gate status --format json | jq -se "map(select(.container == \"$NAME\")) | length == 1 and
		(first | .netns == $number and .port == 80 and .address == \"127.0.0.1\" and .listening)"
	run -2 gate close
	run -1 gate close --container "$NAME" --port 81
}

@test "watch takes a namespace's number" {
	run_container "$NAME" --port 80
	start_watch --netns "$(netns_number "$BOX")" --port 80
	NS=$BOX knock_gives answered=2 80 --count 2
	row_shows true ".requests_total == 2 and .container == \"$NAME\""
}

@test "a bare watch tells of other namespaces, and a silent port of where its server is" {
	local port=$((20000 + RANDOM % 10000))
	run_container "$NAME" --port $port
	start_watch
	says '[1-9][0-9]* other network namespaces? ha(s|ve) listeners; add --all'
	WATCH_NAME=named start_watch --port $port --shed-above 1s
	says "port $port: nothing listens .*--container $NAME --port $port"
}

published_port_is_explained() {
	local port=$((20000 + RANDOM % 10000))
	run_container "$NAME" --port $port --host 0.0.0.0
	publish 18080 $port
	# As Docker holds a published port.
	start_pool --port 18080 --host 0.0.0.0 --name docker-proxy
	start_watch --port 18080 --shed-above 50ms
	says "port 18080: .* 10.9.0.2:$port, .*no effect; name --container $NAME --port $port"
	run -1 gate close --port 18080
	[[ $output == *"without effect"*"--container $NAME --port $port"* ]]
	knock_gives answered=1 18080 --host 10.9.0.1

	WATCH_NAME=right start_watch --container "$NAME"
	gate close --container "$NAME" --port $port
	knock_gives refused=1 18080 --host 10.9.0.1
}

@test "a gate on a port that nftables publishes says so, and names the target that works" {
	published_port_is_explained
}

@test "the same under iptables" {
	FIREWALL=iptables published_port_is_explained
}

@test "a threshold for a published port's number names the server's own" {
	run_container "$NAME" --port 80 --port 81 --host 0.0.0.0 --name "$NAME"
	publish 18080 81
	start_watch --process "$NAME" --shed-above 18080=50ms --shed-above 80=50ms
	says '--shed-above 18080=.* no effect: .* 80, 81, .*--shed-above 81='
	(($(grep -c 'no effect' "$MESSAGES") == 1))
}

# delay_gate_lets_go WATCH_OPTION...: a veth goes with its namespace, unless that is held.
delay_gate_lets_go() {
	if [[ $(uname -r) == 6.[0-3].* ]]; then
		run -1 inside "$LATCAST" watch "$@" --shed-mode delay
		[[ $output == *"Linux 6.4"* ]]
		return
	fi
	ip -n "$NS" link add wire type veth peer name wire netns "$BOX"
	start_watch "$@" --shed-mode delay --shed-above 1m
	row_shows true .listening
	local links
	links=$(held_objects "$WATCH" | grep -c link)
	find "/proc/$WATCH/fd" -lname "net:\[$(netns_number "$BOX")\]" -o -lname "/run/netns/$BOX" | grep .

	# A namespace that only rests keeps its gate.
	wait_for namespace_emptied "$BOX" 2>/dev/null
	row_shows true '.listening == false'
	(($(held_objects "$WATCH" | grep -c link) == links))

	ip netns delete "$BOX"
	# Well short of the 10 s for which the row stays.
	WAIT_SECONDS=$((${WAIT_SECONDS:-30} / 4)) says 'gate removed: its network namespace has ended'
	(($(held_objects "$WATCH" | grep -c link) < links))
	wait_for has_no_wire
}

has_no_wire() {
	! ip -n "$NS" link show wire &>/dev/null
}

# bats test_tags=guest
@test "--shed-mode delay lets go of a container that has ended, by --pid" {
	run_container "$NAME" --port 80
	delay_gate_lets_go --pid "$BOX_PID"
}

@test "--shed-mode delay lets go of a container that has ended, by --process" {
	run_container "$NAME" --port 80 --name "$NAME"
	delay_gate_lets_go --process "$NAME"
}

@test "--shed-mode delay lets go of a container that has ended, by --netns" {
	run_container "$NAME" --port 80
	delay_gate_lets_go --netns "$BOX" --port 80
}

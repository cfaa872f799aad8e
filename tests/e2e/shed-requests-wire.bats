#!/usr/bin/env bats
# --shed-requests: its packets on several kinds of device, and when some are lost.

load lib/common
load lib/gate
load lib/shed

setup() {
	need_kernel
	need_tcx
	start_logging_server
}

# bats test_tags=no-sanitizer
@test "veth, with and without offloads and timestamps" {
	add_peer
	start_shedding
	sheds_on_the_wire 10.9.0.1 fd09::1
	for name in "$NS" "$PEER"; do
		NS=$name inside ethtool -K wire rx off tx off tso off gso off >/dev/null
	done
	sheds_on_the_wire 10.9.0.1 fd09::1
	inside ethtool -K wire gro on
	from_client tee /proc/sys/net/ipv4/tcp_timestamps <<<0
	sheds_on_the_wire 10.9.0.1 fd09::1
}

# bats test_tags=no-sanitizer,no-guest
@test "a tap device" {
	add_copied_peer tap
	start_shedding
	sheds_on_the_wire 10.9.0.1 fd09::1
}

# bats test_tags=no-sanitizer,no-guest
@test "a tun device, which has no link header" {
	add_copied_peer tun
	start_shedding
	sheds_on_the_wire 10.9.0.1 fd09::1
}

# bats test_tags=no-sanitizer
@test "behind a router that translates addresses, and finds no packet invalid" {
	add_peer
	local router=$PEER
	new_namespace PEER
	ip -n "$router" link add front type veth peer name front netns "$PEER"
	ip -n "$router" -batch - <<<$'address add 10.8.0.1/24 dev front\nlink set front up'
	ip -n "$PEER" -batch - <<<$'address add 10.8.0.2/24 dev front\nlink set front up'
	NS=$router inside tee /proc/sys/net/ipv4/ip_forward <<<1
	NS=$router inside nft 'add table ip nat
		add chain ip nat in { type nat hook prerouting priority -100; }
		add chain ip nat out { type nat hook postrouting priority 100; }
		add rule ip nat in tcp dport 80 dnat to 10.9.0.1
		add rule ip nat out masquerade'
	filter "$router" forward 'ct state invalid drop'
	filter "$NS" input 'ct state invalid drop'
	start_shedding
	sheds_on_the_wire 10.8.0.1
}

# bats test_tags=no-sanitizer
@test "a lost 503 is sent again, and counted once" {
	add_peer
	start_shedding
	filter "$PEER" input 'tcp flags & fin == fin numgen inc mod 3 < 2 counter drop'
	statuses_are 503 http://10.9.0.1/shed
	from_client nft list ruleset | grep -q 'packets 2 '
	stop_watch
	latest_shows 80 '.shed_requests_total == 1'
	[[ ! -s $RAN ]]
}

# bats test_tags=no-sanitizer
@test "on a wire that loses packets both ways, each request gets its 200 or its 503" {
	local name loss='tcp flags & syn == 0 numgen random mod 50 == 0 drop'
	add_peer
	start_shedding
	for name in "$NS" "$PEER"; do
		NS=$name inside ethtool -K wire tx off tso off gso off >/dev/null
		filter "$name" input "$loss"
	done
	filter "$PEER" output "$loss"
	post_numbered 10.9.0.1 4000 60
	wait_for numbered_shows '.errors == 0 and .shed >= 100 and .ok + .shed == 4000'
}

# bats test_tags=no-sanitizer
@test "if the reset is lost, the request runs and gets no 503" {
	add_peer
	start_shedding
	filter "$NS" input 'tcp flags & rst == rst counter drop'
	statuses_are 200 http://10.9.0.1/shed
	inside nft list ruleset | grep -q 'packets 1 '
	stop_watch
	latest_shows 80 '.shed_requests_total == 0 and .requests_total == 1'
}

# bats test_tags=no-sanitizer
@test "killed before its 503 has arrived, it leaves a reset and a request that never ran" {
	add_peer
	start_shedding
	filter "$PEER" input 'tcp flags & fin == fin drop'
	NS=$PEER spawn curl curl -s --noproxy '*' --max-time 60 http://10.9.0.1/shed
	wait_for latest_shows 80 '.shed_requests_total == 1'
	kill -KILL "$WATCH"
	local status=0
	wait "$SPAWNED" || status=$?
	((status == 56))
	[[ ! -s $RAN ]]
}

@test "devices are followed as they come, join a bridge and go" {
	start_shedding
	has_links 1
	add_peer
	wait_for has_links 2
	statuses_are 503 http://10.9.0.1/shed
	bridge_wire
	from_client ip neighbour flush all
	wait_for statuses_are 503 http://10.9.0.1/shed
	wait_for has_links 2
	ip -n "$NS" link delete wire
	ip -n "$NS" link delete joint
	wait_for has_links 1
}

@test "other programs on the device go on working" {
	add_peer
	start_shedding
	local first=$WATCH
	WATCH_NAME=second start_watch --port 81 --shed-requests
	inside tc qdisc add dev wire clsact
	statuses_are '503 200' http://10.9.0.1/shed http://10.9.0.1/keep
	inside nft 'add table netdev test; add chain netdev test in { type filter hook ingress device wire priority 0; };
		add rule netdev test in tcp dport 80 counter'
	statuses_are 200 http://10.9.0.1/keep
	inside nft list ruleset | grep -q 'packets [1-9]'
	WATCH=$first stop_watch
	has_links 2
}

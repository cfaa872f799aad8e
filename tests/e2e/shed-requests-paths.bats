#!/usr/bin/env bats
# --shed-requests: the 503 arrives or the request passes, whatever lies between client and server.

load lib/common
load lib/gate
load lib/containers
load lib/shed

setup() {
	need_kernel
	need_tcx
}

# nat HOOK RULE
nat() {
	inside nft "add table inet nat; add chain inet nat $1 { type nat hook $1 priority -100; };
		add rule inet nat $1 $2"
}

# bats test_tags=guest
@test "a request that NAT in the output hook has changed passes, and its neighbours are shed" {
	start_logging_server
	nat output 'tcp dport 8080 redirect to :80'
	nat output 'ip daddr 127.0.0.2 dnat to 127.0.0.1'
	nat postrouting 'ip saddr 127.0.0.3 tcp dport 80 snat to 127.0.0.4'
	start_shedding
	statuses_are '200 200 200 200' 'http://127.0.0.1:8080/shed?[1-2]' 'http://[::1]:8080/shed' \
		http://127.0.0.2/shed
	statuses_are 200 --interface 127.0.0.3 http://127.0.0.1/shed
	statuses_are '503 503' http://127.0.0.1/shed 'http://[::1]/shed'
	stop_watch
	latest_shows 80 '.shed_requests_total == 2 and .requests_total == 5 and .refused_total == 0'
}

@test "the same where stateless rules change the port" {
	start_logging_server
	filter "$NS" output 'tcp dport 8080 tcp dport set 80'
	filter "$NS" output 'tcp sport 80 tcp sport set 8080'
	start_shedding
	statuses_are '200 200' http://127.0.0.1:8080/shed 'http://[::1]:8080/shed'
}

@test "the same on a bridge, which translates before its ingress hook" {
	start_logging_server
	add_peer
	bridge_wire
	inside tee /proc/sys/net/bridge/bridge-nf-call-iptables <<<1
	nat prerouting 'tcp dport 8080 redirect to :80'
	start_shedding
	statuses_are '200 503' http://10.9.0.1:8080/shed http://10.9.0.1/shed
}

@test "a client that no 503 can reach gets a reset, and its request never runs" {
	start_logging_server
	add_peer
	start_shedding
	filter "$PEER" input 'tcp flags & fin == fin drop'
	run -56 from_client curl -s --noproxy '*' --max-time 50 http://10.9.0.1/shed
	[[ ! -s $RAN ]]
}

# bats test_tags=guest
@test "no request is shed while a duplicate of its connection's start has a valid SYN cookie" {
	start_logging_server
	add_peer
	start_shedding
	inside tee /proc/sys/net/ipv4/tcp_syncookies <<<2
	statuses_are '200 200 200 200' 'http://10.9.0.1/shed?[1-2]' 'http://[fd09::1]/shed?[1-2]'
	(($(counter "$NS" TcpExtSyncookiesRecv) == 2))
	inside tee /proc/sys/net/ipv4/tcp_syncookies <<<1
	statuses_are '503 503' http://10.9.0.1/shed 'http://[fd09::1]/shed'
}

@test "without a cookie, a late duplicate of a shed request does not run either" {
	start_logging_server
	start_shedding
	[[ $(inside python3 "$PROGRAMS/duplicate.py" 80 /shed) == '503 reset' ]]
	[[ ! -s $RAN ]]
}

@test "a reply that is dropped on its way out and sent again does not hide a request that waits" {
	local rest=' HTTP/1.1\r\nHost: a\r\n\r\n'
	start_pool --port 80
	start_shedding
	filter "$NS" output 'tcp sport 80 tcp flags & psh == psh numgen inc mod 2 == 0 counter drop'
	[[ $(exchange "GET /keep${rest}GET /keep?sleep/3s$rest" reply "GET /shed$rest" reply reply) == '200 200 200' ]]
	inside nft list ruleset | grep -q 'packets [1-9]'
	[[ $(exchange "GET /keep$rest" reply "GET /keep$rest" reply "GET /shed$rest" reply) == '200 200 503' ]]
}

# Only under PREEMPT_RT does a task of higher priority interrupt the program at ingress.
# Loopback and veth share one queue a CPU, but a write to a tun device runs the program at once.
# bats test_tags=realtime
@test "flows that preempt each other on one CPU each get their own reply" {
	modprobe tun
	start_logging_server
	add_copied_peer tun
	taskset --cpu-list --pid 0 "$SPAWNED"
	chrt --fifo --pid 10 "$SPAWNED"
	start_shedding
	NS=$PEER spawn urgent chrt --fifo 10 "$TOOLS/loadgen" --host 10.9.0.1 --port 80 --protocol http \
		--request /shed --phase 200:10ms --phase 0:10m --visit 10 --retries 600 --retry-after 20ms --deadline 1m
	local urgent=$SPAWNED
	inside taskset -c 0 "$BUILD_DIR/tests/numbered" 127.0.0.1 80 6000 2 >"$BATS_TEST_TMPDIR/told"
	wait "$urgent"
	wait_for numbered_shows '.errors == 0 and .shed >= 500 and .ok + .shed == 6000'
	jq -e --argjson ran "$(grep -cx /shed "$RAN")" '.total | .answered == $ran and .turned_away > 0 and .late == 0' \
		"$BATS_TEST_TMPDIR/urgent.out"
}

start_behind_proxy_header() {
	sed 's|ipv6only=off|& proxy_protocol|' "$PROGRAMS/numbered.conf" >"$BATS_TEST_TMPDIR/proxy.conf"
	start_logging_server "$BATS_TEST_TMPDIR/proxy.conf"
	NGINX=$SPAWNED
	start_shedding
}

@test "behind HAProxy's PROXY header every request is shed, whether or not the server has read that" {
	start_behind_proxy_header
	cat >"$BATS_TEST_TMPDIR/haproxy.cfg" <<-END
		global
			maxconn 50
		listen front
			mode http
			bind 127.0.0.1:81
			server nginx 127.0.0.1:80 send-proxy-v2
	END
	spawn haproxy haproxy -db -f "$BATS_TEST_TMPDIR/haproxy.cfg"
	wait_for listening 81
	[[ $(statuses 'http://127.0.0.1:81/shed?[1-100]' | grep -o 503 | wc -l) == 100 ]]
	statuses_are '200 503' http://127.0.0.1:81/{keep,shed}
	kill -STOP "$NGINX"
	statuses_are 503 http://127.0.0.1:81/shed
	statuses_are 503 --haproxy-protocol http://127.0.0.1/shed
	[[ $(<"$RAN") == /keep ]]
}

# bats test_tags=guest
@test "a PROXY header may share its segment with the request, at the connection's start only" {
	local header rest=' HTTP/1.1\r\nHost: a\r\n\r\n'
	start_behind_proxy_header
	for header in 'PROXY TCP6 2001:db8::1 2001:db8::2 50000 80\r\n' \
		'\r\n\r\n\x00\r\nQUIT\n\x21\x11\x00\x0caddressports'; do
		[[ $(exchange "${header}GET /shed$rest" reply) == 503 ]]
		[[ $(exchange "${header}GET /keep$rest" reply "GET /shed$rest" reply) == '200 503' ]]
		[[ $(exchange "${header}GET /keep$rest" reply "${header}GET /shed$rest" reply) == '200 400' ]]
	done
}

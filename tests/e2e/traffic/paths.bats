#!/usr/bin/env bats
# Real devices between the ends, and packets that get lost there.
#
#   $NS: br0 10.77.0.1 -- veth -- $ROUTER: 10.77.0.2, NAT, 10.78.0.1 -- veth -- $CLIENT: 10.78.0.2

# These test the BPF programs, which no sanitizer covers.
# bats file_tags=no-sanitizer

load ../lib/common
load ../lib/figures
load ../lib/shared_watch

prepare_namespace() {
	new_namespace ROUTER
	new_namespace CLIENT
	export ROUTER CLIENT
	ip -n "$NS" -batch - <<-END
		link add name br0 up type bridge
		link add name to-router up master br0 type veth peer name to-server netns $ROUTER
		address add 10.77.0.1/24 dev br0
	END
	ip -n "$ROUTER" -batch - <<-END
		link add name to-client up type veth peer name to-router netns $CLIENT
		link set to-server up
		address add 10.77.0.2/24 dev to-server
		address add 10.78.0.1/24 dev to-client
	END
	ip -n "$CLIENT" -batch - <<-END
		link set to-router up
		address add 10.78.0.2/24 dev to-router
	END
	NS=$ROUTER inside sysctl -qw net.ipv4.ip_forward=1
	NS=$ROUTER inside nft -f - <<-END
		table ip router {
			chain in { type nat hook prerouting priority -100; iif to-client dnat to 10.77.0.1; }
			chain out { type nat hook postrouting priority 100; masquerade; }
			chain through { type filter hook forward priority 0; }
		}
	END
}

through_router() {
	talk --listen 10.77.0.1 --client-netns "/run/netns/$CLIENT" --to 10.78.0.1 "$@"
}

# lose MATCH: the router drops every other packet of that kind, from the first.
lose() {
	NS=$ROUTER inside nft add rule ip router through "$1" numgen inc mod 2 0 drop
}

# bats test_tags=guest
@test "a packet that crosses a bridge and a veth counts once" {
	talk --listen 10.77.0.1 --client-netns "/run/netns/$ROUTER" --to 10.77.0.1 \
		"accept 5( $SERVE ) eof close" "connect 5( $ASK ) close"
	expect_requests 5 admitted_total=1
}

@test "a packet that crosses a NAT router counts once" {
	through_router "2( accept 2( $SERVE sendfile:100000 ) eof close )" \
		"2( connect 2( $ASK recv:100000 ) close )"
	expect_requests 4 admitted_total=2
}

@test "a port redirected in the server's own namespace" {
	inside nft -f - <<-END
		table ip own {
			chain in { type nat hook prerouting priority -100; tcp dport 80 redirect to $PORT; }
		}
	END
	through_router --to-port 80 "accept 3( $SERVE ) eof close" "connect 3( $ASK ) close"
	expect_requests 3
}

# The client's stopwatch ends when the server has sent, not when the second copy arrives.
# bats test_tags=guest
@test "a retransmitted reply counts once, and from its first sending" {
	lose "tcp sport $PORT ip length > 200"
	through_router "accept 3( $SERVE meet ) eof assert-retransmitted close" \
		"connect 3( [ send:100 meet ] recv:200 ) close"
	expect_requests 3
}

@test "a request lost on its way counts once" {
	lose "tcp dport $PORT ip length > 100"
	through_router "accept 3( $SERVE ) eof close" "connect 3( $ASK ) assert-retransmitted close"
	expect_requests 3
}

# bats test_tags=guest
@test "a request that arrives twice counts once" {
	NS=$ROUTER inside nft add rule ip router through \
		tcp sport "$PORT" 'tcp flags & (syn | fin) == 0' numgen inc mod 3 '< 2' drop
	through_router "accept 2( $SERVE meet ) eof close" \
		"connect 2( [ send:100 meet ] recv:200 ) assert-retransmitted close"
	expect_requests 2
}

@test "the parts of a request arrive out of order" {
	lose "tcp dport $PORT ip length > 500"
	through_router "accept 3( recv:700 [ sleep:40 ] send:200 ) eof close" \
		"connect 3( [ send:600 send:100 peek ] recv:200 ) assert-retransmitted close"
	expect_requests 3
}

@test "the same port in another namespace is not counted" {
	NS=$ROUTER ask_times 3
	talk --listen 10.77.0.1 --to 10.77.0.1 "accept 2( $SERVE ) eof close" "connect 2( $ASK ) close"
	expect_requests 2 admitted_total=1
}

@test "an outgoing connection to the same port elsewhere is not counted" {
	local watched=$NS
	NS=$ROUTER talk --listen 10.77.0.2 --to 10.77.0.2 --client-netns "/run/netns/$watched" \
		"accept 3( $SERVE ) eof close" "connect 3( $ASK ) close"
	expect_figures requests_total=0 admitted_total=0 unanswered_total=0 in_flight=0
}

# As between the containers of two hosts: the reply leaves once more, inside a UDP packet.
@test "a packet that crosses a VXLAN tunnel counts once" {
	local end=0 name
	for name in "$NS" "$ROUTER"; do
		end=$((end + 1))
		ip -n "$name" -batch - <<-END
			link add name tunnel up type vxlan id 1 remote 10.77.0.$((3 - end)) dstport 4789
			address add 10.79.0.$end/24 dev tunnel
		END
	done
	talk --listen 10.79.0.1 --client-netns "/run/netns/$ROUTER" --to 10.79.0.1 \
		"accept tls:1.3 5( $SERVE send:5000 ) eof alert close" \
		"connect tls:1.3 5( $ASK recv:5000 ) alert eof close"
	expect_requests 5
}

#!/usr/bin/env bats
# Packets that the server's own host drops or holds up on their way out. TCP sends dropped bytes
# again as new ones, so only their sequence numbers show that they are the same.
#
#   $NS: out 10.77.0.1 -- veth -- $CLIENT: 10.77.0.2

# bats file_tags=no-sanitizer

load ../lib/common
load ../lib/figures

setup() {
	need_kernel
	new_namespace CLIENT
	ip -n "$NS" -batch - <<-END
		link add name out up type veth peer name in netns $CLIENT
		address add 10.77.0.1/24 dev out
	END
	ip -n "$CLIENT" -batch - <<-END
		link set in up
		address add 10.77.0.2/24 dev in
	END
}

# drop_in HOOK MATCH: the server's firewall drops one packet in ten of that kind.
drop_in() {
	inside nft -f - <<-END
		table ip own {
			chain out {
				type filter hook $1 priority 0
				$2 numgen inc mod 10 0 counter drop
			}
		}
	END
}

expect_drops() {
	inside nft list table ip own | grep -E 'counter packets [1-9]'
}

# Serves a small file and one of 300 kB. Every request for /failing is an error.
start_nginx_with_files() {
	head -c 300000 /dev/zero >"$BATS_TEST_TMPDIR/large"
	head -c 300 /dev/zero >"$BATS_TEST_TMPDIR/small"
	cat >"$BATS_TEST_TMPDIR/nginx.conf" <<-END
		daemon off; master_process off; pid $BATS_TEST_TMPDIR/pid; error_log stderr; events {}
		http {
			access_log off;
			server { listen $PORT; root $BATS_TEST_TMPDIR; location /failing { return 503; } }
		}
	END
	spawn nginx nginx -e stderr -c "$BATS_TEST_TMPDIR/nginx.conf"
	wait_for listening "$PORT"
}

# fetch_in_turn PIPELINE_DEPTH PATH: 40 requests on one connection, of which every other one fails.
fetch_in_turn() {
	NS=$CLIENT inside h2load --h1 -n 40 -m "$1" "http://10.77.0.1:$PORT/"{"$2",failing} \
		>"$BATS_TEST_TMPDIR/h2load.out"
	grep -F '20 2xx, 0 3xx, 0 4xx, 20 5xx' "$BATS_TEST_TMPDIR/h2load.out"
}

expect_all_decoded() {
	expect_figures requests_total=40 lost_total=0 unanswered_total=0 in_flight=0
	rows_show '(map(.turns // 0) | add) == 0 and (map(.errors // 0) | add) == 20'
}

# bats test_tags=guest
@test "replies that the output hook drops are each counted once" {
	start_nginx_with_files
	start_watch --port "$PORT"
	drop_in output "tcp sport $PORT ip length > 200"
	fetch_in_turn 1 small
	expect_drops
	expect_all_decoded
}

@test "a pipeline of large replies stays paired under drops after routing" {
	start_nginx_with_files
	start_watch --port "$PORT"
	drop_in postrouting "tcp sport $PORT ip length > 200"
	fetch_in_turn 8 large
	expect_drops
	expect_all_decoded
}

@test "replies that a full device queue drops are not seen twice" {
	start_nginx_with_files
	start_watch --port "$PORT"
	ip -n "$NS" link set out gso_max_segs 1
	inside tc qdisc add dev out root tbf rate 200mbit burst 3000 limit 4000
	fetch_in_turn 8 large
	inside tc -s qdisc show dev out | grep -E 'dropped [1-9]'
	expect_all_decoded
}

@test "requests to an upstream that the output hook drops are each counted once" {
	start_nginx_with_files
	NS=$CLIENT start_watch --upstream "$PORT"
	NS=$CLIENT drop_in output "tcp dport $PORT ip length > 100"
	fetch_in_turn 1 small
	NS=$CLIENT expect_drops
	SIDE=upstream expect_all_decoded
}

@test "a reply that waits for ARP is timed, though TCP has gone on" {
	start_watch --port "$PORT"
	start_talk --listen 10.77.0.1 --client-netns "/run/netns/$CLIENT" --to 10.77.0.1 \
		"accept recv:100 [ pause:thinking ] send:200 eof close" "connect $ASK close"
	paused_at thinking
	ip -n "$NS" neighbour flush dev out
	finish_talk
	expect_requests 1
}

# bats test_tags=guest-only
@test "replies under IPsec, whose headers no device sees, are timed as turns" {
	local name ends key=0x0123456789abcdef0123456789abcdef01234567
	for name in "$NS" "$CLIENT"; do
		for ends in "src 10.77.0.1 dst 10.77.0.2" "src 10.77.0.2 dst 10.77.0.1"; do
			ip -n "$name" -batch - <<-END
				xfrm state add $ends proto esp spi 1 aead rfc4106(gcm(aes)) $key 128
				xfrm policy add $ends dir out tmpl proto esp
			END
		done
	done
	start_watch --port "$PORT"
	talk --listen 10.77.0.1 --client-netns "/run/netns/$CLIENT" --to 10.77.0.1 \
		"accept 5( $SERVE send:5000 ) eof close" "connect 5( $ASK recv:5000 ) close"
	ip -n "$NS" -s xfrm state | grep -E '[1-9][0-9]*\(packets\)'
	expect_requests 5
}

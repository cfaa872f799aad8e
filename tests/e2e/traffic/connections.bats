#!/usr/bin/env bats
# The ways in which a connection begins and ends.

# These test the BPF programs, which no sanitizer covers.
# bats file_tags=no-sanitizer

load ../lib/common
load ../lib/figures
load ../lib/shared_watch

# The request lies in the socket for 100 ms before the server accepts the connection.
SERVE_LATE='meet [ sleep:100 accept recv:100 sleep:40 ] send:200'
ASK_EARLY='[ send:100 acked meet peek ] recv:200'

prepare_namespace() {
	# Clients and servers, with no cookie asked for first.
	inside sysctl -qw net.ipv4.tcp_fastopen=$((0x207))
}

# bats test_tags=guest
@test "a wait in the accept queue is part of the latency" {
	talk "3( $SERVE_LATE eof close )" "3( connect $ASK_EARLY close )"
	expect_requests 3 admitted_total=3
}

@test "data on the handshake's last ACK" {
	talk "3( $SERVE_LATE $SERVE eof close )" "3( connect-lazily $ASK_EARLY $ASK close )"
	expect_requests 6 admitted_total=3
}

# bats test_tags=guest
@test "a listener with TCP_DEFER_ACCEPT" {
	talk --defer-accept "3( $SERVE_LATE $SERVE eof close )" \
		"3( connect sleep:100 $ASK_EARLY $ASK close )"
	expect_requests 6 admitted_total=3
}

# bats test_tags=guest
@test "TCP Fast Open: a request on the SYN" {
	talk --fast-open "3( $SERVE_LATE $SERVE eof close )" \
		"3( [ connect-fast:100 acked meet peek ] recv:200 assert-syn-data $ASK close )"
	expect_requests 6 admitted_total=3
}

@test "a client that half-closes after its request" {
	talk "3( accept recv:100 eof [ sleep:40 ] send:200 close )" \
		"3( connect [ send:100 half-close peek ] recv:200 eof close )"
	expect_requests 3
}

@test "a request and the client's FIN in one segment" {
	talk "3( accept recv:100 eof [ sleep:40 ] send:200 close )" \
		"3( connect cork:1 [ send:100 half-close peek ] recv:200 eof close )"
	expect_requests 3
}

# bats test_tags=guest
@test "a reply and the server's FIN in one segment" {
	talk "3( accept cork:1 $SERVE close )" "3( connect $ASK eof close )"
	expect_requests 3
}

@test "a client that closes before the reply leaves it unanswered" {
	talk "3( accept $SERVE recv:100 eof sleep:100 send:200 close )" \
		"3( connect $ASK send:100 close )"
	expect_requests 3 unanswered_total=3
}

@test "a client that resets before the reply leaves it unanswered" {
	talk "3( accept $SERVE recv:100 meet meet close )" "3( connect $ASK send:100 meet reset meet )"
	expect_requests 3 unanswered_total=3
}

# bats test_tags=guest
@test "a server that closes or resets instead of replying leaves it unanswered" {
	talk "accept recv:100 sleep:40 close accept recv:100 sleep:40 reset meet" \
		"connect send:100 eof close connect send:100 meet close"
	expect_requests 0 unanswered_total=2
}

@test "a client that gives up in the accept queue leaves it unanswered" {
	talk "meet accept recv:100 eof close" "connect send:100 acked close meet"
	expect_requests 0 unanswered_total=1
}

@test "a connection without a request counts as nothing else" {
	talk "3( accept eof close )" "3( connect sleep:20 close )"
	expect_requests 0 admitted_total=3
}

@test "in_flight counts the requests that wait" {
	start_talk --pairs 3 "accept recv:100 [ sleep:40 meet ] send:200 eof close" \
		"connect [ send:100 pause:waiting meet peek ] recv:200 close"
	expect_figures in_flight=3 requests_total=0
	for left in 2 1 0; do
		kill -USR1 "$TALK"
		expect_figures in_flight=$left
	done
	wait "$TALK"
	expect_requests 3
}

# bats test_tags=guest
@test "a listener that closes leaves the requests in its queue unanswered" {
	talk "meet stop-listening meet" "connect send:100 acked meet meet close"
	expect_requests 0 unanswered_total=1
}

@test "requests on a server that is killed are unanswered" {
	start_talk --pairs 3 "accept recv:100 pause:waiting" "connect send:100 peek"
	expect_figures in_flight=3
	kill -KILL "$TALK"
	expect_figures in_flight=0 unanswered_total=3 requests_total=0
}

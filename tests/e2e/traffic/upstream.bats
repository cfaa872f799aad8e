#!/usr/bin/env bats
# --upstream: round trips as the client's socket sees them.

# These test the BPF programs, which no sanitizer covers.
# bats file_tags=no-sanitizer

export SIDE=upstream
load ../lib/common
load ../lib/figures
load ../lib/shared_watch

# bats test_tags=guest
@test "upstream: keep-alive requests, counted once on each side" {
	talk "accept 4( $SERVE ) eof close" "connect 4( sleep:100 $ASK ) close"
	expect_requests 4
	SIDE=server expect_requests 4
}

@test "upstream: a connection a request, over IPv6" {
	talk --listen ::1 --to ::1 "3( accept $SERVE close )" "3( connect $ASK eof close )"
	expect_requests 3
}

@test "upstream: a greeting, and replies in pieces" {
	talk "accept send:78 3( $SERVE sleep:50 send:200 ) eof close" \
		"[ connect recv:78 ]+ 3( $ASK recv:200 ) close"
	expect_requests 3
}

@test "upstream: a server that closes instead of replying" {
	talk "accept $SERVE recv:100 sleep:40 close" "connect $ASK send:100 eof close"
	expect_requests 1 unanswered_total=1
}

@test "upstream: TLS 1.2" {
	talk "accept tls:1.2 3( $SERVE ) eof alert close" "connect tls:1.2 3( $ASK ) alert eof close"
	expect_requests 3
}

@test "upstream: TLS 1.3, tickets before the first request" {
	talk "accept tls:1.3 acked meet 3( $SERVE ) eof alert close" \
		"connect tls:1.3 meet 3( $ASK ) alert eof close"
	expect_requests 3
}

@test "upstream: TLS 1.3, tickets after the first request" {
	talk "accept tls:1.3 3( $SERVE ) eof alert close" \
		"connect cork:1 tls:1.3 [ send:100 cork:0 peek ] recv:200 2( $ASK ) alert eof close"
	expect_requests 3
}

#!/usr/bin/env bats
# Where a request begins and where its reply does. tests/traffic/dialogue.c explains the scripts.

# These test the BPF programs, which no sanitizer covers.
# bats file_tags=no-sanitizer

load ../lib/common
load ../lib/figures
load ../lib/shared_watch

@test "idle time between keep-alive requests is not latency" {
	talk "accept 5( $SERVE ) eof close" "connect sleep:100 5( $ASK sleep:100 ) close"
	expect_requests 5 admitted_total=1
}

@test "a connection a request" {
	talk "5( accept $SERVE close )" "5( connect $ASK eof close )"
	expect_requests 5 admitted_total=5
}

@test "IPv6" {
	talk --listen ::1 --to ::1 "accept 3( $SERVE ) eof close" "connect 3( $ASK ) close"
	expect_requests 3
}

# bats test_tags=guest
@test "an IPv4 client of an IPv6 listener" {
	talk --listen :: --to 127.0.0.1 "accept 3( $SERVE ) eof close" "connect 3( $ASK ) close"
	expect_requests 3
}

@test "the greeting of a server that speaks first is no reply, but its wait counts" {
	talk "2( accept [ sleep:20 ]+ send:78 2( $SERVE ) eof close )" \
		"2( [ connect recv:78 ]+ sleep:100 2( $ASK ) close )"
	expect_requests 4
}

@test "a reply streamed in pieces is timed to its first" {
	talk "accept 3( $SERVE 3( sleep:50 send:200 ) ) eof close" "connect 3( $ASK recv:600 ) close"
	expect_requests 3
}

# bats test_tags=guest
@test "replies by sendfile" {
	talk "accept 3( recv:100 [ sleep:40 ] sendfile:300000 ) eof close" \
		"connect 3( [ send:100 peek ] recv:300000 ) close"
	expect_requests 3
}

# bats test_tags=guest
@test "requests and replies by splice" {
	talk "accept 3( splice-recv:100 [ sleep:40 ] splice-send:20000 ) eof close" \
		"connect 3( [ splice-send:100 peek ] recv:20000 ) close"
	expect_requests 3
}

@test "requests and replies by io_uring" {
	talk "accept 3( uring-recv:100 [ sleep:40 ] uring-send:200 ) eof close" "connect 3( $ASK ) close"
	expect_requests 3
}

@test "a request uploaded in two parts is timed from the second" {
	talk "accept 3( recv:100 meet $SERVE ) eof close" \
		"connect 3( send:100 meet sleep:100 $ASK ) close"
	expect_requests 3
}

# bats test_tags=guest
@test "a request whose first part lay unread is timed from the first" {
	talk "accept 3( meet [ meet recv:200 sleep:40 ] send:200 ) eof close" \
		"connect 3( [ send:100 acked meet sleep:100 send:100 acked meet peek ] recv:200 ) close"
	expect_requests 3
}

@test "a 16 MB reply to a slow reader is timed to its first byte" {
	talk "accept 2( recv:100 [ sleep:40 ] send:16000000 ) eof close" \
		"connect 2( [ send:100 peek ] 16( sleep:20 recv:1000000 ) ) close"
	expect_requests 2
}

# bats test_tags=guest
@test "HTTP 100 Continue is not the reply" {
	local head=POST+/+HTTP/1.1%0d%0aExpect:+100-continue%0d%0aContent-Length:+100%0d%0a%0d%0a
	local go_on=HTTP/1.1+100+Continue%0d%0a%0d%0a reply=HTTP/1.1+204+No+Content%0d%0a%0d%0a
	talk "accept 5( hear:$head say:$go_on recv:100 [ sleep:40 ] say:$reply ) eof close" \
		"connect 5( [ say:$head hear:$go_on send:100 peek ] hear:$reply ) close"
	expect_requests 5
}

@test "100,000 back-to-back requests on one connection, none missed" {
	talk "accept 100000( recv:16 [ ] send:16 ) eof close" "connect 100000( [ send:16 recv:16 ] ) close"
	expect_requests 100000
}

@test "pipelined requests make one turn, timed from the first" {
	talk "accept 2( meet [ meet sleep:40 ] 4( recv:100 send:200 sleep:10 ) ) eof close" \
		"connect 2( [ send:100 acked meet 3( sleep:20 send:100 ) acked meet peek ] recv:800 ) close"
	expect_requests 2
}

@test "a server that pushes unasked adds no requests" {
	talk "accept $SERVE 5( sleep:20 send:50 ) $SERVE eof close" "connect $ASK recv:250 $ASK close"
	expect_requests 2
}

# Sequence numbers are compared modulo 4 GiB. An emulated guest would need minutes for these.
# bats test_tags=no-guest,no-sanitizer,long
@test "requests after a reply of 3 GB, and after the sequence numbers wrap" {
	talk "accept 2( $SERVE send:3000000000 ) $SERVE eof close" \
		"connect 2( $ASK recv:3000000000 ) $ASK close"
	expect_requests 3
}

# bats test_tags=no-guest,no-sanitizer,long
@test "an upload of 3 GB is one request, timed from its end" {
	talk "accept recv:3000000000 meet 2( $SERVE ) eof close" \
		"connect send:3000000000 meet 2( $ASK ) close"
	expect_requests 2
}

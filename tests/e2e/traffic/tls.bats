#!/usr/bin/env bats
# TLS: handshake flights, session tickets and alerts are neither requests nor replies.

# These test the BPF programs, which no sanitizer covers.
# bats file_tags=no-sanitizer

load ../lib/common
load ../lib/figures
load ../lib/shared_watch

# three_requests SERVER_STEPS CLIENT_STEPS: the steps come before the first request.
three_requests() {
	talk "accept $1 3( $SERVE ) eof alert close" "connect $2 3( $ASK ) alert eof close"
	expect_requests 3
}

# Two connections: the first request follows the handshake at once, and after a pause.
prompt_and_idle_client() {
	talk "2( accept tls:$1 2( $SERVE ) eof alert close )" \
		"connect tls:$1 2( $ASK ) alert eof close connect tls:$1 sleep:100 2( $ASK ) alert eof close"
	expect_requests 4
}

resumption() {
	talk "3( accept tls:$1 $SERVE eof alert close )" \
		"connect tls:$1 $ASK alert eof close 2( connect tls:$1,resume $ASK alert eof close )"
	expect_requests 3
}

@test "TLS 1.2" {
	prompt_and_idle_client 1.2
}

@test "TLS 1.2 with read-ahead and no tickets" {
	prompt_and_idle_client 1.2,read-ahead,no-tickets
}

@test "TLS 1.2 resumed" {
	resumption 1.2
}

# bats test_tags=guest-core
@test "TLS 1.3" {
	prompt_and_idle_client 1.3
}

@test "TLS 1.3 with read-ahead" {
	prompt_and_idle_client 1.3,read-ahead
}

@test "TLS 1.3 without tickets" {
	prompt_and_idle_client 1.3,no-tickets
}

@test "TLS 1.3 with read-ahead and no tickets" {
	prompt_and_idle_client 1.3,read-ahead,no-tickets
}

@test "TLS 1.3 resumed" {
	resumption 1.3
}

@test "TLS 1.3 resumed, with read-ahead" {
	resumption 1.3,read-ahead
}

@test "TLS 1.3 with a client certificate and a second hello" {
	prompt_and_idle_client 1.3,mutual,retry
}

# The cork holds the client's Finished back, so the tickets leave after the request has arrived.
@test "TLS 1.3: the request in one segment with Finished" {
	talk "accept tls:1.3 3( $SERVE ) eof alert close" \
		"connect cork:1 tls:1.3 [ send:100 cork:0 peek ] recv:200 2( $ASK ) alert eof close"
	expect_requests 3
}

@test "TLS 1.3: the request in one segment with Finished, with read-ahead" {
	talk "accept tls:1.3,read-ahead 3( $SERVE ) eof alert close" \
		"connect cork:1 tls:1.3 [ send:100 cork:0 peek ] recv:200 2( $ASK ) alert eof close"
	expect_requests 3
}

@test "TLS 1.3: the server closes first" {
	talk "2( accept tls:1.3 $SERVE sleep:50 alert eof close )" \
		"2( connect tls:1.3 $ASK eof alert close )"
	expect_requests 2
}

@test "TLS 1.3: a handshake alone is no request" {
	talk "2( accept tls:1.3 eof alert close )" "2( connect tls:1.3 sleep:50 alert eof close )"
	expect_requests 0 admitted_total=2
}

@test "TLS 1.3: requests and replies of many records" {
	talk "accept tls:1.3 3( recv:50000 meet recv:100 [ sleep:40 ] send:300000 ) eof alert close" \
		"connect tls:1.3 3( send:50000 meet [ send:100 peek ] recv:300000 ) alert eof close"
	expect_requests 3
}

@test "TLS after PostgreSQL's SSLRequest" {
	local ssl_request=%00%00%00%08%04%d2%16%2f
	three_requests "hear:$ssl_request say:S tls:1.3" "[ say:$ssl_request hear:S ]+ tls:1.3"
}

@test "TLS 1.3 without tickets: a first reply that is as long as a ticket" {
	talk "2( accept tls:1.3,no-tickets 2( recv:100 [ sleep:40 ] send:201 ) eof alert close )" \
		"2( connect tls:1.3 2( $ASK recv:1 sleep:100 ) alert eof close )"
	expect_requests 4
}

@test "TLS 1.3 with one ticket, sent after the first request has arrived" {
	talk "accept tls:1.3,one-ticket 3( $SERVE ) eof alert close" \
		"connect cork:1 tls:1.3 [ send:100 cork:0 peek ] recv:200 2( $ASK ) alert eof close"
	expect_requests 3
}

#!/usr/bin/env bats
# --inside-tls must not change what a server does, and must find each of its copies of OpenSSL.
# bats file_tags=quiet

load ../lib/common
load ../lib/figures
load ../lib/servers
load ../lib/tls

setup() {
	need_kernel
	make_data_folder
	make_certificate
	LIBSSL=$(ldd "$(command -v openssl)" | awk '/libssl/ { print $3 }')
}

teardown() {
	clean_up
	rm -rf "${DATA:-}"
}

# is_counted_exactly SERVER_COMMAND...
is_counted_exactly() {
	spawn server "$@"
	local server=$SPAWNED
	wait_for listening "$PORT"
	start_watch --port "$PORT" --inside-tls
	h2load_times --h1 -n 100 -c 8 "https://127.0.0.1:$PORT/"
	grep -q '100 succeeded' "$BATS_TEST_TMPDIR/h2load.out"
	expect_figures requests_total=100 in_flight=0 unanswered_total=0 lost_total=0
	[[ $(total turns) == 0 ]]
	kill -0 "$server"
}

# fibers_are_counted MODE: see tests/programs/tls-fibers.c.
fibers_are_counted() {
	is_counted_exactly "$BUILD_DIR/tests/tls-fibers" "$1" "$DATA" "$PORT"
}

@test "fibers whose calls of SSL_read() return out of order" {
	fibers_are_counted own-stacks
}

@test "fibers that yield between reading the socket and returning" {
	fibers_are_counted after-read
}

# bats test_tags=guest-core
@test "calls of SSL_read() that return on another thread" {
	fibers_are_counted threads
}

@test "coroutines that share one stack" {
	fibers_are_counted shared-stack
}

@test "a server that reads many sockets and then decrypts in place, as .NET does" {
	is_counted_exactly python3 "$ROOT/tests/programs/tls-in-place.py" "$DATA" "$PORT" "$LIBSSL"
}

@test "a second copy of OpenSSL, loaded later under another name" {
	cp "$LIBSSL" "$DATA/wheel.so"
	spawn server python3 "$ROOT/tests/programs/tls-copies.py" "$DATA" "$PORT" "$LIBSSL" "$DATA/wheel.so"
	local server=$SPAWNED
	wait_for grep -q loaded "$BATS_TEST_TMPDIR/server.out"
	start_watch --port "$PORT" --inside-tls
	h2load_times --h1 -n 10 "https://127.0.0.1:$PORT/"
	wait_for grep -q wheel "$BATS_TEST_TMPDIR/server.out"
	wait_for is_probed "$server" wheel
	h2load_times --h1 -n 10 "https://127.0.0.1:$PORT/"
	expect_figures requests_total=20 in_flight=0 unanswered_total=0 lost_total=0
	[[ $(total turns) == 0 ]]
}

@test "a library whose returns cannot all be found is left alone, and named" {
	cc -shared -fPIC -O2 -x c -o "$DATA/indirect.so" - <<-'END'
		int SSL_read(int (**method)(void)) { return (*method)(); }
		int SSL_write(int *count) { return ++*count; }
		int SSL_free(int *count) { return --*count; }
	END
	spawn server env ASAN_OPTIONS=verify_asan_link_order=0 LD_PRELOAD="$DATA/indirect.so" \
		"$BUILD_DIR/tests/tls-gnutls" server "$DATA" 6003 1
	local server=$SPAWNED
	wait_for listening 6003
	start_watch --port 6003 --inside-tls
	inside "$BUILD_DIR/tests/tls-gnutls" client "$DATA" 127.0.0.1 2 6003
	wait_for grep -q 'TLS of tls-gnutls.*SSL_read() cannot be probed safely.*indirect jump' "$MESSAGES"
	not_probed "$server" indirect
	PORT=6003 expect_figures requests_total=3
}

# bats test_tags=guest
@test "the probes' program runs on the task's stack, and doctor says so" {
	run inside "$LATCAST" doctor
	grep -Eq '^ok +inside-tls +attaches, and is safe' <<<"$output"
}

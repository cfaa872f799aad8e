#!/usr/bin/env bats
# Redis under its own clients.
# bats file_tags=no-sanitizer

load ../lib/common
load ../lib/figures
load ../lib/servers
load ../lib/databases

redis() {
	inside redis-cli -p "$PORT" "$@"
}

# Leaves its mean in $CLIENT_US. It first asks for two settings, with CONFIG.
benchmark() {
	CLIENT_US=$(inside redis-benchmark -p "$PORT" --csv "$@" |
		awk -F '"' 'END { printf "%d", $6 * 1000 }')
}

info_has() {
	redis INFO | grep -q "$1"
}

@test "Redis: each command of a pipeline is a request" {
	start_redis
	watch_both_sides --by kind
	benchmark -P 16 -n 16000 -c 10 -t set,get,incr
	expect_decoded protocol=redis requests=48002 SET=16000 GET=16000 INCR=16000 CONFIG=2
}

@test "Redis: inline commands, large values, long replies and none" {
	start_redis
	watch_both_sides
	benchmark -n 200 -c 2 -t ping_inline,lpush,lrange_100
	benchmark -n 20 -c 2 -d 300000 -t set,get
	inside bash -c "exec 3<>/dev/tcp/127.0.0.1/$PORT
		printf '%s\r\n' 'CLIENT REPLY OFF' 'INCR a' 'INCR a' 'CLIENT REPLY ON' 'INCR a' >&3
		grep -qm 1 :3 <&3"
	expect_decoded requests=$((2 + 4 * 200 + 2 + 2 * 20 + 2))
}

@test "Redis: the mean is the client's" {
	start_redis
	watch_both_sides --ignore CONFIG
	benchmark -n 20 -c 1 -P 2 DEBUG SLEEP 0.02
	expect_decoded requests=20
	expect_means 40000 "$CLIENT_US"
}

@test "Redis: RESP3, transactions, errors, and no secret in a kind" {
	start_redis
	watch_both_sides --by kind --ignore COMMAND
	redis -3 >/dev/null <<-END
		CLIENT TRACKING ON
		HSET hunter2 a hunter2
		HGETALL hunter2
		MULTI
		HSET hunter2 b 1
		BLPOP jobs 0
		EXEC
		INCR hunter2
		hunter2
		DEBUG PROTOCOL set
		DEBUG PROTOCOL push
		DEBUG PROTOCOL verbatim
	END
	expect_decoded requests=13 errors=2 HELLO=1 HSET=2 BLPOP=1 DEBUG=3 '(unknown)=1'
	expect_no_secret
}

@test "Redis: subscribers, a monitor and blocked workers keep nothing in flight" {
	start_redis
	watch_both_sides --ignore INFO
	spawn subscriber redis-cli -p "$PORT" SUBSCRIBE news sport
	spawn monitor redis-cli -p "$PORT" MONITOR
	spawn worker redis-cli -p "$PORT" BLPOP jobs 0
	wait_for info_has blocked_clients:1
	wait_for info_has pubsub_channels:2
	wait_for grep -q OK "$BATS_TEST_TMPDIR/monitor.out"
	redis -r 5 PUBLISH news hello
	expect_decoded requests=7
	redis LPUSH jobs work
	wait_for grep -q work "$BATS_TEST_TMPDIR/worker.out"
	expect_decoded requests=8
}

start_replica() {
	spawn "replica$1" redis-server --bind 127.0.0.1 --port $((PORT + $1)) --dir "$DATA" --save '' \
		--dbfilename "$1.rdb" --replicaof 127.0.0.1 "$PORT"
	wait_for grep -q 'Finished with success' "$BATS_TEST_TMPDIR/replica$1.out"
}

@test "Redis: replicas, older than latcast and younger" {
	start_redis
	redis CONFIG SET repl-diskless-sync-delay 0
	start_replica 1
	watch_both_sides --by kind
	start_replica 2
	# An idle replica reports once a second.
	redis -r 20 -i 0.06 SET key value
	expect_decoded protocol=redis requests=23 SET=20 PING=1 REPLCONF=2
}

#!/usr/bin/env bats
# An outage must not look like calm, nor calm like an outage. tests/unit/test_status.c has the
# bounds, and `make bench-status` how soon the status is right. A busy machine can make any server
# slow, so these tests rule out only the statuses that it cannot cause.

load lib/common
load lib/servers
load lib/status

OUTAGE='.status | IN("hung", "timing out", "failing")'

start_node() {
	spawn node node "$ROOT/tests/programs/web-server.js" "$PORT"
	wait_for listening "$PORT"
}

sql() {
	inside psql -qAt "host=127.0.0.1 port=$PORT user=postgres sslmode=disable" -c "$1"
}

@test "pages that time out show beside files that are served, and lead the kinds" {
	start_node
	start_watch --port "$PORT" --by kind --metrics 9464
	offer files 30:/file
	stays_calm
	offer pages 50:/page/60000
	becomes 'timing out' 'all(.cause == "load" and .outlook_us > 500000 and .in_flight_us > 300000)'
	service_shows 'map(select(.unanswered > 0)) | (map(.unanswered * .unanswered_wait_us) | add) /
		(map(.unanswered) | add) | . > 1700000 and . < 3000000'
	wait_for first_kind_is 'GET /page/*'
	inside curl -sS --noproxy '*' http://127.0.0.1:9464/metrics >"$DATA/metrics"
	grep -E '^latcast_status\{.*status="timing out"\} 1$' "$DATA/metrics"
	grep -E '^latcast_kind_unanswered_seconds_count\{.*kind="GET /page/\*"\} [1-9]' "$DATA/metrics"

	# The client's own count of those that it gave up on.
	kill -TERM "$SPAWNED"
	wait "$SPAWNED"
	wait_for service_shows "map(.unanswered) | add == $(jq .total.connections "$BATS_TEST_TMPDIR/pages.out")"
	becomes ok
}

@test "a watch that starts while every page times out says so, and which" {
	start_node
	offer pages 50:/page/60000
	start_watch --port "$PORT" --by kind
	becomes 'timing out' 'all(.cause != null and .outlook_us > 1500000 and .mean_us == null)'
	wait_for first_kind_is 'GET /page/*'
	never '.status == "ok"'
}

@test "workers that answer only clients who have left are timing out, not hung" {
	spawn pool "$BUILD_DIR/tools/pool" --port "$PORT" --workers 2 --service 100ms
	wait_for listening "$PORT"
	offer pages 60:/page --deadline 500ms
	start_watch --port "$PORT"
	becomes 'timing out' 'all(.requests == 0 and .cause == "load")'
}

has_backlog() {
	(($(inside ss -Htn state established "sport = :$PORT" | wc -l) > $1))
}

@test "a server that works through requests older than the watch is not hung" {
	spawn pool "$BUILD_DIR/tools/pool" --port "$PORT" --workers 2 --service 100ms
	wait_for listening "$PORT"
	offer pages 60:/page --deadline 2m
	await has_backlog 100
	start_watch --port "$PORT"
	await service_shows 'any(.requests > 0)'
	never '.status == "hung"'
}

@test "replies that are all 5xx are failing, from the start and after calm" {
	start_node
	offer errors 50:/fail
	start_watch --port "$PORT"
	becomes failing
	never '.status == "ok"'
	kill "$SPAWNED" && stop_watch
	start_watch --port $((PORT + 1))
	PORT=$((PORT + 1))
	start_node
	offer files 50:/file
	stays_calm
	offer errors 25:/fail
	becomes failing
}

@test "a stopped server is hung though its clients give up, and an ended one is down" {
	local redis
	start_redis
	redis=$SPAWNED
	start_watch --port "$PORT"
	offer pings 50:PING --protocol redis --deadline 500ms
	stays_calm
	kill -STOP "$redis"
	becomes hung 'any(.unanswered > 0)'
	await service_shows '.[-15:] | all(.status == "hung")'
	kill -CONT "$redis"
	becomes ok
	kill -KILL "$redis"
	becomes down
}

@test "a locked table shows while its queries still wait, beside one that is free" {
	start_postgres
	sql 'CREATE TABLE locked (n int); CREATE TABLE free (n int)'
	start_watch --port "$PORT"
	spawn readers "$BUILD_DIR/tests/pq-readers" "$PORT" locked free
	stays_calm
	spawn lock psql -h 127.0.0.1 -p "$PORT" -U postgres -c 'LOCK locked; SELECT pg_sleep(600)'
	becomes slow 'all(.in_flight >= 4 and .in_flight_us > 1000000 and .cause == "own time")'
}

@test "a query whose first row is quick ranks by its last" {
	start_postgres
	start_watch --port "$PORT" --by kind --interval 1h
	sql 'CREATE TABLE streamed AS SELECT generate_series(1, 20) n; CREATE TABLE quick AS SELECT 1'
	sql "SELECT repeat('x', 20000), pg_sleep(0.1) FROM streamed" >/dev/null
	sql 'SELECT pg_sleep(0.7) FROM quick'
	stop_watch
	rows_show 'map(select(.kind))[0] | .kind == "SELECT streamed" and .last_byte_us >= 2000000'
}

@test "a steady share of errors and a few clients who leave are no outage" {
	start_redis
	offer moved 100 --protocol redis --mix 1:PING --mix '2:INCRBY key word'
	PORT=$((PORT + 1)) start_node
	PORT=$((PORT + 1)) offer visitors 50 --mix 96:/file --mix 4:/page/60000
	start_watch --port "$PORT,$((PORT + 1))"
	await service_shows '(map(.errors) | add > 500) and (map(.unanswered) | add > 25)'
	never "$OUTAGE"
	service_shows 'group_by(.port) | map(any(.status == "ok")) == [true, true]'
}

@test "one importer beside quick clients is named, and is no load" {
	start_postgres
	start_watch --port "$PORT" --by kind --interval 500ms
	offer clients '4:SELECT pg_sleep(0.008)' --protocol postgres --requests 10 --think 50ms
	await service_shows 'map(select(.requests > 0)) | length > 8'
	inside /usr/bin/python3 "$ROOT/tests/programs/pg-import.py" "$PORT" 6
	[[ $(grep -c 'a batch of pipelined requests (INSERT imported)' "$MESSAGES") == 1 ]]
	service_shows 'map(select(.requests > 150)) | length > 3 and (.[2:] | all(.cause != "load"))'
}

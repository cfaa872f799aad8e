#!/usr/bin/env bats
# PostgreSQL under its own clients, and through PgBouncer.
# bats file_tags=no-sanitizer

load ../lib/common
load ../lib/figures
load ../lib/servers
load ../lib/databases

export PGHOST=127.0.0.1 PGPORT=$PORT PGUSER=postgres PGDATABASE=postgres
export PGSSLMODE=disable PGGSSENCMODE=disable

sql() {
	inside psql -XAtq "$@"
}

# bench SCRIPT OPTION...: leaves its mean in $CLIENT_US. It logs in once more than it has clients.
bench() {
	CLIENT_US=$(inside pgbench -n -L 600000 -f - "${@:2}" <<<"$1" |
		awk '/^latency average/ { printf "%d", $4 * 1000 }')
}

@test "PostgreSQL: simple, extended and prepared statements, pipelines and their aborts" {
	local mode select='SELECT count(*) FROM pg_am WHERE oid > :client_id;'
	start_postgres
	watch_both_sides --by kind
	for mode in simple extended prepared; do
		bench "$select" -M $mode -c 4 -t 100
	done
	expect_decoded protocol=postgres requests=1219 'SELECT pg_am=1200' '(login)=15' '(prepare)=4'
	bench "$(printf '%s\n' '\startpipeline' "$select"{,,,,} '\endpipeline')" -M prepared -c 2 -t 100
	expect_decoded requests=2232 'SELECT pg_am=2200' '(prepare)=14'

	# The server passes over what follows an error.
	run -2 inside pgbench -n -M extended -t 1 -f - \
		< <(printf '%s\n' '\startpipeline' 'SELECT 1;' 'SELECT 1 / 0;' 'SELECT 3;' '\endpipeline')
	expect_decoded requests=2236 errors=1 unanswered=1
}

@test "PostgreSQL: a notice is not the reply, and the mean is the client's" {
	local simple_us
	start_postgres
	sql -c "CREATE FUNCTION work() RETURNS int LANGUAGE plpgsql
		AS 'BEGIN RAISE NOTICE ''begun''; PERFORM pg_sleep(0.04); RETURN 1; END'"
	watch_both_sides --ignore '(login)'
	bench 'SELECT work()' -t 10 2>/dev/null
	simple_us=$CLIENT_US
	bench 'SELECT work()' -t 10 -M extended 2>/dev/null
	expect_decoded requests=20
	expect_means 40000 $(((simple_us + CLIENT_US) / 2))
}

@test "PostgreSQL: passwords, errors, COPY, cancelling, and no secret in a kind" {
	start_postgres
	sql -c "CREATE USER bob SUPERUSER PASSWORD 'hunter2'" -c 'CREATE TABLE items (a text)'
	sed -i '1i host all bob all scram-sha-256' "$DATA/db/pg_hba.conf"
	sql -c 'SELECT pg_reload_conf()'
	wait_for grep -q 'reloading configuration' "$BATS_TEST_TMPDIR/postgres.err"
	watch_both_sides --by kind
	PGPASSWORD=wrong run -2 sql -U bob -c 'SELECT 1'
	PGPASSWORD=hunter2 sql -U bob >/dev/null <<-'END'
		\copy items FROM PROGRAM 'yes hunter2 | head -n 100000'
		\copy items TO STDOUT
		SELECT $a$ FROM hunter2 $a$, /* /* */ FROM hunter2 */ E'\' FROM hunter2' FROM items;
		hunter2;
		SELECT 1 / 0;
	END
	expect_decoded requests=7 errors=3 '(login)=2' 'COPY items=2' 'SELECT items=1' '(unknown)=1'
	spawn psql psql -Xc 'DO $$ BEGIN RAISE NOTICE $a$begun$a$; PERFORM pg_sleep(600); END $$'
	wait_for grep -q begun "$BATS_TEST_TMPDIR/psql.err"
	expect_decoded requests=8 errors=3 in_flight=1
	kill -INT "$SPAWNED"
	expect_decoded requests=9 errors=4 DO=1
	expect_no_secret
}

# lib/pq refuses a variable that it does not know.
PQ=(env -u PGGSSENCMODE "$BUILD_DIR/tests/postgres_pq")

@test "PostgreSQL: lib/pq waits for a locked table, and fails, at its Parse" {
	local client client_us failures
	start_postgres
	sql -c 'CREATE TABLE items (a int)'
	spawn locker psql -XAtc 'BEGIN' -c 'LOCK items' -c "SELECT 'locked'" -c 'SELECT pg_sleep(600)'
	local locker=$SPAWNED
	paused_at locked locker
	watch_both_sides --by kind --select '(p*' --select '* items'
	spawn pq "${PQ[@]}" 20 'SELECT a FROM items WHERE a = $1'
	client=$SPAWNED
	expect_decoded requests=1 '(ping)=1' in_flight=1
	sleep 1
	kill -INT "$locker"
	wait "$client"
	read -r failures client_us <"$BATS_TEST_TMPDIR/pq.out"
	expect_decoded requests=41 '(prepare)=20' 'SELECT items=20'
	expect_kind '(prepare)' ".max_us > 1000000 and .mean_us * 20 <= $client_us"

	read -r failures _ < <(inside "${PQ[@]}" 100 'SELECT missing FROM items WHERE a = $1')
	((failures == 100))
	expect_decoded requests=142 errors=100 '(prepare)=120'
}

@test "PostgreSQL: JDBC's BEGIN does not share a wait, and its older statements show their verbs" {
	start_postgres
	sql -c 'CREATE TABLE items (a int)'
	start_jdbc postgresql.jar "jdbc:postgresql://127.0.0.1:$PORT/?user=postgres&sslmode=disable" 20 \
		'SELECT pg_sleep(0.02), ?' 'INSERT INTO items VALUES (?)' 'DELETE FROM items WHERE a = ?'
	watch_both_sides --by kind
	resume_pool
	expect_decoded requests=100 BEGIN=20 'SELECT (unknown)=20' 'INSERT (unknown)=20' \
		'DELETE (unknown)=20' COMMIT=20
	expect_kind BEGIN '.mean_us < 1000'
	expect_kind 'SELECT (unknown)' '.mean_us >= 20000'
	expect_hint 'prepared before latcast attached.*have the clients reconnect'
}

@test "PostgreSQL: --select finds the older statements of psycopg 3 by their verb" {
	start_postgres
	sql -c 'CREATE TABLE items (a int)'
	start_pool "$ROOT/tests/programs/psycopg-pool.py" 200 \
		'SELECT count(*) FROM items WHERE a = %s' 'UPDATE items SET a = %s'
	watch_both_sides --select 'SELECT *' --ignore 'update *'
	resume_pool
	expect_decoded requests=200
	expect_hint 'a pattern that names a table misses them'
	expect_hint "--ignore 'update \*' matches nothing: the traffic is SQL"
	run ! grep -e --select "$MESSAGES"
}

standbys_are() {
	[[ $(sql -c "SELECT count(*) FROM pg_stat_replication WHERE state = 'streaming'") == "$1" ]]
}

start_standby() {
	mkdir "$DATA/$1"
	spawn "standby$1" pg_receivewal -D "$DATA/$1" --synchronous --status-interval 1
	wait_for standbys_are "$1"
}

@test "PostgreSQL: standbys and a session that are older than latcast, and a younger standby" {
	start_postgres
	sql -c 'CREATE TABLE items (a int)'
	start_standby 1
	mkfifo "$DATA/session"
	spawn session psql -XAtf "$DATA/session"
	exec 5>"$DATA/session"
	echo "SELECT 'ready';" >&5
	paused_at ready session
	watch_both_sides --by kind --select 'INSERT*' --select 'START_*' --select '(turn)'
	start_standby 2 5>&-
	printf 'INSERT INTO items VALUES (%d);\n' {1..20} >&5
	exec 5>&-
	expect_decoded requests=21 'INSERT items=20' START_REPLICATION=1
}

@test "PostgreSQL: through PgBouncer, and behind it" {
	local front=$((PORT + 1))
	start_postgres
	echo '"postgres" ""' >"$DATA/users"
	cat >"$DATA/pgbouncer.ini" <<-END
		[databases]
		postgres = host=127.0.0.1 port=$PORT
		[pgbouncer]
		listen_addr = 127.0.0.1
		listen_port = $front
		unix_socket_dir =
		auth_type = trust
		auth_file = $DATA/users
		pool_mode = transaction
		default_pool_size = 2
		server_tls_sslmode = disable
	END
	spawn pgbouncer pgbouncer -u postgres "$DATA/pgbouncer.ini"
	wait_for listening $front
	watch_both_sides --port $front --upstream $front --select 'SELECT*' --select '(turn)'
	bench 'SELECT pg_sleep(0.02)' -p $front -M extended -c 4 -t 15
	expect_decoded requests=60
	expect_means 20000 "$CLIENT_US"
	PORT=$front expect_decoded requests=60
	PORT=$front expect_means 20000 "$CLIENT_US"
}

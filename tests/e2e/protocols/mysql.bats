#!/usr/bin/env bats
# MariaDB under its own client and Go's driver.
# bats file_tags=no-sanitizer

load ../lib/common
load ../lib/figures
load ../lib/servers
load ../lib/databases

sql() {
	inside mariadb --no-defaults -h 127.0.0.1 -P "$PORT" --skip-ssl "$@"
}

@test "MariaDB: text statements, and the mean is the client's" {
	local client_us
	start_mariadb
	watch_both_sides --by kind --ignore '(login)'
	client_us=$(printf 'DO SLEEP(0.04);\n%.0s' {1..20} | sql -vvv |
		awk -F '[()]' '/^Query OK/ { sum += $2 } END { printf "%d", sum * 1e6 / 20 }')
	expect_decoded protocol=mysql requests=20 DO=20
	# The client cuts its times to milliseconds.
	expect_means 40000 $((client_us + 1000))
}

@test "MariaDB: errors, several results, files, large packets, and no secret in a kind" {
	start_mariadb
	sql -e 'CREATE DATABASE shop; CREATE TABLE shop.items (a text);
		SET GLOBAL max_allowed_packet = 64 << 20'
	seq -f 'hunter2 %g' 20000 >"$DATA/hunter2"
	watch_both_sides --by kind
	sql --force --comments --local-infile --max-allowed-packet 64M shop >/dev/null <<-END
		LOAD DATA LOCAL INFILE '$DATA/hunter2' INTO TABLE items;
		SELECT 'it\\'s FROM hunter2', /* FROM hunter2 */ a FROM items;
		SELECT REPEAT('x', 17000000);
		hunter2;
		ALTER TABLE items FORCE;
		DELIMITER //
		BEGIN NOT ATOMIC SELECT 1; SELECT 2; END //
		DO 1; SELECT 2; SELECT a FROM missing //
	END
	expect_decoded requests=8 errors=2 '(login)=1' 'LOAD items=1' 'SELECT items=1' SELECT=1 \
		'(unknown)=1' 'ALTER items=1' BEGIN=1 DO=1
	expect_no_secret
}

@test "MariaDB: a pool older than latcast prepares, executes and closes statements" {
	local pool
	start_mariadb
	spawn pool "$BUILD_DIR/tests/mysql_pool" "127.0.0.1:$PORT" 6 5 \
		'SELECT SLEEP(0.04), ? FROM dual'
	pool=$SPAWNED
	paused_at ready pool
	watch_both_sides --by kind --ignore '(prepare)'
	kill -USR1 "$pool"
	paused_at 'done' pool
	expect_decoded requests=30 'SELECT dual=30'
	expect_means 40000 "$(tail -n 1 "$BATS_TEST_TMPDIR/pool.out")"
	kill -USR1 "$pool"
	wait "$pool"
	expect_decoded requests=30
}

@test "MariaDB: older statements of JDBC show what their replies do, and SET STATEMENT is skipped" {
	start_mariadb
	sql -e 'CREATE DATABASE shop; CREATE TABLE shop.items (id serial, a int)'
	start_jdbc mariadb-java-client.jar \
		"jdbc:mariadb://127.0.0.1:$PORT/shop?user=root&useServerPrepStmts=true" 20 \
		'SELECT a FROM items WHERE a = ?' 'INSERT INTO items (a) VALUES (?)' \
		'UPDATE items SET a = ?' 'DELETE FROM items WHERE a = ?'
	watch_both_sides --by kind --ignore COMMIT --ignore '(login)'
	resume_pool
	sql shop -e 'SET STATEMENT max_statement_time = 9 FOR SELECT a FROM items' >/dev/null
	expect_decoded requests=81 'SELECT (unknown)=20' 'INSERT (unknown)=20' 'UPDATE (unknown)=20' \
		'(unknown)=20' 'SELECT items=1'
	expect_hint 'prepared before latcast attached'
}

@test "MariaDB: a compressed connection is timed by turns" {
	start_mariadb
	watch_both_sides
	sql --compress -e 'SELECT 1; SELECT 2; SELECT 3' >/dev/null
	# The fourth turn is the client's goodbye.
	expect_decoded requests=4 turns=3 unanswered=1
}

replica_is_dumping() {
	sql -e 'SHOW PROCESSLIST' | grep -q 'Binlog Dump'
}

@test "MariaDB: a replica's stream holds no request" {
	install -d -o mysql "$DATA/db"
	spawn mariadb mariadbd --no-defaults --user mysql --datadir "$DATA/db" --skip-grant-tables \
		--skip-innodb --default-storage-engine Aria --skip-name-resolve --log-bin=log \
		--bind-address 127.0.0.1 --port "$PORT" --socket "$DATA/db/socket"
	wait_for grep -q 'ready for connections' "$BATS_TEST_TMPDIR/mariadb.err"
	watch_both_sides --by kind --ignore '(login)' --ignore 'SHOW' --ignore 'SE*'
	spawn replica mariadb-binlog --no-defaults -h 127.0.0.1 -P "$PORT" --read-from-remote-server \
		--stop-never log.000001
	wait_for replica_is_dumping
	sql -e 'CREATE DATABASE a; CREATE DATABASE b'
	wait_for grep -q 'CREATE DATABASE b' "$BATS_TEST_TMPDIR/replica.out"
	expect_decoded requests=2 CREATE=2
}

#!/usr/bin/env bats
# Unix sockets as services: how they are found and named, their rows, and what is said of them.

load lib/common
load lib/gate
load lib/containers
load lib/servers

setup() {
	need_kernel
	PORT=3306
	DATA=$(mktemp -d)
	chmod 755 "$DATA"
}

teardown() {
	clean_up
	remove_cgroups
	[[ -z ${DATA:-} ]] || rm -rf "$DATA"
}

# start_redis_on PATH OPTION...: with no TCP port.
start_redis_on() {
	spawn redis redis-server --port 0 --unixsocket "$1" --dir "$DATA" --save '' "${@:2}"
	wait_for has_printed redis 'ready to accept'
}

ping_redis() {
	inside redis-cli -s "$1" -r "$2" PING >/dev/null
}

# socket_shows PATH FILTER
socket_shows() {
	row_shows ".port == 0 and .address == \"$1\" and .kind == null and .client == null" "$2"
}

# start_echo SOCAT_ADDRESS
start_echo() {
	spawn echo socat "$1,fork" PIPE
	wait_for listens_on_unix "${1#*:}"
}

listens_on_unix() {
	inside ss -Hxl | grep -qF "$1"
}

@test "--unix follows a socket from before it exists, through a link, and across a restart" {
	ln -s "$DATA" "$DATA/link"
	local path=$DATA/link/redis
	start_watch --unix "$path" --by client --by kind
	says "socket $path: nothing listens on it"
	socket_shows "$path" '.listening == false'
	for total in 5 10; do
		start_redis_on "$DATA/redis"
		socket_shows "$path" '.listening and .service == "redis-server"'
		ping_redis "$path" 5
		socket_shows "$path" ".requests_total == $total and .overflows_total == null"
		kill "$SPAWNED"
		socket_shows "$path" '.listening == false'
	done
	rows_show 'any(.kind == "PING") and all(.client == null)'
}

@test "an abstract name, from a file of --config that a reload changes" {
	local file=$BATS_TEST_TMPDIR/latcast.conf
	start_echo ABSTRACT-LISTEN:one
	start_echo ABSTRACT-LISTEN:two
	printf '%s\n' '[echo]' 'unix = @one' >"$file"
	start_watch --config "$file"
	echo hello | inside socat -t 20 - ABSTRACT-CONNECT:one
	socket_shows @one '.requests_total == 1'
	printf '%s\n' '[echo]' 'unix = @two' >"$file"
	kill -HUP "$WATCH"
	socket_shows @two '.requests_total == 0'
	echo hello | inside socat -t 20 - ABSTRACT-CONNECT:two
	socket_shows @two '.requests_total == 1'
	rows_show '.[-2:] | all(.address == "@two")'
}

@test "a bare watch shows a socket once it has decoded a protocol there, and no other" {
	start_mariadb
	start_echo "UNIX-LISTEN:$DATA/echo"
	start_watch
	echo hello | inside socat -t 20 - "UNIX-CONNECT:$DATA/echo"
	row_shows ".port == $PORT" true
	rows_show 'all(.port != 0)'
	inside mariadb --no-defaults --socket "$DATA/db/socket" -e 'SELECT 1; SELECT 2; SELECT 3'
	socket_shows "$DATA/db/socket" '.requests_total >= 3 and .service == "mariadbd"'
	stop_watch
	rows_show "all(.address != \"$DATA/echo\")"
	run ! grep -i socket "$MESSAGES"
}

@test "a server that is named by its port alone is said, once, to have a socket too" {
	start_mariadb
	start_watch --port "$PORT"
	says "mariadbd listens on the Unix socket $DATA/db/socket, whose requests are not counted; --unix watches it"
	start_echo "UNIX-LISTEN:$DATA/echo"
	start_pool --port 81
	wait_for rows_show 'length > 10'
	stop_watch
	(($(grep -c 'Unix socket' "$MESSAGES") == 1))
}

# bats test_tags=long
@test "--pid and --process take in PHP-FPM, which listens only on a Unix socket" {
	local programs=(/usr/sbin/php-fpm[0-9]*) name=fpm$$ target
	ln -s "${programs[-1]}" "$DATA/$name"
	printf '%s\n' '[global]' "error_log = $DATA/log" '[www]' 'user = www-data' "listen = $DATA/php.sock" \
		'pm = static' 'pm.max_children = 3' >"$DATA/fpm.conf"
	spawn php "$DATA/$name" --nodaemonize --fpm-config "$DATA/fpm.conf"
	wait_for grep -qs 'ready to handle' "$DATA/log"
	for target in --pid="$SPAWNED" --process="$name"; do
		start_watch "$target" --shed-above 1s
		says 'a Unix socket has no gate; .*--shed-port'
		socket_shows "$DATA/php.sock" ".listening and .service == \"$name\""
		rows_show 'all(.address != null)'
		run ! grep 'nothing listens\|not counted' "$MESSAGES"
		stop_watch
	done
}

# echo_in_container NAME SOCAT_ADDRESS
echo_in_container() {
	# shellcheck disable=SC2016 # The inner shell expands these.
	NS=$BOX spawn "$1" bash -c 'echo $$ >"$0" && exec socat "$1,fork" PIPE' \
		"$CGROUPS/libpod-$BOX_ID.scope/cgroup.procs" "$2"
	NS=$BOX wait_for listens_on_unix "${2#*:}"
}

@test "--container takes in its sockets but for the system's, and --unix picks among them" {
	local name=u$$x$RANDOM
	run_container "$name" --port 80
	echo_in_container one "UNIX-LISTEN:$DATA/one"
	echo_in_container two "UNIX-LISTEN:$DATA/two"
	echo_in_container system ABSTRACT-LISTEN:/run/systemd/io
	start_watch --container "$name"
	socket_shows "$DATA/one" ".container == \"$name\""
	stop_watch
	rows_show "map(if .port == 0 then .address else .port end) | unique == [80, \"$DATA/one\", \"$DATA/two\"]"
	start_watch --container "$name" --unix "$DATA/two"
	echo hello | inside socat -t 20 - "UNIX-CONNECT:$DATA/two"
	socket_shows "$DATA/two" '.requests_total == 1'
	rows_show "all(.address == \"$DATA/two\")"
}

@test "a path of full length with control characters stays text in every output" {
	local path format shown
	path=$(printf '%s/a"\e[2J\n%0100d' "$DATA" 0)
	path=${path:0:107} shown=${path//[$'\e\n']/?}
	spawn node node -e 'require("net").createServer().listen(process.argv[1])' "$path"
	local node=$SPAWNED
	wait_for test -S "$path"
	for format in table csv; do
		run -0 inside "$LATCAST" watch --pid "$node" --count 1 --interval 100ms --format "$format"
		[[ ${output//\"\"/\"} == *"${shown:0:30}"* && $output != *$'\e'* ]]
	done
	start_watch --unix "$path" --metrics 9464
	row_shows '.port == 0' ".listening and .address == $(jq -Rn --arg shown "$shown" '$shown')"
	inside curl -s --noproxy '*' http://127.0.0.1:9464/metrics >"$BATS_TEST_TMPDIR/metrics"
	grep -qF "port=\"0\",side=\"server\",address=\"${shown//\"/\\\"}\"" "$BATS_TEST_TMPDIR/metrics"
}

@test "--upstream PATH sheds a port's clients by the socket's latency" {
	start_redis_on "$DATA/redis" --enable-debug-command local
	start_pool --port 80
	start_flag_watch --upstream "$DATA/redis" --shed-port 80 --shed-above "$THRESHOLD"
	knock_gives answered=1 80
	inside redis-cli -s "$DATA/redis" -r 3 DEBUG SLEEP 0.8
	wait_for knock_gives refused=1 80
	socket_shows "$DATA/redis" '.side == "upstream" and .requests_total == 3'
	ping_redis "$DATA/redis" 1
	wait_for answers_after_pings
}

answers_after_pings() {
	ping_redis "$DATA/redis" 5
	knock_gives answered=1 80
}

@test "asking for a gate on a socket says what to do, and a bad path is refused" {
	run -2 inside "$LATCAST" watch --unix /run/a --shed-above 1s
	[[ $output == *'a Unix socket has no gate; '*'--upstream PATH --shed-port 80'* ]]
	run -1 inside "$LATCAST" gate close --unix /run/a
	[[ $output == *'a Unix socket has no gate; '*--port* ]]
	run -2 inside "$LATCAST" watch --unix "/$(printf %0108d 0)"
	[[ $output == *'up to 108 bytes'* ]]
	run -2 inside "$LATCAST" watch --unix /run/a --upstream /run/a
	run -2 inside "$LATCAST" watch --upstream /run/a --upstream @b
}

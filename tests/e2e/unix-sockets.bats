#!/usr/bin/env bats
# latcast does not see requests on Unix sockets, so it must say which servers have them.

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

warnings_are() {
	[[ $(sed -n 's/^latcast: \(.*\) listens on the Unix socket \(.*\); latcast sees only TCP.*/\1 \2/p' "$MESSAGES") == "$1" ]] ||
		fail "expected '$1' in: $(<"$MESSAGES")"
}

# listen_with_node ADDRESS...: each is a port or a path, as JavaScript.
listen_with_node() {
	spawn node node -e "for (const at of [$(IFS=, && echo "$*")]) require('net').createServer().listen(at)"
	wait_for listening "${*: -1}"
}

@test "MariaDB's socket is named once, in a bare watch and by its port" {
	local target
	start_mariadb
	for target in '' --port="$PORT"; do
		start_watch ${target:+"$target"}
		says 'Unix socket'
		sleep 1.1 # A process is checked at most once a second.
		start_pool --port $((++PORT))
		[[ -n $target ]] || row_shows ".port == $PORT" true
		stop_watch
		warnings_are "mariadbd $DATA/db/socket"
	done
}

# bats test_tags=long
@test "PHP-FPM, which listens only on one, is not said to listen on nothing" {
	local programs=(/usr/sbin/php-fpm[0-9]*) name=fpm$$ target
	ln -s "${programs[-1]}" "$DATA/$name"
	printf '%s\n' '[global]' "error_log = $DATA/log" '[www]' 'user = www-data' "listen = $DATA/php.sock" \
		'pm = static' 'pm.max_children = 3' >"$DATA/fpm.conf"
	spawn php "$DATA/$name" --nodaemonize --fpm-config "$DATA/fpm.conf"
	wait_for grep -qs 'ready to handle' "$DATA/log"
	for target in --pid="$SPAWNED" --process="$name"; do
		start_watch "$target"
		says 'there is no TCP port to watch, only a Unix socket'
		warnings_are "$name $DATA/php.sock"
		run ! grep 'nothing listens' "$MESSAGES"
		stop_watch
	done
}

@test "the same for a container, and for a server that starts later" {
	local name=u$$x$RANDOM
	run_container "$name" --port 80
	start_watch --container "$name" --port 81
	says 'nothing listens there yet'
	# shellcheck disable=SC2016 # The inner shell expands these.
	NS=$BOX spawn late bash -c 'echo $$ >"$0" && exec socat "UNIX-LISTEN:$1" STDOUT' \
		"$CGROUPS/libpod-$BOX_ID.scope/cgroup.procs" "$DATA/late"
	says 'Unix socket'
	warnings_are "socat $DATA/late"
	stop_watch
	start_watch --container "$name" --port 81
	says 'only a Unix socket'
}

@test "a name is made printable, and the desktop's sockets and an unwatched server's stay out" {
	spawn other socat "UNIX-LISTEN:$DATA/unwatched" STDOUT
	wait_for test -S "$DATA/unwatched"
	listen_with_node "'\\0/tmp/.X11-unix/X9'" "'\\0/run/systemd/io'" "'$DATA/a\\x1b[2J\\nb'" 80
	start_watch
	says 'Unix socket'
	stop_watch
	warnings_are "node $DATA/a?[2J?b"
}

#!/usr/bin/env bats
# The status of whole applications, as Debian packages them.
# bats file_tags=long

load lib/common
load lib/servers
load lib/status
load ../../tools/bench/wordpress
load ../../tools/bench/rabbitmq

# Its five workers answer about 25 pages a second on two CPUs. The crowd grows until it is too many.
@test "an overloaded WordPress is timing out, with files and without" {
	local files
	start_wordpress "$PORT"
	start_watch --port "$PORT" --by kind
	offer files "30:$WORDPRESS_FILE"
	files=$SPAWNED
	offer calm 3:/
	stays_calm
	offer crowd 50-3000:/
	becomes 'timing out'
	kill "$files"
	becomes 'timing out' 'all(.cause == "load" and .outlook_us > 500000)'
	wait_for first_kind_is 'GET /'
}

@test "a WordPress that has lost its database is failing" {
	start_wordpress "$PORT"
	start_watch --port "$PORT"
	offer files "10:$WORDPRESS_FILE"
	offer pages 5:/
	stays_calm
	rm "$WORK/wordpress/db/socket"
	becomes failing
}

@test "a healthy RabbitMQ gets no verdict, busy or idle, and that is said once" {
	start_rabbitmq "$PORT"
	start_watch --port "$PORT"
	(($(inside /usr/bin/python3 "$ROOT/tests/programs/amqp-workers.py" "$PORT" 10 5) >= 900))
	stop_watch
	never '.cause or (.status // "ok") != "ok"'
	service_shows '.[-25:] | all(.status == null and .outlook_us == null)'
	[[ $(grep -c 'the server pushes' "$MESSAGES") == 1 ]]
}

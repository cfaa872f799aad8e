# shellcheck shell=bash
# Debian's RabbitMQ. Whoever sources this provides $WORK, spawn, await and listening.

# start_rabbitmq PORT
start_rabbitmq() {
	local home=$WORK/rabbitmq
	install -d -o rabbitmq -g rabbitmq "$home"
	# Left to itself, Erlang would start its port mapper as a daemon, which outlives it.
	spawn epmd epmd -address 127.0.0.1
	await listening 4369
	spawn rabbitmq setpriv --reuid rabbitmq --regid rabbitmq --clear-groups --pdeathsig TERM \
		env -C "$home" HOME="$home" RABBITMQ_MNESIA_BASE="$home" RABBITMQ_LOG_BASE="$home" \
		RABBITMQ_ENABLED_PLUGINS_FILE="$home/plugins" RABBITMQ_NODENAME=rabbit@localhost \
		RABBITMQ_NODE_IP_ADDRESS=127.0.0.1 RABBITMQ_NODE_PORT="$1" \
		/usr/lib/rabbitmq/bin/rabbitmq-server
	await listening "$1"
}

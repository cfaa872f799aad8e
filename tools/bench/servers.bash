# shellcheck shell=bash
# The servers that the benchmarks and the demo run. Each start_NAME takes a port, returns once the
# server answers, and leaves its process id in $SPAWNED.

# For what was spawned last, if it sleeps nearly all the time: a late wake-up would pass for
# service time. Not for PostgreSQL, whose forks can take a whole CPU.
wake_on_time() {
	chrt --all-tasks --rr --pid 1 "$SPAWNED" 2>/dev/null || true
}

# start_pool PORT WORKERS OPTION...
start_pool() {
	spawn "pool$1" "$TOOLS/pool" --port "$1" --workers "$2" "${@:3}"
	await has_said "pool$1" ready
}

start_redis() {
	spawn redis redis-server --bind 127.0.0.1 --port "$1" --dir "$WORK" --save '' \
		--enable-debug-command local "${@:2}"
	await listening "$1"
}

# start_nginx PORT [ssl]: the latter after make_certificate.
start_nginx() {
	local site=${NGINX_SITE:-'return 200 "ok\n";'}
	cat >"$WORK/nginx.conf" <<-EOF
		daemon off;
		pid $WORK/nginx.pid;
		events { worker_connections 768; }
		http {
			access_log off;
			keepalive_requests 1000000000;
			server {
				listen 127.0.0.1:$1 ${2:-};
				${2:+ssl_certificate $WORK/certificate.pem; ssl_certificate_key $WORK/key.pem;}
				$site
			}
		}
	EOF
	spawn nginx nginx -e stderr -c "$WORK/nginx.conf"
	await listening "$1"
}

# start_nginx_before PORT SERVER_PORT [ssl]: passes pages on, and answers /file itself.
start_nginx_before() {
	NGINX_SITE="location / { proxy_pass http://127.0.0.1:$2; } location = /file { return 200 ok; }" \
		start_nginx "$1" "${3:-}"
}

# Debian keeps PostgreSQL's server programs off the PATH.
PATH=$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -n 1):$PATH
AS_POSTGRES=(setpriv --reuid postgres --regid postgres --clear-groups --pdeathsig TERM env -C /)

# make_database FOLDER
make_database() {
	install -d -o postgres -g postgres -m 700 "$1"
	"${AS_POSTGRES[@]}" initdb --auth trust --no-locale --no-sync --wal-segsize 1 "$1" >/dev/null
}

# start_postgres PORT FOLDER
start_postgres() {
	spawn postgres "${AS_POSTGRES[@]}" postgres -D "$2" -h 127.0.0.1 -p "$1" \
		-k '' -F -c autovacuum=off -c jit=off
	await pg_isready -q -h 127.0.0.1 -p "$1" -U postgres
}

start_mariadb() {
	install -d -o mysql "$WORK/mariadb"
	spawn mariadb setpriv --reuid mysql --regid mysql --clear-groups --pdeathsig TERM mariadbd \
		--no-defaults --datadir "$WORK/mariadb" --skip-grant-tables --skip-innodb \
		--default-storage-engine Aria --skip-name-resolve --bind-address 127.0.0.1 --port "$1" \
		--socket "$WORK/mariadb/socket"
	await has_said mariadb 'ready for connections'
}

make_certificate() {
	openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost \
		-keyout "$WORK/key.pem" -out "$WORK/certificate.pem" 2>/dev/null
}

# start_gunicorn PORT WORKERS SECONDS: HTTPS, after make_certificate. Its sync workers sleep.
start_gunicorn() {
	cat >"$WORK/sleeper.py" <<-EOF
		import time
		def app(environ, start): time.sleep($3); start("200 OK", [("Content-Length", "0")]); return []
	EOF
	spawn gunicorn nice -n -15 gunicorn --chdir "$WORK" --bind "127.0.0.1:$1" --workers "$2" \
		--keyfile "$WORK/key.pem" --certfile "$WORK/certificate.pem" sleeper:app
	await listening "$1"
}

# start_proxy NAME BIND SERVER QUEUE_MS: HAProxy passes each connection on, and tries only once.
start_proxy() {
	cat >"$WORK/$1.cfg" <<-EOF
		global
			nbthread 1
			maxconn 4000
		listen front
			mode tcp
			bind 127.0.0.1:$2
			retries 0
			timeout connect 1m
			timeout client 1m
			timeout server 1m
			timeout queue $4ms
			server only 127.0.0.1:$3
	EOF
	spawn "$1" haproxy -db -f "$WORK/$1.cfg"
	await listening "${2%% *}"
}

# start_haproxy PORT SERVER_PORT MAXCONN QUEUE_MS
start_haproxy() {
	start_proxy haproxy "$1" "$2 maxconn $3" "$4"
}

# start_tls_server PORT SERVER_PORT: a TLS terminator, after make_certificate.
start_tls_server() {
	cat "$WORK"/{certificate,key}.pem >"$WORK/both.pem"
	start_proxy tls-server "$1 ssl crt $WORK/both.pem" "$2" 60000
}

# measure_capacity WORKERS REQUESTS LOADGEN_OPTION...: requests a second. About ten connections a
# worker keep the server busy until its last reply. A disturbance only slows it: the best run counts.
measure_capacity() {
	for _ in 1 2 3; do
		"$TOOLS/loadgen" "${@:3}" --phase "$(($1 * 1000)):10ms" --requests "$2" --think 0s \
			--deadline 1m --seed 1
	done | jq -se 'map(.total | select(.answered > 0) | .answered / .last_reply_s) | max'
}

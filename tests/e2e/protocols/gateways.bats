#!/usr/bin/env bats
# FastCGI and uwsgi: PHP-FPM and uWSGI behind nginx, with Debian's lists of variables.
# A path is /WHAT/MILLISECONDS.
# bats file_tags=quiet,no-sanitizer

load ../lib/common
load ../lib/figures
load ../lib/servers
load ../lib/databases # for its setup and teardown
load ../lib/web

FRONT=http://127.0.0.1:$((PORT + 1))

# start_front DIRECTIVES: those of the location that passes to the upstream `app`.
start_front() {
	cat >"$DATA/nginx.conf" <<-END
		daemon off;
		master_process off;
		pid $DATA/nginx.pid;
		events {}
		http {
			access_log off;
			client_body_buffer_size 1m;
			upstream app { server 127.0.0.1:$PORT; ${KEEPALIVE:-} }
			server {
				listen 127.0.0.1:$((PORT + 1));
				location / { $1 }
			}
		}
	END
	spawn nginx nginx -e stderr -c "$DATA/nginx.conf"
	wait_for listening $((PORT + 1))
}

start_php() {
	cat >"$DATA/index.php" <<-'END'
		<?php
		[, $what, $ms] = explode('/', strtok($_SERVER['REQUEST_URI'], '?'));
		error_log('a line for STDERR');
		usleep(1000 * (int)$ms);
		if ($what == 'fail')
			throw new Exception('a 500');
		if ($what == 'missing')
			http_response_code(404);
		if ($what == 'die')
			posix_kill(getmypid(), 9);
		echo str_repeat('x', $what == 'large' ? 40000 : 10);
	END
	cat >"$DATA/fpm.conf" <<-END
		[global]
		error_log = $DATA/fpm.log
		[www]
		user = www-data
		listen = 127.0.0.1:$PORT
		pm = static
		pm.max_children = 4
	END
	start_server /usr/sbin/php-fpm[0-9]* --nodaemonize --fpm-config "$DATA/fpm.conf"
	start_front "include /etc/nginx/fastcgi_params; fastcgi_param SCRIPT_FILENAME $DATA/index.php;
		fastcgi_pass app; ${1:-}"
}

# start_uwsgi [OPTION]...
start_uwsgi() {
	cat >"$DATA/app.py" <<-'END'
		import os, time

		def application(environ, start_response):
		    _, what, ms = environ["PATH_INFO"].split("/")
		    environ["wsgi.input"].read()
		    time.sleep(int(ms) / 1000)
		    if what == "die":
		        os._exit(1)
		    body = b"x" * (40000 if what == "large" else 10)
		    status = {"fail": "500 No", "missing": "404 No"}.get(what, "200 OK")
		    start_response(status, [] if what == "large" else [("Content-Length", "10")])
		    return [body]
	END
	start_server uwsgi-core --plugin python3 --socket "127.0.0.1:$PORT" --master --processes 4 \
		--disable-logging --wsgi-file "$DATA/app.py" "$@"
	start_front 'include /etc/nginx/uwsgi_params; uwsgi_pass app;'
}

# serves_as PROTOCOL
serves_as() {
	load_with --h1 -n 8 -c 4 "$FRONT/warm/50"
	rm "$BATS_TEST_TMPDIR/times"
	watch_both_ends
	load_with --h1 -n 12 -c 4 "$FRONT/work/300?key=hunter2"
	expect_summary "{requests: 12, protocol: \"$1\", kinds: {\"GET /work/*\": 12}}"
	expect_clients_time 300

	head -c 300000 /dev/zero >"$DATA/upload"
	load_with --h1 -n 300 -c 2 "$FRONT/"{fail,missing,large}/0
	fetch --data-binary "@$DATA/upload" -H "Cookie: id=$(printf 'hunter2%.0s' {1..200})" "$FRONT/up/0"
	fetch --head "$FRONT/work/0"
	fetch "$FRONT/die/0"
	expect_summary '{requests: 314, errors: 100, unanswered: 1, kinds: {"GET /work/*": 12,
		"GET /fail/*": 100, "GET /missing/*": 100, "GET /large/*": 100, "POST /up/*": 1,
		"HEAD /work/*": 1, "GET /die/*": 0}}'
	run ! grep hunter2 "$ROWS"
}

@test "PHP-FPM: routes, errors, uploads and a worker that dies" {
	start_php
	serves_as fastcgi
}

@test "PHP-FPM: kept connections that are older than latcast" {
	KEEPALIVE='keepalive 2;' start_php 'fastcgi_keep_conn on;'
	load_with --h1 -n 2 -c 2 "$FRONT/warm/50"
	start_watch --port "$PORT" --upstream "$PORT" --protocol fastcgi
	load_with --h1 -n 200 -c 2 "$FRONT/"{work,fail}/0
	expect_summary '{requests: 200, errors: 100, protocol: "fastcgi"}'
}

@test "uWSGI: routes, errors, uploads and a worker that dies" {
	start_uwsgi --no-defer-accept
	serves_as uwsgi
}

# With TCP_DEFER_ACCEPT a request arrives with the handshake, where no hook of the server's sees it.
@test "uWSGI: as it defers accept by default, its own port is timed by turns" {
	start_uwsgi
	watch_both_ends
	load_with --h1 -n 20 -c 2 "$FRONT/"{work,fail}/0
	expect_at_both_ends '.requests == 20 and .lost == 0 and .unanswered == 0'
	summary_shows upstream '.protocol == "uwsgi" and .errors == 10 and .kinds["GET /work/*"] == 10'
	summary_shows server '.turns == 20'
}

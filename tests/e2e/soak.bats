#!/usr/bin/env bats
# Every mode under load, on one CPU that a busy loop also wants, with full preemption. A program is
# then often preempted in mid-run. tests/run boots a guest for this file, which fails on any oops.
# SOAK_SECONDS is the time under load, shared out among the tests.

# bats file_tags=soak

load lib/common
load lib/gate
load lib/servers
load lib/shed

setup() {
	need_kernel
	make_data_folder
	make_certificate
	cat >"$DATA/nginx.conf" <<-END
		daemon off; worker_processes 4; pid $DATA/pid; error_log stderr; events {}
		http {
			access_log off;
			keepalive_requests 1000000;
			ssl_certificate $DATA/certificate.pem;
			ssl_certificate_key $DATA/key.pem;
			server {
				listen 80 reuseport;
				listen 81 http2 reuseport;
				listen 82 reuseport;
				listen 443 ssl http2 reuseport;
				location / { return 200 hi; }
				location /shed { access_log $DATA/ran; return 200 hi; }
			}
		}
	END
	spawn nginx nginx -e stderr -c "$DATA/nginx.conf"
	wait_for listening 443
}

# repeat NAME H2LOAD_ARGUMENT...: until $END, in the background. Adds its process to $CLIENTS.
repeat() {
	while ((SECONDS < END)); do
		inside h2load "${@:2}" || exit
	done >"$BATS_TEST_TMPDIR/$1.h2load" 3>&- &
	CLIENTS+=($!)
}

begin_load() {
	spawn busy sh -c 'while :; do :; done'
	BUSY=$SPAWNED CLIENTS=()
	END=$((SECONDS + ${SOAK_SECONDS:-45} / ${#BATS_TEST_NAMES[@]}))
}

finish_load() {
	local client
	for client in "${CLIENTS[@]}"; do
		wait "$client"
	done
	kill "$BUSY"
	stop_watch
}

# replies CLASS NAME...: how many replies of that class, such as 2xx, those clients had.
replies() {
	local name
	for name in "${@:2}"; do
		grep -oE "[0-9]+ $1" "$BATS_TEST_TMPDIR/$name.h2load"
	done | awk '{ sum += $1 } END { print sum + 0 }'
}

# total FIELD PORT [SIDE]
total() {
	rows "map(select(.port == $2 and .side == \"${3:-server}\" and .kind == null and
		.client == null))[-1].$1"
}

# expect_counted PORT SIDE NAME...: no request is invented, and under 0.01% are lost or missing.
expect_counted() {
	local served counted lost
	served=$(replies 2xx "${@:3}")
	counted=$(total requests_total "$1" "$2")
	lost=$(total lost_total "$1" "$2")
	echo "# port $1, $2: $served served, $counted counted, $lost lost" >&3
	((served > 0 && counted <= served && (served - counted) * 10000 < served &&
		lost * 10000 < served))
}

@test "decoding at both ends, by kind and client, and inside TLS" {
	start_watch --port 80 --port 81 --port 443 --upstream 80 --inside-tls --by kind --by client \
		--interval 5s
	begin_load
	repeat http --h1 -n 2000 -c 8 http://127.0.0.1/a
	repeat short --h1 -n 50 -c 50 http://127.0.0.1/b
	repeat http2 -n 1000 -c 4 -m 4 http://127.0.0.1:81/c
	repeat https --h1 -n 800 -c 8 https://127.0.0.1/d
	repeat https2 -n 800 -c 4 -m 4 https://127.0.0.1/e
	finish_load
	expect_counted 80 server http short
	expect_counted 80 upstream http short
	expect_counted 81 server http2
	expect_counted 443 server https https2
}

@test "shedding requests, with each reply an observation" {
	start_shedding --tick 0 --interval 5s
	begin_load
	repeat shed --h1 -n 20 -c 20 http://127.0.0.1/shed
	repeat spared --h1 -n 500 -c 4 http://127.0.0.1/spared
	finish_load
	echo "# $(replies 5xx shed) shed, $(replies 2xx shed) passed" >&3
	# Each client has had an answer: a 503 if its request did not run, and the server's if it did.
	run ! grep -E '[1-9][0-9]* (errored|timeout)' "$BATS_TEST_TMPDIR"/*.h2load
	(($(replies 5xx shed) > 0 && $(replies 5xx spared) == 0))
	(($(replies 5xx shed) == $(total shed_requests_total 80)))
	(($(replies 2xx shed) == $(wc -l <"$DATA/ran")))
}

@test "kprobes, TLS by turns, and a gate that refuses" {
	BACKEND=kprobe start_watch --port 80 --port 82 --port 443 --shed-above 1h --interval 5s
	inside "$LATCAST" gate close --port 82
	begin_load
	repeat http --h1 -n 1000 -c 8 http://127.0.0.1/a
	repeat https --h1 -n 400 -c 4 https://127.0.0.1/d
	repeat refused --h1 -n 10 -c 10 http://127.0.0.1:82/ 2>/dev/null
	finish_load
	expect_counted 80 server http
	expect_counted 443 server https
	(($(replies 2xx refused) == 0))
	(($(total refused_total 82) == $(replies failed refused)))
}

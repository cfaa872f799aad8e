# shellcheck shell=bash
# Web servers and their clients, watched from both ends. Load common and figures first.
# A path is /WHAT/MILLISECONDS: see tests/programs/web-server.js.

# shellcheck disable=SC2034 # for the tests
URL=http://127.0.0.1:$PORT
export NODE_PATH=/usr/share/nodejs

start_server() {
	spawn server "$@"
	wait_for listening "$PORT"
}

# start_node [h2c]
start_node() {
	start_server node "$ROOT/tests/programs/web-server.js" "$PORT" "$@"
}

start_go() {
	start_server "$BUILD_DIR/tests/web-server" "$PORT"
}

# start_proxy [LISTEN_OPTION]...: nginx, in front of the Go server.
start_proxy() {
	local dir=$BATS_TEST_TMPDIR
	PORT=$((PORT + 1)) start_go
	openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost \
		-keyout "$dir/key.pem" -out "$dir/certificate.pem" 2>/dev/null
	cat >"$dir/nginx.conf" <<-END
		daemon off;
		master_process off;
		pid $dir/nginx.pid;
		events {}
		http {
			access_log off;
			ssl_certificate $dir/certificate.pem;
			ssl_certificate_key $dir/key.pem;
			server {
				listen 127.0.0.1:$PORT $*;
				location / { proxy_pass http://127.0.0.1:$((PORT + 1)); proxy_buffering off; }
			}
		}
	END
	spawn nginx nginx -e stderr -c "$dir/nginx.conf"
	wait_for listening "$PORT"
}

watch_both_ends() {
	start_watch --port "$PORT" --upstream "$PORT" --by kind "$@"
}

# The clients add a line to $TIMES for each request, or each run of like ones: count, mean in us.
# load_with H2LOAD_ARGUMENT...
load_with() {
	local log=$BATS_TEST_TMPDIR/h2load
	rm -f "$log.times"
	inside h2load --log-file "$log.times" "$@" >"$log.out"
	awk '{ print 1, $3 }' "$log.times" >>"$BATS_TEST_TMPDIR/times"
}

# fetch CURL_ARGUMENT...: from when the request could be sent, until the reply's end.
fetch() {
	inside curl -sSk --noproxy '*' -w '%{stderr}%{time_pretransfer} %{time_total}\n' "$@" \
		2>"$BATS_TEST_TMPDIR/curl.err" >/dev/null
	awk '{ print 1, ($2 - $1) * 1e6 }' "$BATS_TEST_TMPDIR/curl.err" >>"$BATS_TEST_TMPDIR/times"
}

# summary SIDE: of all rows so far, as one object. `kinds` has the requests of each.
summary() {
	# shellcheck disable=SC2016 # For jq.
	rows 'map(select(.side == "'"$1"'")) | map(select(.kind == null)) as $own
		| def mean(f): $own | map(select(f != null))
			| (map(.requests * f) | add // 0) / (map(.requests) | add // 0 | [., 1] | max);
		($own[-1] | {in_flight, unanswered: .unanswered_total, lost: .lost_total}) + {
			requests: ($own | map(.requests) | add), turns: ($own | map(.turns // 0) | add),
			errors: ($own | map(.errors // 0) | add),
			protocol: ($own | map(select(.requests > 0)) | max_by(.requests) | .protocol),
			mean_us: mean(.mean_us), last_byte_us: mean(.last_byte_us),
			kinds: (map(select(.kind)) | group_by(.kind)
				| map({(.[0].kind): map(.requests) | add}) | add)} | tojson'
}

summary_shows() {
	summary "$1" 2>/dev/null | jq -e "$2" >/dev/null
}

# expect_at_both_ends FILTER: it is true of each summary, or soon becomes so.
expect_at_both_ends() {
	local side
	tally_afresh
	for side in server upstream; do
		WAIT_SECONDS=10 wait_for summary_shows "$side" "$1" 2>/dev/null ||
			fail "$side: expected $1"$'\n'"got $(summary "$side")" || return 1
	done
}

# expect_summary JSON: these members, and no turn, error or loss that they do not name.
expect_summary() {
	expect_at_both_ends ". == . + {turns: 0, errors: 0, in_flight: 0, unanswered: 0, lost: 0} + $1"
}

# expect_clients_time LEAST_MS [FIELD]: the clients' mean was at least that, and ours within 10%.
expect_clients_time() {
	local us side
	us=$(awk '{ n += $1; sum += $1 * $2 } END { printf "%d", sum / n }' "$BATS_TEST_TMPDIR/times")
	((us >= $1 * 1000)) || fail "the clients' mean was only $us us" || return 1
	for side in server upstream; do
		echo "the clients: $us us; $side: $(summary $side)"
		summary_shows $side ".${2:-mean_us} / $us | . > 0.9 and . < 1.1" || return 1
	done
}

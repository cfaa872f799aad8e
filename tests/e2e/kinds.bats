#!/usr/bin/env bats
# --by, --select, --ignore, --route and --protocol, against real servers and clients.

load lib/common
load lib/outputs
load lib/servers

setup() {
	need_kernel
	make_data_folder
	SITE=http://127.0.0.1:$PORT
}

teardown() {
	clean_up
	rm -rf "${DATA:-}"
}

fetch() {
	inside curl -s --noproxy '*' --max-time 60 "$@" >/dev/null
}

redis() {
	inside redis-cli -p "$PORT" "$@" >/dev/null
}

# totals FIELD: the sums of that field, as JSON. The service's own is under "".
totals() {
	rows "group_by(.kind // .client // \"\") |
		map({key: (.[0] | .kind // .client // \"\"), value: map(.$1) | add}) | from_entries | tojson"
}

# totals_are FIELD OBJECT
totals_are() {
	jq -e ". == $2" <<<"$(totals "$1")" >/dev/null || fail "$1: $(totals "$1")"
}

has_counted() {
	rows_show "map(select(.kind // .client).requests) | add >= $1"
}

# counted TOTAL: ends the watch once the rows of --by hold that many requests.
counted() {
	wait_for has_counted "$1"
	stop_watch
}

# bats test_tags=guest-core
@test "kinds and clients are counted from the first request, and selected" {
	start_nginx
	start_watch --port "$PORT" --by kind --by client --route /users/:name --ignore /health
	fetch "$SITE/file?[1-5]" "$SITE/users/{ann,bob,cy}" "$SITE/health" "$SITE/orders/[1-2]"
	fetch --interface 127.0.0.2 --head "$SITE/file"
	counted 23
	totals_are requests '{"": 11, "GET /file": 5, "GET /users/:name": 3, "GET /health": 1,
		"GET /orders/*": 2, "HEAD /file": 1, "127.0.0.1": 10, "127.0.0.2": 1}'
}

@test "a kind has its own latency and errors, and a blocking command counts if selected" {
	start_redis
	start_watch --port "$PORT" --by kind
	local first=$WATCH
	WATCH_NAME=selecting start_watch --port "$PORT" --by kind --select 'BL*'
	redis -r 3 set key value
	redis -r 2 incr key
	redis blpop nothing 0.3
	counted 6
	totals_are requests '{"": 1, "SET": 3, "INCR": 2, "BLPOP": 1}'
	rows_show 'map(select(.kind == null and .requests > 0))[0].mean_us > 250000'
	WATCH=$first ROWS=$BATS_TEST_TMPDIR/watch.out
	counted 6
	totals_are requests '{"": 5, "SET": 3, "INCR": 2, "BLPOP": 1}'
	totals_are errors '{"": 2, "SET": 0, "INCR": 2, "BLPOP": 0}'
	rows_show 'map(select(.kind == "BLPOP"))[0] | .mean_us > 250000 and .max_us == .mean_us'
}

@test "--protocol decodes one protocol or none, port by port" {
	start_redis
	PORT=7001 start_redis
	PORT=7002 start_redis
	start_watch --port 7000 --port 7001 --port 7002 --by kind --protocol 7001=turns \
		--protocol http --protocol 7002=redis
	for PORT in 7000 7001 7002; do
		redis get key
	done
	counted 3
	[[ $(rows 'map(select(.kind)) | sort_by(.port) | map(.kind) | join(" ")') == '(turn) (turn) GET' ]]
}

# bats test_tags=no-sanitizer
@test "a scanner pushes out no route, keeps out no new one, and grows no map" {
	start_nginx
	start_watch --port "$PORT" --by kind --top 2048 --metrics "$METRICS_PORT"
	local bytes
	fetch "$SITE/before?[1-3]"
	wait_for has_counted 3
	bytes=$(map_bytes)
	fetch "$SITE/{a,b,c,d,e,f,g,h}[a-z][a-z]" "$SITE/before"
	wait_for has_counted 5412
	fetch "$SITE/after?[1-7]"
	((bytes > 0 && $(map_bytes) == bytes))
	counted 5419
	totals requests | jq -e '.[""] == 5419 and add == 2 * 5419 and
		.["GET /before"] == 4 and .["GET /after"] >= 4'
}

map_bytes() {
	bpftool -j map show | jq --argjson ids "[$(map_ids | paste -sd,)]" \
		'map(select(.id | IN($ids[])) | select(.name | test("part|account")).bytes_memlock) | add'
}

# In hex, every map that can be mapped. The table of connections is so only for its alignment.
dump_maps() {
	local id
	for id in $(map_ids); do
		bpftool -j map show id "$id" | jq -e '.flags >= 1024 and .name != "lc_buckets"' >/dev/null || continue
		bpftool -j map dump id "$id" | grep -o '"value":\["[^]]*' | tr -dc '0-9a-fx\n' | sed 's/0x//g'
	done
}

hex() {
	printf %s "$1" | od -An -tx1 | tr -d ' \n'
}

@test "no value, query, header, body or collapsed segment leaves the kernel" {
	start_nginx
	PORT=7001 start_redis
	start_watch --port 7000 --port 7001 --by kind --route '/users/:name/*' --verbose \
		--metrics "$METRICS_PORT" --record "$RECORDING"
	fetch -H 'Cookie: hush' -d hush "$SITE/file?hush=hush" "$SITE/users/hush/hush/hush" \
		"$SITE/mail/hush@hush" "$SITE/order/hush1234hush" "$SITE/page;hush=hush"
	fetch --request-target http://hush:hush@hush/page "$SITE"
	PORT=7001 redis set hush hush
	PORT=7001 redis auth hush hush
	wait_for has_counted 8
	scrape >"$BATS_TEST_TMPDIR/scraped"
	dump_maps >"$BATS_TEST_TMPDIR/maps"
	stop_watch
	grep -q "$(hex 'POST /order/*')" "$BATS_TEST_TMPDIR/maps"
	run -1 grep -c "$(hex hush)" "$BATS_TEST_TMPDIR/maps"
	for output in "$ROWS" "$RECORDING" "$BATS_TEST_TMPDIR/scraped"; do
		grep -qF 'POST /users/:name/*' "$output"
		run -1 grep -i hush "$output" "$MESSAGES"
	done
}

@test "a stranger's kind stays text in every output" {
	start_server
	local target format watches=()
	for format in table csv json; do
		WATCH_NAME=$format start_watch --port "$PORT" --by kind --format "$format" \
			--metrics "$((METRICS_PORT + ${#watches[@]}))"
		watches+=("$WATCH")
	done
	for target in '/a",b\"}' $'/\x9b2J\x7f' $'/\xe2\x80\xaex' $'/\xff\xc3' '/%n%s' '/(other)' '/é'; do
		fetch --request-target "$target" "$SITE"
	done
	wait_for has_counted 7
	wait_for scrapes_kinds 7
	scrape | promtool check metrics
	kill -TERM "${watches[@]}"
	wait "${watches[@]}"
	totals requests | jq -e 'length == 8 and .["GET /a\",b\\\"}"] == 1 and .["GET /é"] == 1'
	grep -qF '"GET /a"",b\""}"' "$BATS_TEST_TMPDIR/csv.out"
	for format in table csv json; do
		grep -qF '/%n%s' "$BATS_TEST_TMPDIR/$format.out"
		iconv -f UTF-8 -t UTF-8 "$BATS_TEST_TMPDIR/$format.out" >/dev/null
		LC_ALL=C run -1 grep -aP '[\x01-\x09\x0b\x0c\x0e-\x1f\x7f]|\xc2[\x80-\x9f]|\xe2\x80\xae' \
			"$BATS_TEST_TMPDIR/$format.out"
	done
}

scrapes_kinds() {
	(($(scrape | grep -o 'kind="GET.*}' | sort -u | wc -l) >= $1))
}

@test "--top sums the rest as (other), and IPv6 clients have their address" {
	start_server --host ::
	start_watch --port "$PORT" --by client --top 1 --interval 1h
	fetch "http://[::1]:$PORT/?sleep/1s" --globoff
	fetch --interface 127.0.0.2 "$SITE/?sleep/1us"
	fetch --interface 127.0.0.3 "$SITE/?sleep/1us"
	stop_watch
	totals_are requests '{"": 3, "::1": 1, "(other)": 2}'
}

@test "patterns that cannot work are wrong usage" {
	refuses() {
		run -2 inside "$LATCAST" watch --port 80 --count 1 --format json "${@:2}"
		[[ $output == *"$1"* ]] || fail "$output"
	}
	refuses "'123' is * in every kind" --select 'GET /users/123'
	refuses 'no query string' --ignore '/health?deep'
	refuses 'such as /users/:name/posts' --route users
	refuses 'names port 81' --protocol 81=http
	refuses 'names port 81' --select '81=GET *'
	refuses 'add --by' --top 5
	refuses 'kind or client' --by route
	# shellcheck disable=SC2046 # One word each.
	refuses 'at most 64' $(seq -f --ignore=A%g 65)
}

# shellcheck shell=bash disable=SC2154 # overload-scene sets the variables, and has the helpers.
# The scenes of overload-scene whose clients act as a real site's do: each visitor has an address of
# its own, gives up, tries again, or needs several connections.

VISITORS=(--source 127.64.0.1 --addresses 1000000)
SITE_CAPACITY=200    # of four workers that take 20 ms
WATCH_AFTER_SECONDS=5 # of a collapse

serve_pool_site() {
	serve 4 --service 20ms
	facts+="+ {capacity: $SITE_CAPACITY}"
}

# Thirty static files a second go beside the pages.
files() {
	has_files=yes
	"$@"
}

# Each connection that fails is tried twice more, as by a client library or an impatient person.
retrying() {
	page_client+=(--retries 2 --retry-after 100ms)
	"$@"
}

# These two start a web server, and name a static file of it.
site_wordpress() {
	start_wordpress "$PORT" "$@"
	static_file=$WORDPRESS_FILE
}

# About as fast as WordPress, but it sleeps. It too goes on with a page whose client has gone.
site_pool() {
	start_pool 7002 2 --service 80ms
	wake_on_time
	start_nginx_before "$PORT" 7002 "$@"
	wake_on_time
	static_file=/file
}

# collapse wordpress|pool TIMES THRESHOLD_MS|auto: the watch starts when every page times out.
# A gate cannot shorten the old backlog, so the phase that is judged begins once that has drained:
# the backlog of the time before the watch, of the 3 s that it may take to refuse, and of the 2 s
# for which a client waits.
collapse() {
	local capacity rate load drained_s
	if [[ $layout == tls ]]; then "site_$1" ssl; else "site_$1"; fi
	client+=(--protocol http)
	capacity=$(capacity_by 30)
	rate=$(jq -n "$2 * $capacity")
	drained_s=$(($2 * (WATCH_AFTER_SECONDS + 3 + 2)))
	[[ -z ${has_files:-} ]] || beside files --source 127.32.0.1 --addresses 1000000 --deadline 2s \
		--request "$static_file" --phase "30:$((drained_s + DURATION))s"
	facts+="+ {capacity: $capacity, load_began_at: $EPOCHREALTIME}"
	beside load "${VISITORS[@]}" "${page_client[@]}" --deadline 2s --phase "$rate:${drained_s}s" \
		--phase "$rate:${DURATION}s" --timeline "$WORK/timeline.csv" --timeline-step 100ms
	load=$SPAWNED
	sleep $WATCH_AFTER_SECONDS
	guard "$3"
	facts+="+ {watch_began_at: $EPOCHREALTIME}"
	wait "$load"
}

# visits CONNECTIONS GAP_MS TIMES: the load goes on until the visits that are judged have ended.
visits() {
	local rate lasts_ms=$(($1 * ($2 + 100) + 1000))
	rate=$(jq -n "$3 * $SITE_CAPACITY / $1")
	serve_pool_site
	guard 200
	offer "${VISITORS[@]}" "${page_client[@]}" --visit "$1" --visit-gap "$2ms" --deadline 2s \
		--phase "$rate:$((lasts_ms + 3000))ms" --phase "$rate:$((DURATION * 1000 + lasts_ms))ms" \
		--phase "$rate:${lasts_ms}ms"
}

# scrapers COUNT: together they ask for three times the capacity. The first 20 s are left to them
# for spending whatever allowance they have.
scrapers() {
	local people=$((SITE_CAPACITY / 2 / 5))
	serve_pool_site
	guard 200
	beside scrapers --source 127.32.0.1 --addresses "$1" --deadline 2s \
		--phase "$((3 * SITE_CAPACITY)):$((20 + DURATION + 2))s"
	offer "${VISITORS[@]}" --visit 5 --deadline 2s --phase $people:20s --phase "$people:${DURATION}s"
}

# bursts SIZE: about so many clients at once, every 3 s, on top of a quarter of the capacity.
bursts() {
	local phases=(--phase 50:5s)
	for _ in {1..8}; do
		phases+=(--phase "$(($1 * 100)):10ms" --phase 50:3s)
	done
	serve 4 --service 20ms
	guard auto
	offer "${VISITORS[@]}" --deadline 5s "${phases[@]}"
}

# At half its capacity the server stops for 0.5 s every 3 s, as for a garbage collection.
pauses() {
	serve 4 --service 20ms
	guard auto
	beside load "${VISITORS[@]}" --deadline 5s --phase 100:30s
	sleep 2.5
	for _ in {1..8}; do
		sleep 2.5
		kill -STOP "$SERVER"
		sleep 0.5
		kill -CONT "$SERVER"
	done
	wait "$SPAWNED"
}

# postgres TIMES THRESHOLD_MS: the server and the clients of overload-case.
postgres() {
	local capacity
	make_database "$WORK/database"
	start_postgres "$PORT" "$WORK/database"
	renice --priority -15 "$SPAWNED" >/dev/null || true
	client+=(--protocol postgres --request 'SELECT pg_advisory_xact_lock(1), pg_sleep(0.010)')
	capacity=$(measure_capacity 1 18 --port "$PORT" "${client[@]}")
	guard "$2"
	overload_by "$1" "$capacity" 4 --think 10ms --deadline "${DEADLINE_MS}ms"
}

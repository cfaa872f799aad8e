#!/usr/bin/env bats
# The load generator and the pool server, on which the benchmarks' figures rest.
# bats file_tags=quiet

load lib/common
load lib/gate

setup() {
	need_kernel
}

offer() {
	inside "$TOOLS/loadgen" --port 80 --deadline 30s "$@" >"$BATS_TEST_TMPDIR/load.out"
}

@test "arrivals follow the seed and each phase's rate, whatever the server does" {
	phases=(--phase 400:500ms --phase 0:100ms --phase 2000:500ms)
	offer "${phases[@]}"
	load_shows '.refused == .connections and .p99_us == null'
	jq -e '.phases | map(.connections) |
		.[0] > 150 and .[0] < 250 and .[1] == 0 and .[2] > 880 and .[2] < 1120' \
		"$BATS_TEST_TMPDIR/load.out"
	count=$(load_total .connections)
	start_pool --port 80
	offer "${phases[@]}" --requests 3
	load_shows ".completed == $count and .answered == 3 * $count"
	offer "${phases[@]}" --seed 2
	load_shows ".connections != $count"
}

@test "a request that is given up breaks its connection and counts in the percentiles" {
	start_pool --port 80
	offer --phase 100:200ms:park --deadline 1s
	load_shows '.connections > 0 and .broken == .connections and .p50_us >= 1000000'
}

@test "a server that hangs up midway breaks the connection" {
	start_pool --port 80
	offer --phase 100:200ms --request close --requests 2
	load_shows '.connections > 0 and .cut_off == .connections and .answered == .connections'
}

@test "the pool's service time changes while it runs, and the timeline adds up" {
	start_pool --port 80 --workers 1
	knock_gives answered=1 80 --request "set 30ms"
	offer --phase 100:200ms --timeline "$BATS_TEST_TMPDIR/timeline"
	load_shows '.answered > 0 and .last_reply_s >= 0.03 * .answered'
	[[ $(awk -F, 'NR > 1 { n += $4 } END { print n }' "$BATS_TEST_TMPDIR/timeline") == \
		$(load_total .answered) ]]
}

@test "a visit is whole, shed or cut off, and each connection is retried" {
	offer --phase 100:200ms --visit 3 --retries 2 --retry-after 1ms
	load_shows '.visits_shed > 0 and .refused == 3 * .visits_shed and .visits_whole == 0'
	start_pool --port 80
	offer --phase 100:200ms --phase 0:1m --visit 3 --visit-gap 1ms --retries 2
	load_shows '.visits_whole > 0 and .connections == 3 * .visits_whole and .whole_visit_goodput == .goodput'
	offer --phase 100:200ms --phase 0:1m --visit 3 --request close --requests 2 --retries 1
	load_shows '.visits_cut_off > 0 and .cut_off == 2 * .visits_cut_off and .goodput > 0 and .whole_visit_goodput == 0'
}

# start_web_server: Node answers in two chunks, and prints each client's address.
start_web_server() {
	spawn web node -e 'require("http").createServer((request, reply) => {
		console.log(request.socket.remoteAddress);
		reply.write("0\r\n\r\n");
		setTimeout(() => reply.end("the end"), 100);
	}).listen(80, "::")'
	wait_for listening 80
}

@test "visitors take turns at the addresses, and a chunked reply is read to its end" {
	start_web_server
	ip -n "$NS" route add local fd00::/32 dev lo
	offer --protocol http --phase 200:200ms --source 127.0.1.255 --addresses 2 --visit 2
	load_shows '.completed == .connections and .p50_us >= 90000'
	offer --protocol http --phase 200:200ms --host ::1 --source fd00::1 --addresses 2
	[[ $(LC_ALL=C sort -u "$BATS_TEST_TMPDIR/web.out" | xargs) == \
		'::ffff:127.0.1.255 ::ffff:127.0.2.0 fd00:0:0:1::1 fd00::1' ]]
}

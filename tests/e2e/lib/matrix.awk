# Judges tests/e2e/tls/matrix.bats: the clients' lines, and then latcast's. A count must be exact,
# and a mean between the server's work and the client's own. How close it comes to the latter, less
# the round trips, depends on the machine's load, and is only reported.
BEGIN { count = split(libraries, library); split("full resumed mutual", mode) }
NR == FNR { requests[$1] = $2; client_us[$1] = $3; resumed[$1] = $4; next }
{
	at = $1 - 6000; is_13 = int($1 / 3) % 2; connections = int(requests[$1] * 2 / 3 + 0.5)
	name = sprintf("%s server, %s client, TLS 1.%d, %s", library[int(at / 6 / count) + 1],
		library[int(at / 6) % count + 1], 2 + is_13, mode[$1 % 3 + 1])
	trips = 1 + (is_13 ? connections : 2 * connections - resumed[$1]) / requests[$1]
	ratio = $4 / (client_us[$1] - trips * trip_us)
	near += ratio > 0.9 && ratio < 1.1
	if (!cases++ || ratio < lowest) { lowest = ratio; lowest_name = name }
	resumes += resumed[$1] > 0
	if ($2 != requests[$1] || $3 || $4 < 39990 || $4 > client_us[$1]) {
		printf "%s, port %d: %d of %d, %d unanswered or lost, %d us of %d\n", name, $1, $2, requests[$1], $3,
			$4, client_us[$1] >"/dev/stderr"
		failed = 1
	}
}
END {
	printf "# %d of %d means within 10%% of the client's; the lowest %.2f (%s); %d cases resumed\n",
		near, cases, lowest, lowest_name, resumes
	exit failed || cases != 6 * count * count || resumes < 1.8 * count * count
}

# awk -f numbered.awk SERVER_LOG CLIENT_OUTPUT: holds what `numbered` was told against what ran.
# The log has a path a line.
FILENAME == ARGV[1] {
	if (split($1, parts, "/") == 3)
		runs[parts[3]]++
	next
}
$2 == 200 { ok++; wrong += runs[$1] != 1; next }
$2 == 503 { shed++; wrong += runs[$1] != 0 || $1 % 4; next }
{ errors++; wrong += runs[$1] > 1; kept_errors += $1 % 4 != 0 }
END {
	printf "{\"ok\": %d, \"shed\": %d, \"errors\": %d, \"kept_errors\": %d, \"wrong\": %d}\n",
		ok, shed, errors, kept_errors, wrong
}

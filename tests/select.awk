# Prints "TESTS FILE" for each bats file that has tests which `filters` select. A filter is as
# for bats --filter-tags; a space between two means "or". A mistyped tag would silently move a test
# to another tier, so it is an error.

BEGIN {
	split("guest guest-core guest-only no-guest long no-sanitizer quiet soak realtime", names)
	for (i in names)
		known[names[i]]
	alternatives = split(filters, filter)
}

function tags_of(line,    count, tag, i) {
	sub(/^[^=]*=/, "", line)
	gsub(/[ \t]/, "", line)
	count = split(line, tag, ",")
	for (i = 1; i <= count; i++)
		if (!(tag[i] in known)) {
			printf "%s:%d: unknown tag '%s'\n", FILENAME, FNR, tag[i] >"/dev/stderr"
			status = 1
		}
	return line
}

function satisfies(tags, conditions,    count, tag, i, negated) {
	count = split(conditions, tag, ",")
	for (i = 1; i <= count; i++) {
		negated = sub(/^!/, "", tag[i])
		if ((index("," tags ",", "," tag[i] ",") > 0) == negated)
			return 0
	}
	return 1
}

FNR == 1 { file_tags = test_tags = "" }
/^# bats file_tags=/ { file_tags = tags_of($0) }
/^# bats test_tags=/ { test_tags = tags_of($0) }

/^@test / {
	for (i = 1; i <= alternatives; i++)
		if (satisfies(file_tags "," test_tags, filter[i])) {
			tests[FILENAME]++
			break
		}
	test_tags = ""
}

END {
	for (file in tests)
		print tests[file], file
	exit status
}

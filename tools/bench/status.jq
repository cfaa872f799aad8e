# The rows of tools/bench/status, as two tables.
def most_delay_s: 3;
def least_calm_share: 0.99;

def right_statuses:
	if startswith("WordPress") then ["timing out"]
	else {
		"every reply a 5xx": ["failing"],
		"a locked table": ["hung", "slow"],
		"a stopped server": ["hung"]
	}[.] end;

def is_right: .status as $status | .scene | right_statuses | index([$status]) != null;
def is_calm: (.status // "ok") == "ok";
def verdict: if . then "met" else "MISSED" end;
def seconds: if . == infinite then "never" else "\(. * 10 | round / 10) s" end;

# Of one run: when the first row came from which on all are right.
def delay_s:
	(map(select(is_right | not).at_s) | max // 0) as $last_wrong |
	map(select(.at_s > $last_wrong).at_s) | min // infinite;

def outage_line:
	(group_by(.run) | map(delay_s) | sort) as $delays |
	($delays | map(select(. <= most_delay_s)) | length) as $in_time |
	"| \(.[0].scene) | \(.[0].scene | right_statuses | join(" or ")) | \($in_time) of \($runs) | " +
	"\($delays[$delays | length / 2 | floor] | seconds) | \($delays[-1] | seconds) | " +
	"\($in_time == $runs | verdict) |";

def count(status): map(select(.status == status)) | length;
def calm_line(name):
	"| \(name) | \(length) | \(count("ok")) | \(count(null)) | \(map(select(is_calm | not)) | length) |";

map(select(.scene | startswith("healthy"))) as $healthy |
(($healthy | map(select(is_calm)) | length) / ($healthy | length)) as $calm_share |
"| outage | right status | runs within \(most_delay_s) s | median | slowest | target |",
"|---|---|---|---|---|---|",
(map(select(.scene | startswith("healthy") | not)) | group_by(.scene)[] | outage_line),
"",
"| healthy server | rows | ok | null | other |",
"|---|---|---|---|---|",
($healthy | group_by(.scene)[] | calm_line(.[0].scene | ltrimstr("healthy: "))),
($healthy | calm_line("all")),
"",
"\($calm_share * 1000 | floor / 10)% of healthy rows are ok or null: " +
	"\($calm_share >= least_calm_share | verdict)."

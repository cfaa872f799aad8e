# The table of tools/bench/outlook, from an array of its rows. `at_s` is the end of a row's interval.

def of($case): map(select(.case | startswith($case)));
def runs: group_by([.case, .port]);
def places($count): pow(10; $count) as $scale | . * $scale | round / $scale;
def share(test): select(length > 0) | "\(map(select(test)) | length) of \(length) rows";
def warns: .saturates_in_s != null and .saturates_in_s <= 10;
def service_us: 1e6 * .workers / .true_capacity;

# Of the mean absolute error, over that of repeating the last mean.
def error_ratio:
	[runs[] | range(1; length) as $i | {before: .[$i - 1], mean: .[$i].mean_us} |
		select(.mean and .before.mean_us) |
		[(.before.outlook_us - .mean | fabs), (.before.mean_us - .mean | fabs)]] |
	select(length > 0) | (map(.[0]) | add) / (map(.[1]) | add) | places(2);

def lead_s:
	(map(select(.mean_us > 10 * service_us)) | first.at_s) as $slow_s |
	(map(select(warns)) | first.at_s) as $warned_s |
	if $slow_s and $warned_s then $slow_s - $warned_s | round else null end;

# A row that is mostly before the trouble is calm, and one that is mostly after it is not.
def troubled: map(select(.at_s > $calm_s + 0.5));
def calm: of("steady60") +
	(of("overload") + of("dependency") + of("stopped") | map(select(.at_s <= $calm_s)));

def figures: [
	["error at steady load", (of("steady") | error_ratio)],
	["error on the ramp", (of("ramp") | error_ratio)],
	["error with steps and outliers", (of("steps") | error_ratio)],
	["warned 4 s or more ahead", (of("ramp") | runs | select(length > 0) | map(lead_s) |
		"\(map(select(. >= 4)) | length) of \(length) runs (\(min) to \(max) s)")],
	["warnings at steady load", (of("steady") | share(warns))],
	["capacity within 15%, past 90% load", (of("ramp") | map(select(.at_s > 25)) |
		share((.capacity // 0) / .true_capacity - 1 | fabs <= 0.15))],
	["cause of an overload", (of("overload") | troubled | share(.cause == "load"))],
	["cause of a slow dependency", (of("dependency") | troubled | share(.cause == "own time"))],
	["cause of a stopped server", (of("stopped") | troubled | share(.cause == "hung"))],
	["no cause, up to 60% load", (calm | share(.cause == null))],
	["no cause, at 80% load", (of("steady80") | share(.cause == null))]
];

"| | pool | Redis |", "|---|---|---|",
(group_by(.server) | map(figures) | transpose[] | select(.[0][1] != null) |
	"| \(.[0][0]) | \(map(.[1] | tostring) | join(" | ")) |")

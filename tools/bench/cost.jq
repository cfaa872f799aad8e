# Turns the samples of tools/bench/cost into tables. A contender is compared with the run of the
# same round in which nothing was attached, which takes out the machine's slow drift.
include "markdown";

def quantile($q):
	sort | ((length - 1) * $q) as $at
	| .[$at | floor] + (.[$at | ceil] - .[$at | floor]) * ($at - ($at | floor));
def median: quantile(0.5);
def spread(show): "\(median | show) (\(quantile(0.25) | show) to \(quantile(0.75) | show))";
def judged($met): . + if $met then ", met" else ", **MISS**" end;

def cases: . as $all | reduce .[].case as $case ([]; . - [$case] + [$case])
	| .[] as $case | $all | map(select(.case == $case));
def samples($contender; $measure):
	map(select(.contender == $contender and .measure == $measure) | .value);
def pairs($contender; $measure): [samples($contender; $measure), samples("none"; $measure)]
	| if .[0] == [] then [] else transpose end;
# pingpong also times an exchange on a Unix socket, which passes no hook, as a yardstick of the
# machine's speed. Times are compared as multiples of it, and converted back at its median.
def added_ns($contender):
	([samples("none"; "ns", "relative")] | transpose | map(.[0] / .[1]) | median) as $yardstick_ns
	| pairs($contender; "relative") | map((.[0] - .[1]) * $yardstick_ns);
def added_cell($contender): added_ns($contender) | if . == [] then "-" else spread(fixed(0)) end;

# The standard error of a median, estimated from the quartiles as for a normal distribution.
def standard_error: 0.93 * (quantile(0.75) - quantile(0.25)) / (length | sqrt);
def relative_error: standard_error / median;

def ratio_cell($contender; $other; $target):
	[added_ns($contender, $other) | select(. != [])]
	| if length < 2 then "-"
	  elif (map(median) | min) <= 0 then "lost in noise"
	  else ((.[0] | median) / (.[1] | median)) as $ratio
		| ($ratio * (map(relative_error | . * .) | add | sqrt)) as $error
		| "\($ratio | fixed(2)) +- \($error | fixed(2))"
		| if $target then . + " (at most \($target))" | judged($ratio <= $target) else . end
	  end;

# The two builds are subtracted round by round. The target is that a request costs no more than in
# the baseline, and it is missed if the difference is over two standard errors.
def difference_cells($contender; $baseline):
	[added_ns($contender, $baseline)] | transpose | map(.[0] - .[1])
	| "\(median | fixed(0)) +- \(standard_error | fixed(0))",
	  if length < 10 then "too few rounds"
	  elif median > 2 * standard_error then "higher, **MISS**"
	  elif median < -2 * standard_error then "lower, met"
	  else "within the noise, met" end;

def compare_table:
	"Nanoseconds added to a request: median (quartiles). The difference has its standard error.\n",
	(["traffic", "nothing attached", "baseline", "this build", "difference", "verdict"] | heading),
	(. as $all | (
		["unwatched port", "unwatched port", "latcast", "baseline"],
		["unknown protocol", "unknown protocol", "latcast", "baseline"],
		["HTTP", "HTTP", "latcast", "baseline"],
		["HTTP with kinds", "HTTP", "kinds", "baseline-kinds"]
	) | . as [$title, $case, $contender, $baseline]
		| $all | map(select(.case == $case)) | select(samples($baseline; "ns") != [])
		| [$title, (samples("none"; "ns") | median | fixed(0)), added_cell($baseline, $contender),
			difference_cells($contender; $baseline)] | row);

# Each is [traffic, contender, what it is compared with, the highest ratio allowed].
def request_targets:
	["unwatched port", "latcast", "floor", 1.15],
	["HTTP", "latcast", "bpftrace", 0.75],
	["HTTP", "kinds", "bpftrace", 1],
	if $ENV.BASELINE_DECODES == "yes" then
		["unwatched port", "latcast", "baseline", 1],
		["unknown protocol", "latcast", "baseline", 1],
		["HTTP", "latcast", "baseline", 1]
	elif $ENV.BASELINE_DECODES == "no" then
		["unknown protocol", "latcast", "baseline", 1],
		["unknown protocol", "turns", "baseline", 0.8],
		["HTTP", "turns", "baseline", 0.8]
	else empty end;

def requests_table:
	("floor latcast kinds turns baseline bpftrace" / " ") as $contenders
	| "Nanoseconds added to a request: median (quartiles).\n",
	(["traffic", "nothing attached"] + $contenders | heading),
	(cases | [.[0].case, (samples("none"; "ns") | spread(fixed(0))), added_cell($contenders[])]
		| row),
	"\nRatios, with their standard errors.\n",
	(["traffic", "of", "to", "ratio"] | heading),
	(. as $all | request_targets | . as [$case, $contender, $other, $target]
		| .[3] = ($all | map(select(.case == $case)) | ratio_cell($contender; $other; $target))
		| row);

def connections_table:
	"Nanoseconds a new connection: median (quartiles).\n",
	(["connection with", "nothing attached", "floor adds", "latcast adds", "baseline adds"] | heading),
	(cases | [.[0].case, (samples("none"; "ns") | spread(fixed(0))),
		added_cell("floor", "latcast", "baseline")] | row);

def losses($contender): pairs($contender; "rate") | map(1 - .[0] / .[1]);

def servers_table:
	"Throughput at saturation: median (quartiles). Noise is the distance between the quartiles",
	"with nothing attached.\n",
	(["server", "requests a second", "noise", "floor loses", "latcast loses", "bpftrace loses",
	  "under 3% or the noise"] | heading),
	(cases | (samples("none"; "rate") | (quantile(0.75) - quantile(0.25)) / median) as $noise | [
		.[0].case,
		(samples("none"; "rate") | median | fixed(0)),
		($noise | percent(1)),
		(losses("floor", "latcast", "bpftrace") | if . == [] then "-" else spread(percent(1)) end),
		(losses("latcast") | if . == [] then "-"
			elif median < ([0.03, $noise] | max) then "met" else "**MISS**" end)
	] | row);

def tls_table:
	"Nanoseconds an HTTPS request to nginx: median (quartiles).\n",
	(["nothing attached", "latcast adds", "with --inside-tls"] | heading),
	([samples("none"; "ns"), (pairs("latcast", "inside"; "ns") | map(.[0] - .[1])) | spread(fixed(0))]
		| row);

def programs_table:
	"By the kernel's statistics, whose own clock readings are in the time.\n",
	(["program", "verified instructions", "runs", "ns a run"] | heading),
	(cases | [.[0].case, samples("latcast"; "verified", "runs", "run_ns")[0]]
		| .[3] = (if .[2] > 0 then .[3] / .[2] | fixed(0) else "-" end) | map(tostring) | row);

def scale_table:
	def bounded($measure; $unit; $digits; $limit):
		(samples("latcast"; $measure) | median / $unit) as $value
		| $value | fixed($digits) | judged($value < $limit);
	"Medians; quartiles in brackets.\n",
	(["services x connections", "ns added a request", "loader, % of a core (under 0.5)",
	  "RSS, MB (under 10)", "maps, MB", "start-up, ms (under 1000)"] | heading),
	(cases | [
		.[0].case,
		added_cell("latcast"),
		bounded("cpu_ppm"; 1e4; 2; 0.5),
		bounded("rss_kb"; 1e6 / 1024; 1; 10),
		(samples("latcast"; "map_kb") | median * 1024 / 1e6 | fixed(1)),
		bounded("start_us"; 1000; 0; 1000)
	] | row);

def memory_table:
	"One service, each of whose connections has made a request.\n",
	(["contender, connections", "RSS, MB", "maps, MB", "together", "start-up, ms"] | heading),
	(cases | (map({(.measure): .value}) | add) as $of
		| (if .[0].case | endswith(" 10") then 15 else 40 end) as $limit
		| [$of.rss_kb, $of.map_kb, $of.rss_kb + $of.map_kb | . * 1024 / 1e6] as $mb
		| [.[0].case, ($mb[0, 1] | fixed(1)),
			("\($mb[2] | fixed(1)) (under \($limit))" | judged($mb[2] < $limit)),
			($of.start_us / 1000 | fixed(0))] | row);

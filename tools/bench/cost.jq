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
# Times are compared as multiples of pingpong's yardstick, and given at its median speed.
def added_ns($contender):
	([samples("none"; "ns", "relative")] | transpose | map(.[0] / .[1]) | median) as $yardstick_ns
	| pairs($contender; "relative") | map((.[0] - .[1]) * $yardstick_ns);
def added_cell($contender): added_ns($contender) | if . == [] then "-" else spread(fixed(0)) end;

# The standard error of a median, as a part of it, if the samples were normal.
def relative_error: 0.93 * (quantile(0.75) - quantile(0.25)) / (length | sqrt) / median;

def ratio_cell($contender; $other; $target):
	[added_ns($contender, $other) | select(. != [])]
	| if length < 2 then "-"
	  elif (map(median) | min) <= 0 then "lost in noise"
	  else ((.[0] | median) / (.[1] | median)) as $ratio
		| ($ratio * (map(relative_error | . * .) | add | sqrt)) as $error
		| "\($ratio | fixed(2)) +- \($error | fixed(2))"
		| if $target then . + " (at most \($target))" | judged($ratio <= $target) else . end
	  end;

def requests_table:
	("floor latcast kinds turns earlier bpftrace" / " ") as $contenders
	| "Nanoseconds added to a request: median (quartiles).\n",
	(["traffic", "nothing attached"] + $contenders | heading),
	(cases | [.[0].case, (samples("none"; "ns") | spread(fixed(0))), added_cell($contenders[])]
		| row),
	"\nRatios, with their standard errors.\n",
	(["traffic", "of", "to", "ratio"] | heading),
	(. as $all | (
		["unwatched port", "latcast", "floor", 1.15],
		["no protocol", "latcast", "earlier", 1],
		["no protocol", "turns", "earlier", 0.8],
		["HTTP", "turns", "earlier", 0.8],
		["HTTP", "latcast", "bpftrace", 0.75],
		["HTTP", "kinds", "bpftrace", 1]
	) | . as [$case, $contender, $other, $target]
		| .[3] = ($all | map(select(.case == $case)) | ratio_cell($contender; $other; $target))
		| row);

def connections_table:
	"Nanoseconds a new connection: median (quartiles).\n",
	(["connection with", "nothing attached", "floor adds", "latcast adds", "earlier adds"] | heading),
	(cases | [.[0].case, (samples("none"; "ns") | spread(fixed(0))),
		added_cell("floor", "latcast", "earlier")] | row);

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

# Turns the runs of overload-case into figures, judges them and lays them out.
include "markdown";

def ms: if . == null then "-" else . * 1000 | fixed(0) + " ms" end;

# The phase that counts: the overload, or its second half where the service time triples.
def figures:
	(.load == "triple") as $tripled
	| .phases[if $tripled then 2 else 1 end] as $phase
	| . + {
		overloaded: ($tripled or (.load | tonumber) > 1),
		slowdown: (if $tripled then 3 else 1 end),
		share: ($phase.goodput / if $tripled then .tripled else .usual end),
		p99_ms: (($phase.p99_us // infinite) / 1000),
		settled_p99_ms: (($phase.p99_after_onset_us // infinite) / 1000),
		broken: ($phase.broken / ([$phase.admitted, 1] | max)),
		refused: (($phase.refused + $phase.turned_away) / ([$phase.connections, 1] | max)),
		refused_ever: (.total.refused + .total.turned_away),
		first: (.phases[1] | if .first_refusal_s then .first_refusal_s - .start_s else null end),
		last: (.total.last_refusal_s as $last
			| if $last then [$last - $phase.end_s, 0] | max else null end)
	};

def p99_misses($threshold_ms):
	if .settled_p99_ms > 1.25 * $threshold_ms then "p99"
	else select(.p99_ms > 1.5 * $threshold_ms) | "p99 (onset)" end;

def judged: if . == [] then "met" else "**MISS** " + join(", ") end;

def misses($threshold):
	if .overloaded then
		(select(.share < 0.95) | "capacity"),
		p99_misses($threshold * .service_ms),
		(select(.broken >= 0.01) | "broken")
	else
		select(.refused_ever > 0) | "refused"
	end;

# Fewest misses, then most capacity to the nearest 2%, then the lowest p99.
def best_maxconn:
	map(figures)
	| min_by([([misses(env.REFERENCE | tonumber)] | length), -(.share * 50 | round), .p99_ms])
	| .setting;

def is_policy: .contender | IN("flag", "limit", "codel", "gradient");

def verdict:
	(if is_policy then .setting
	 else env.REFERENCE | tonumber end) as $threshold
	# After a slowdown, quick requests from before it are still being answered.
	| if .share > 1.05 and .slowdown == 1 then "void: capacity was misread"
	  else [misses($threshold)] | judged
	  end;

def contender_name:
	if .contender == "none" then "no gate"
	elif is_policy then
		"`\(.contender)` \(.setting * .service_ms) ms"
	else "HAProxy maxconn \(.setting)"
	end;

def capacity_table:
	(["server", "service time", "at once", "requests a connection", "capacity",
	  "capacity at triple the time"] | heading),
	(.[] | [.server, "\(.service_ms) ms", "\(.workers)", "\(.requests)",
		(.usual, .tripled | fixed(0) + "/s")] | row);

def latency:
	if isinfinite then "-"
	elif . >= (env.DEADLINE_MS | tonumber) then "over \(env.DEADLINE_MS) ms"
	else . / 1000 | ms end;

def run_table:
	(["server", "load", "contender", "of capacity", "p99", "p99 after 2 s", "broken", "refused",
	  "first refusal", "last refusal", "lag", "targets"] | heading),
	(.[] | figures | [
		.server,
		if .load == "triple" then "2x, then time tripled" else .load + "x" end,
		contender_name,
		(.share | percent(0)),
		(.p99_ms, .settled_p99_ms | latency),
		(.broken, .refused | percent(1)),
		(.first, .last, (.total.max_lag_us // 0) / 1e6 | ms),
		verdict
	] | row);

# What follows is for overload-scene.

# From the first client that gives up while latcast watches, to the first SYN that is reset.
def reaction_s:
	(.watch_began_at - .load_began_at) as $watch_s
	| [.timeline | split("\n")[1:][] | select(. != "") | split(",")
	   | {time_s: .[0], late: .[7], syns_reset: .[8]} | map_values(tonumber)]
	| (map(select(.time_s > $watch_s and .late > 0))[0].time_s // $watch_s) as $gave_up_s
	| [(map(select(.syns_reset > 0))[0].time_s // infinite) - $gave_up_s, 0] | max;

def share_of($all): . / ([$all, 1] | max);

# The gate's own count covers every kind of client.
def scene_figures:
	(.phases[.phase] // {}) as $phase
	| (.group | IN("healthy", "slow", "transient")) as $whole
	| . + {
		connections: (if $whole then .gate.refused_total + .gate.admitted_total
			      else $phase.connections end),
		refusals: (if $whole then .gate.refused_total else $phase.refused + $phase.turned_away end),
		share: (if .capacity then $phase.goodput / .capacity else null end),
		p99_ms: (($phase.p99_us // infinite) / 1000),
		settled_p99_ms: (($phase.p99_after_onset_us // infinite) / 1000),
		broken: (($phase.broken // 0) / ([$phase.admitted, 1] | max)),
		reopened_s: (if .group == "hung" then [(.total.last_refusal_s // 0) - $phase.end_s, 0] | max
			     else null end)
	}
	| if .group == "scrapers" then
		.refusals = $phase.visits_shed + $phase.visits_cut_off
		| .connections = .refusals + $phase.visits_whole
		| .share = null
	  elif .group == "visits" then
		.share = $phase.whole_visit_goodput / .capacity
		| .broken = ($phase.visits_cut_off | share_of($phase.visits_cut_off + $phase.visits_whole))
	  elif .group == "collapse" then .reaction_s = reaction_s
	  else . end
	| .refused = .refusals / ([.connections, 1] | max);

def scene_misses:
	(select(.connections == 0) | "no clients"),
	if .group | IN("healthy", "transient") then select(.refusals > 0) | "refused"
	elif .group == "slow" then select(.refused > .most_refused) | "refused"
	elif .group == "first" then select(.refused >= 0.01) | "refused"
	elif .group == "hung" then
		(select(.refused < 0.8) | "refused"), (select(.reopened_s > 2) | "reopening")
	elif .group == "overload" then
		(select(.share < 0.95) | "capacity"), p99_misses(.threshold_ms),
		(select(.broken >= 0.01) | "broken")
	elif .group == "collapse" then
		(select(.reaction_s > 3) | "reaction"), (select(.share < 0.9) | "capacity")
	elif .group == "visits" then
		(select(.share < 0.9) | "capacity"), (select(.broken >= 0.02) | "cut off")
	elif .group == "scrapers" then select(.refused >= 0.03) | "refused"
	elif .group == "database" then
		(select(.phases[.phase].admitted == 0) | "none admitted"),
		(select(.broken >= 0.01) | "broken")
	elif .group == "auto" then
		(select(.share < 0.95) | "capacity"),
		(select(.settled_p99_ms > 8 * .unloaded_ms) | "p99")
	else select(.share < 0.9) | "capacity"
	end;

def scenes_missed: map(select([scene_figures | scene_misses] != [])) | length;

def scene_table:
	(["kind", "case", "seed", "T", "refused", "of capacity", "p99", "p99 after the onset",
	  "broken", "refusing after", "open again", "lag", "targets"] | heading),
	(.[] | scene_figures | [
		.group, .name, "\(.seed)",
		(if .threshold_ms then "\(.threshold_ms) ms" else "auto" end),
		"\(.refusals) of \(.connections)",
		if .share then
			(.share | percent(0)), (.p99_ms, .settled_p99_ms | if isinfinite then "-" else "\(fixed(0)) ms" end),
			(.broken | percent(1))
		else "-", "-", "-", "-" end,
		(.reaction_s | if . and isinfinite then "never" else ms end),
		(.reopened_s, (.total.max_lag_us | if . then . / 1e6 else . end) | ms),
		([scene_misses] | judged)
	] | row);

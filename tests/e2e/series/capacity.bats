#!/usr/bin/env bats
# `latcast capacity`. tests/unit/test_growth.c and test_knee.c try its statistics on many seeds.

load ../lib/common
load ../lib/series

CONVERGING='1000 - (100 - day) * (2 + 6 * uniform())'

@test "quantiles built to meet on day 100 give about day 100" {
	hourly 70 "$CONVERGING" >in
	json_shows '.[0] | (.lines | map(.quantile)) == [5, 10, 25, 50, 75, 90, 95]
		and (.lines[3] | (.at_start | near(500; 20)) and (.per_day | near(5; 0.4)))
		and (.saturation | (.median | (fromdate - 1704067200) / 86400 | near(100; 5))
			and .earliest <= .median and .median <= .latest)
		and .verdict == "constrained" and .knee == null' capacity in
	says 'Saturation is expected around 2024-04-' capacity in
	says 'and beyond the horizon' capacity --horizon 7d in
}

@test "stationary and diverging data give no date" {
	hourly 60 '500 + 100 * uniform()' >in
	json_shows '.[0] | .saturation == null and .limit_reached == null
		and .verdict == "unconstrained"' capacity --limit 900 in
	hourly 60 '(500 + 5 * day) * (1 + uniform())' >in
	json_shows '.[0] | .saturation == null and .verdict == "unconstrained"' capacity in
	says 'No saturation date' capacity in
}

@test "the skew, the inferred quartile and the fence, and when the fence reaches --limit" {
	# Every day's quartiles are 100, 110 and 140 above the trend: a skew of 0.5, a fence at 200.
	hourly 60 '2 * day + (i % 3 == 0 ? 100 : i % 3 == 1 ? 110 : 140)' >in
	json_shows '.[0] | (.skew | near(0.5; 0.02)) and (.inferred_q3.at_start | near(140; 2))
		and (.inferred_fence | (.at_start | near(200; 5)) and (.per_day | near(2; 0.001)))
		and (.limit_reached | (fromdate - 1704067200) / 86400 | near(100; 3))' \
		capacity --limit 400 in
	says 'is already above 250' capacity --limit 250 in
	says 'The load is still below 300, with recent peaks (p90) at 25' capacity --limit 300 in
}

@test "peaks that are pressed down make it constrained, and then congested" {
	local high='i % 3 == 0 ? 100 : i % 3 == 1 ? 200 : 300 - day * 1.2'
	hourly 20 "3 * day + uniform() + ($high)" >in
	json_shows '.[0].verdict == "constrained"' capacity in
	hourly 80 "3 * day + uniform() + ($high)" >in
	json_shows '.[0].verdict == "congested"' capacity in
}

@test "load that grows into a ceiling is congested, and the answer names the ceiling" {
	hourly 28 '((v = 800 + 9 * day + 300 * sin(6.2832 * day) + 60 * uniform()) > 1250 ? 1250 : v)' >in
	json_shows '.[0] | .verdict == "congested" and .basis == "ceiling" and .shift == null
		and .ceiling.level == 1250 and (.ceiling.share | near(0.28; 0.06))' capacity in
	says 'cut off at a ceiling near 1250' capacity --limit 2000 in
}

@test "a host that is pinned of late is congested, and has passed its limit" {
	hourly 14 'i < 300 ? 20 + 8 * uniform() : 99 + uniform()' >in
	json_shows '.[0] | .verdict == "congested" and (.ceiling.level | near(99.5; 0.3))
		and .limit_reached == "2024-01-13T12:00:00Z"' capacity --limit 90 in
	says 'already above 90' capacity --limit 90 in
}

@test "a load that is above --limit leads the answer, and is not unconstrained" {
	hourly 14 '89 + 4 * (uniform() + uniform() + uniform())' >in
	json_shows '.[0] | .verdict == "constrained" and .basis == "limit"' capacity --limit 90 in
	[[ $("$LATCAST" capacity --limit 90 in) == 'The limit is passed: the load is already above 90,'* ]]
	json_shows '.[0].verdict == "unconstrained"' capacity --limit 120 in
}

@test "a change of shape is no constraint while the peaks grow as fast as the rest" {
	hourly 120 '(1 + day / 300) * (i % 3 == 0 ? 100 : i % 3 == 1 ? 150 : 200 - day / 30) + uniform()' >in
	json_shows '.[0] | .verdict == "unconstrained" and .basis == "free peaks"' capacity in
}

@test "a step down or up is told as one, and is no alarm" {
	hourly 16 'i < 300 ? 60 + 3 * uniform() : 1 + 0.2 * uniform()' >in
	json_shows '.[0] | .verdict == "unconstrained" and .saturation == null and .limit_reached == null
		and .shift.time == "2024-01-13T12:00:00Z" and (.shift.after | near(1.1; 0.1))' \
		capacity --limit 90 in
	hourly 16 '(i < 340 ? 10 : 30) * (1 + 0.2 * uniform())' >in
	json_shows '.[0] | .verdict == null and .basis == "level shift"' capacity in
	says 'too short to tell' capacity in
}

@test "a recording gives the workload, the knee and a threshold" {
	recording 95 'rate = 10 * (i + 1); mean = 500 + 400000 / (1000 - rate)' >in
	json_shows '.[0] | (.workload.peak | near(8.075; 0.001)) and (.knee |
		(.capacity | near(1000; 5)) and (.floor_us | near(500; 10)) and .shed_above == "8.50ms")' \
		capacity in
	says '--shed-above 8.50ms' capacity in
	says 'constrained. The upper quartile reaches the knee' capacity in
}

@test "a recording that never nears a knee is told so" {
	recording 95 'rate = 4 * (i + 1); mean = 500 + 400000 / (1000 - rate) + 50 * uniform()' >in
	json_shows '.[0] | .knee == null and .workload.peak > 0' capacity in
	says 'the data never nears one' capacity in
}

@test "rows without times need --step" {
	hourly 70 "$CONVERGING" >timed
	cut -d, -f2 timed >bare
	refuses 1 '--step' capacity bare
	cmp <("$LATCAST" capacity --step 1h --start 2024-01-01 bare) <("$LATCAST" capacity timed)
}

@test "what cannot be analysed is refused with the reason" {
	hourly 30 7 >in
	refuses 1 'constant at 7' capacity in
	hourly 30 'uniform()' >in
	refuses 1 'give a --bucket' capacity --bucket 20d in
	refuses 1 'longer --baseline' capacity --baseline 1h in
	refuses 1 '--chart knee needs' capacity --chart knee in
	head -n 10 in >short
	refuses 1 'too few rows' capacity short
}

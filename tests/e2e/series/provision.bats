#!/usr/bin/env bats
# `latcast provision`. tests/unit/test_envelope.c has each rule on its own.

load ../lib/common
load ../lib/series

# With no coefficients the exact forecast is the last value; this sigma puts the curves 10 from it.
WALK=(--arima '0,0,0,14.826022185' --train 3 --max 100 --quantum 10% --hold 2)

@test "a small case, worked out by hand" {
	printf '%s\n' 45 45 45 55 55 25 25 25 25 >in
	json_shows 'map(.exact) == [45, 55, 55, 25, 25, 25] and all(.time == null)
		and map(.hop | round) == [45, 65, 65, 25, 15, 25]
		and map(.provisioned) == [50, 70, 70, 30, 20, 30]' \
		provision "${WALK[@]}" --steps --scheme ibp in
	json_shows 'map(.provisioned) == [50, 70, 70, 30, 30, 30]' \
		provision "${WALK[@]}" --steps --scheme sbp in
	json_shows 'map(.provisioned) == [50, 70, 70, 70, 70, 30]' \
		provision "${WALK[@]}" --steps --scheme sbpl in
	json_shows '.[0] | (.exact_rmse | near(1000 / 6 | sqrt; 1e-9)) and .chosen == "sbp"
		and (.exact_under | near(1 / 6; 1e-9)) and (.hop_under | near(2 / 6; 1e-9))
		and (.schemes[:3] | map([.scheme, .cost])) == [["ibp", 170], ["sbp", 125], ["sbpl", 205]]' \
		provision "${WALK[@]}" in
}

@test "the fit forecasts a daily cycle better than the last value does" {
	hourly 30 '1000 + 500 * sin(6.2832 * day) + 20 * uniform()' >in
	json_shows '.[0].exact_rmse > 85' provision --arima 0,0,0,1 in
	json_shows '.[0] | .exact_rmse < 25 and .samples == 624 and (.max | near(1.25 * 1520; 5))
		and (.schemes | .[0].changes > .[1].changes and .[2].under <= .[0].under)' provision in
}

@test "noise about a level is forecast nearly as well as can be, even from an odd first value" {
	hourly 100 'i ? 100 * uniform() : 140' >in
	json_shows '.[0] | .arima.theta > 0.9 and (.exact_rmse | near(28.9; 1.5))' provision in
}

@test "--steps gives each sample after training its time, and whole quanta up to --max" {
	hourly 10 '1000 + 500 * sin(6.2832 * day) + 20 * uniform()' >in
	json_shows 'length == 144 and .[0].time == "2024-01-05T00:00:00Z"
		and all(.provisioned % 35 == 0) and (map(.provisioned) | max) == 1400' \
		provision --steps --max 1400 --quantum 2.5% in
}

@test "the adaptive scheme finds the daily cycle, says so and costs least" {
	hourly 30 '1000 + (i % 24 == 9 ? 700 : 0) + 20 * uniform()' >in
	json_shows '.[0] | .chosen == "adaptive" and .cycle_samples == 24
		and .schemes[3].cost < 0.3 * (.schemes[:3] | map(.cost) | min)' provision in
	says 'a cycle of 24 samples' provision in
}

@test "one spike sets neither the quantum nor the answer" {
	hourly 15 'i == 170 ? 30000 : 100 + 10 * uniform()' >in
	json_shows '.[0] | .chosen == "adaptive" and (.schemes[3].next | near(109; 4))' provision in
}

@test "the adaptive scheme keeps to --max and --quantum where they are given" {
	hourly 10 '1000 + 500 * sin(6.2832 * day) + 20 * uniform()' >in
	json_shows '(map(.provisioned) | max) == 1400 and any(.provisioned % 28 != 0)' \
		provision --scheme adaptive --steps --max 1400 in
	json_shows 'all(.provisioned % 100 == 0)' \
		provision --scheme adaptive --steps --max 2000 --quantum 5% in
}

@test "the adaptive scheme needs no model, so the load may start with zeros" {
	generate 400 'print (i < 150 ? 0 : 50 + i % 3)' >in
	json_shows '.[0].schemes[3] | (.next | near(52; 2)) and all(.[]; . != null)' \
		provision --scheme adaptive in
}

@test "what cannot be provisioned is refused with the reason" {
	seq 96 >in
	refuses 1 'too few rows' provision in
	generate 200 'print 7' >in
	refuses 1 'the series is constant' provision in
	generate 200 'print (i < 100 ? 7 : i)' >in
	refuses 1 'give a longer --train' provision in
	seq -5 200 >in
	refuses 1 'cannot be negative' provision in
	refuses 2 '--arima takes' provision --arima 1,0,0 in
	refuses 2 '--limits takes' provision --limits 100% in
	refuses 2 '--quantum takes' provision --quantum 2 in
}

# The cost a row, on the second half of a `time,value` table, of the better of two simple rules: the
# last value, and Holt-Winters with no cycle, a daily or a weekly one, fitted to the first half. Each
# gets the fixed margin that is best in hindsight. Needs gawk, and step_s and penalty.
BEGIN { FS = "," }
{ z[rows++] = $2 }

# Fills `errors` from row `half` on, and returns the sum of squares before it.
function holt_winters(period, alpha, beta, gamma, end,    t, level, trend, season, error, squares) {
	for (t = 0; t < period; t++)
		season[t] = start[t]
	level = z[0] - season[0]
	for (t = 1; t < end; t++) {
		error = z[t] - level - trend - season[t % period]
		level += trend + alpha * error
		trend += alpha * beta * error
		season[t % period] += gamma * (1 - alpha) * error
		if (t < half)
			squares += error * error
		else
			errors[t] = error
	}
	return squares
}

# The first half's mean cycle, about each cycle's own mean.
function start_season(period,    cycles, c, t, mean) {
	delete start
	cycles = int(half / period)
	for (c = 0; c < cycles; c++) {
		mean = 0
		for (t = 0; t < period; t++)
			mean += z[c * period + t] / period
		for (t = 0; t < period; t++)
			start[t] += (z[c * period + t] - mean) / cycles
	}
}

function cost(    sorted, count, margin, i, sum) {
	count = asort(errors, sorted)
	margin = sorted[int(count * penalty / (1 + penalty)) + 1]
	for (i = 1; i <= count; i++)
		sum += sorted[i] > margin ? penalty * (sorted[i] - margin) : margin - sorted[i]
	return sum / count
}

function fitted_cost(period,    alphas, betas, gammas, a, b, g, squares, least, best) {
	split("0.01 0.03 0.1 0.2 0.35 0.5 0.7 0.85 1", alphas, " ")
	split("0 0.1 0.5", betas, " ")
	split(period > 1 ? "0 0.1 0.4 1" : "0", gammas, " ")
	start_season(period)
	for (a in alphas)
		for (b in betas)
			for (g in gammas) {
				squares = holt_winters(period, alphas[a], betas[b], gammas[g], half)
				if (least == "" || squares < least) {
					least = squares
					best["alpha"] = alphas[a]
					best["beta"] = betas[b]
					best["gamma"] = gammas[g]
				}
			}
	holt_winters(period, best["alpha"], best["beta"], best["gamma"], rows)
	return cost()
}

END {
	half = int(rows / 2)
	holt_winters(1, 1, 0, 0, rows)
	cheapest = cost()
	split(1 " " int(86400 / step_s + 0.5) " " int(7 * 86400 / step_s + 0.5), periods, " ")
	for (p in periods)
		if (periods[p] >= 1 && 2 * periods[p] <= half && (rival = fitted_cost(periods[p])) < cheapest)
			cheapest = rival
	printf "%.10g\n", cheapest
}

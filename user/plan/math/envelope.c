#include "plan/math/envelope.h"

#include <math.h>

/* Lets a forecast of exactly three quanta stay three, though 0.3 / 0.1 is not 3 in binary. */
#define ROUNDING 1e-9

enum curve {
	CURVE_LOWER = -1,
	CURVE_EXACT,
	CURVE_UPPER,
};

double normal_deviate(double share)
{
	double low = 0, high = 10;

	for (int i = 0; i < 60; i++) {
		double middle = (low + high) / 2;

		if (erf(middle / M_SQRT2) < share)
			low = middle;
		else
			high = middle;
	}
	return low;
}

static enum curve next_curve(const struct envelope_rules *rules, enum curve curve, double exact,
                             double error)
{
	if (curve == CURVE_LOWER)
		return CURVE_EXACT;
	if (error > rules->up && exact + rules->spread < rules->max)
		return CURVE_UPPER;
	if (error < -rules->down)
		return curve == CURVE_EXACT && exact - rules->spread >= 0 ? CURVE_LOWER
		                                                          : CURVE_EXACT;
	return curve;
}

void envelope_hop(const struct envelope_rules *rules, const double *observed, const double *exact,
                  size_t first, size_t count, double *hop)
{
	double earlier_error = observed[first - 2] - exact[first - 2];
	double last_error = observed[first - 1] - exact[first - 1];
	enum curve curve = CURVE_EXACT;

	for (size_t t = first; t <= count; t++) {
		curve = next_curve(rules, curve, exact[t], (earlier_error + last_error) / 2);
		hop[t] = exact[t] + curve * rules->spread;
		earlier_error = last_error;
		if (t < count)
			last_error = observed[t] - hop[t];
	}
}

double envelope_need(const struct envelope_rules *rules, double forecast)
{
	double quanta = fmax(ceil(forecast / rules->quantum - ROUNDING), 1);
	double need = quanta * rules->quantum;

	return need > rules->max * (1 - ROUNDING) ? rules->max : need;
}

void envelope_provision(const struct envelope_rules *rules, enum scheme scheme, const double *hop,
                        size_t count, double *provisioned)
{
	double level = 0, period_peak = 0;
	uint64_t age = 0;

	for (size_t t = 0; t < count; t++) {
		double need = envelope_need(rules, hop[t]);

		period_peak = fmax(period_peak, need);
		if (scheme == SCHEME_IBP || need > level || ++age >= rules->hold) {
			level = scheme == SCHEME_SBPL ? period_peak : need;
			period_peak = 0;
			age = 0;
		}
		provisioned[t] = level;
	}
}

struct forecast_measures measure_forecast(const double *observed, const double *forecasts,
                                          size_t count)
{
	double squares = 0, under = 0;

	for (size_t t = 0; t < count; t++) {
		double error = observed[t] - forecasts[t];

		squares += error * error;
		under += error > 0;
	}
	return (struct forecast_measures){sqrt(squares / (double)count), under / (double)count};
}

struct scheme_measures measure_scheme(const struct envelope_rules *rules, const double *observed,
                                      const double *provisioned, size_t count)
{
	struct scheme_measures sum = {0};
	double steps = (double)count;

	for (size_t t = 0; t < count; t++) {
		double level = provisioned[t];
		double shortfall = observed[t] > level * (1 + ROUNDING) ? observed[t] - level : 0;

		sum.utilisation += observed[t] < level ? observed[t] / level : 1;
		/*
		 * Only the adaptive scheme can provision zero, and then all the demand counts as
		 * lost.
		 */
		sum.loss += level > 0 ? shortfall / level : shortfall > 0;
		sum.changes += t && level != provisioned[t - 1];
		sum.under += shortfall > 0;
		sum.cost += fmax(level - observed[t], 0) + rules->penalty * shortfall;
	}
	return (struct scheme_measures){sum.utilisation / steps, sum.loss / steps,
	                                sum.changes / steps, sum.under / steps, sum.cost};
}

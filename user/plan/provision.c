#include "plan/provision.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "plan/input.h"
#include "plan/math/adaptive.h"
#include "plan/series/lines.h"
#include "plan/series/progress.h"

#define DEFAULT_HEADROOM 1.25

const char *const scheme_names[] = {"ibp", "sbp", "sbpl", "adaptive", NULL};

static bool set_rules(struct provision *provision)
{
	const struct series *series = &provision->series;
	struct envelope_rules *rules = &provision->rules;
	double least = INFINITY, largest = 0;

	for (size_t i = 0; i < series->rows; i++) {
		least = fmin(least, series->values[i]);
		largest = fmax(largest, series->values[i]);
	}
	if (least < 0)
		return FAIL_AT(series->name, 0, "a demand cannot be negative, and one value is %g",
		               least);
	if (rules->max == 0)
		rules->max = DEFAULT_HEADROOM * largest;
	if (rules->max < 1 / MAX_VALUE)
		return FAIL_AT(series->name, 0, "there is nothing to provision: the most is %g",
		               rules->max);
	if (largest > rules->max)
		log_at(series->name, 0, "the demand reaches %.15g, which is above --max", largest);
	rules->up = rules->max * (double)provision->up_ppm / LC_PPM;
	rules->down = rules->max * (double)provision->down_ppm / LC_PPM;
	rules->quantum = rules->max * (double)provision->quantum_ppm / LC_PPM;
	return true;
}

static bool fit_model(struct provision *provision)
{
	const struct series *series = &provision->series;

	if (provision->arima_given)
		return true;
	if (is_constant(series->values, series->rows))
		return FAIL_AT(
			series->name, 0,
			"the series is constant, so there is nothing to forecast: provision %.15g",
			series->values[0]);
	if (is_constant(series->values, provision->train) && provision->scheme == SCHEME_ADAPTIVE)
		return true; /* The adaptive scheme needs no model. */
	if (is_constant(series->values, provision->train))
		return FAIL_AT(series->name, 0,
		               "the first %zu values are all %.15g, and no model can be fitted to "
		               "that; give a longer --train, or --arima, or --scheme adaptive",
		               (size_t)provision->train, series->values[0]);
	progress_show("fitting the model");
	provision->arima = arima_fit(series->values, provision->train);
	progress_clear();
	return true;
}

static bool run_adaptive(struct provision *provision)
{
	const struct series *series = &provision->series;
	const struct envelope_rules *rules = &provision->rules;
	const struct demand demand = {series->values, series->times_ms, series->rows,
	                              provision->train};
	double *amounts = provision->adaptive;
	bool ok;

	progress_show("running the adaptive scheme");
	ok = adaptive_provision(&demand, rules->penalty, amounts, &provision->cycle_rows);
	progress_clear();
	/*
	 * Apply --quantum and --max only if given. Their defaults come from the series' peak, which
	 * may lie in the future or be a single spike.
	 */
	for (size_t row = provision->train; ok && row <= series->rows; row++) {
		if (provision->quantum_given)
			amounts[row] = envelope_need(rules, amounts[row]);
		else if (provision->max_given)
			amounts[row] = fmin(amounts[row], rules->max);
	}
	return ok || FAIL_AT(series->name, 0, "out of memory");
}

static void run_scheme(struct provision *provision, enum scheme scheme)
{
	size_t first = provision->train, length = provision->series.rows - first + 1;
	double *provisioned = provision->provisioned + first;

	if (scheme == SCHEME_ADAPTIVE)
		memcpy(provisioned, provision->adaptive + first, length * sizeof(*provisioned));
	else
		envelope_provision(&provision->rules, scheme, provision->hop + first, length,
		                   provisioned);
}

static void run_schemes(struct provision *provision)
{
	const struct envelope_rules *rules = &provision->rules;
	size_t first = provision->train, count = provision->series.rows - first;
	const double *observed = provision->series.values + first, *hop = provision->hop + first;
	double *provisioned = provision->provisioned + first;

	provision->exact_measures = measure_forecast(observed, provision->exact + first, count);
	provision->hop_measures = measure_forecast(observed, hop, count);
	for (enum scheme scheme = 0; scheme < SCHEMES; scheme++) {
		run_scheme(provision, scheme);
		provision->measures[scheme] = measure_scheme(rules, observed, provisioned, count);
		provision->next[scheme] = provisioned[count];
		if (!provision->scheme_given &&
		    provision->measures[scheme].cost < provision->measures[provision->scheme].cost)
			provision->scheme = scheme;
	}
	run_scheme(provision, provision->scheme);
}

bool provision_run(struct provision *provision)
{
	const struct series *series = &provision->series;
	size_t length = series->rows + 1;

	if (!has_rows(series, provision->train + 1, "to have one left after --train") ||
	    !set_rules(provision) || !fit_model(provision))
		return false;
	warn_of_counter(series);
	provision->exact = calloc(4 * length, sizeof(double));
	if (!provision->exact)
		return FAIL_AT(series->name, 0, "out of memory");
	provision->hop = provision->exact + length;
	provision->provisioned = provision->hop + length;
	provision->adaptive = provision->provisioned + length;
	if (!run_adaptive(provision))
		return false;

	provision->rules.spread =
		normal_deviate((double)provision->limits_ppm / LC_PPM) * provision->arima.sigma;
	arima_forecast(&provision->arima, series->values, series->rows, provision->exact);
	envelope_hop(&provision->rules, series->values, provision->exact, provision->train,
	             series->rows, provision->hop);
	run_schemes(provision);
	return true;
}

void provision_free(struct provision *provision)
{
	free(provision->exact);
	series_free(&provision->series);
}

/*
 * The provisioning envelope of Krithikaivasan, Deka and Medhi. docs/reference/provision.md has the
 * rules.
 */
#ifndef LATCAST_PLAN_MATH_ENVELOPE_H
#define LATCAST_PLAN_MATH_ENVELOPE_H

#include <stddef.h>
#include <stdint.h>

enum scheme {
	SCHEME_IBP,
	SCHEME_SBP,
	SCHEME_SBPL,
	SCHEME_ADAPTIVE, /* not the paper's: see adaptive.h */
	SCHEMES,
};

/* Amounts are in the series' unit. */
struct envelope_rules {
	double max, quantum;
	double spread; /* the distance from the exact forecast to the upper and lower curves */
	double up, down;
	uint64_t hold;
	double penalty;
};

struct forecast_measures {
	double rmse;
	double under; /* the share of forecasts below what was observed */
};

struct scheme_measures {
	double utilisation, loss, changes, under, cost;
};

/*
 * Returns the u for which a normal variable is within u standard deviations of its mean with
 * probability `share`, which is below 1.
 */
double normal_deviate(double share);

/*
 * Sets hop[t] for t from `first`, which is at least 3, to `count` inclusive: the last is for the
 * sample to come. `exact` is as arima_forecast() gives it.
 */
void envelope_hop(const struct envelope_rules *rules, const double *observed, const double *exact,
                  size_t first, size_t count, double *hop);
/* Applies one of the paper's schemes, that is, any but SCHEME_ADAPTIVE. */
void envelope_provision(const struct envelope_rules *rules, enum scheme scheme, const double *hop,
                        size_t count, double *provisioned);
/* Rounds up to whole quanta, at least one and at most `max`. */
double envelope_need(const struct envelope_rules *rules, double forecast);

struct forecast_measures measure_forecast(const double *observed, const double *forecasts,
                                          size_t count);
struct scheme_measures measure_scheme(const struct envelope_rules *rules, const double *observed,
                                      const double *provisioned, size_t count);

#endif

/* What `provision` computes. */
#ifndef LATCAST_PLAN_PROVISION_H
#define LATCAST_PLAN_PROVISION_H

#include "plan/math/arima.h"
#include "plan/math/envelope.h"
#include "plan/series/series.h"

/* Indexed by enum scheme, and ends with NULL. */
extern const char *const scheme_names[];

struct provision {
	bool steps, arima_given, scheme_given, max_given, quantum_given;
	uint64_t train;
	uint64_t limits_ppm, up_ppm, down_ppm, quantum_ppm;

	struct series series;
	struct arima arima;
	struct envelope_rules rules;
	enum scheme scheme;
	/*
	 * These are indexed by row, are valid from row `train` on, and have one more entry for the
	 * next sample.
	 */
	double *exact, *hop, *adaptive, *provisioned;
	double cycle_rows; /* that the adaptive scheme found, or 0 */
	struct forecast_measures exact_measures, hop_measures;
	struct scheme_measures measures[SCHEMES];
	double next[SCHEMES];
};

/* Analyses `series`. Logs an error and returns false on failure. */
bool provision_run(struct provision *provision);
void provision_free(struct provision *provision);

#endif

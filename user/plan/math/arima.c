#include "plan/math/arima.h"

#include <math.h>

#include "plan/math/minimise.h"

/* Keeps the roots off the unit circle, where the filter's initial variance is infinite. */
#define MAX_CORRELATION 0.9999
/* Each starting point of the search is tried on this many values, and only the best on all. */
#define SURVEY_VALUES 5000

/*
 * A Kalman filter whose state is the next difference and what the past adds to the one after.
 * The textbook recursion starts from an error of zero, and with theta near 1 it never forgets
 * that. Variances are in units of sigma squared.
 */
struct filter {
	double next, carried;
	double next_variance, covariance, carried_variance;
};

struct training {
	const double *values;
	size_t count;
	double unit; /* the largest difference: dividing by it keeps squares from underflowing */
};

static struct filter filter_start(const struct arima *model)
{
	double phi1 = model->phi1, phi2 = model->phi2, theta = model->theta;

	/*
	 * A model given by the user may not be stationary, and then its initial variance is
	 * undefined.
	 */
	if (fabs(phi2) < 1 && fabs(phi1) < 1 - phi2) {
		double variance = ((1 - phi2) * (1 + theta * theta) - 2 * phi1 * theta) /
		                  ((1 + phi2) * (1 - phi2 - phi1) * (1 - phi2 + phi1));
		double lag_one = (phi1 * variance - theta) / (1 - phi2);

		return (struct filter){.next_variance = variance,
		                       .covariance = phi2 * lag_one - theta,
		                       .carried_variance = phi2 * phi2 * variance + theta * theta};
	}
	return (struct filter){
		.next_variance = 1, .covariance = -theta, .carried_variance = theta * theta};
}

static void filter_step(struct filter *filter, const struct arima *model, double difference)
{
	double gain = filter->covariance / filter->next_variance;

	*filter = (struct filter){
		.next = model->phi1 * difference + filter->carried +
	                gain * (difference - filter->next),
		.carried = model->phi2 * difference,
		.next_variance = 1 + fmax(filter->carried_variance - gain * filter->covariance, 0),
		.covariance = -model->theta,
		.carried_variance = model->theta * model->theta,
	};
}

/*
 * Maps any point to a stationary, invertible model. The first two coordinates give the partial
 * autocorrelations.
 */
static struct arima model_at(const double at[PARAMETERS])
{
	double phi2 = MAX_CORRELATION * tanh(at[1]);

	return (struct arima){.phi1 = MAX_CORRELATION * tanh(at[0]) * (1 - phi2),
	                      .phi2 = phi2,
	                      .theta = MAX_CORRELATION * tanh(at[2])};
}

/*
 * Sets sigma to its maximum-likelihood estimate. Returns -2 log likelihood per value, up to a
 * constant.
 */
static double deviance(struct arima *model, const struct training *training)
{
	struct filter filter = filter_start(model);
	double steps = (double)training->count - 1;
	double squares = 0, determinant = 1; /* cannot overflow, as the variances converge to 1 */

	for (size_t t = 1; t < training->count; t++) {
		double difference =
			(training->values[t] - training->values[t - 1]) / training->unit;
		double error = difference - filter.next;

		squares += error * error / filter.next_variance;
		determinant *= filter.next_variance;
		filter_step(&filter, model, difference);
	}
	model->sigma = sqrt(squares / steps) * training->unit;
	return log(squares / steps) + log(determinant) / steps;
}

static double deviance_at(const double at[PARAMETERS], const void *training)
{
	struct arima model = model_at(at);

	return deviance(&model, training);
}

struct arima arima_fit(const double *values, size_t count)
{
	struct training all = {.values = values, .count = count}, survey;
	struct trial best = {.cost = INFINITY};
	struct arima model;
	size_t first_change = 1;

	for (size_t t = 1; t < count; t++)
		all.unit = fmax(all.unit, fabs(values[t] - values[t - 1]));
	while (first_change + 1 < count && values[first_change] == values[0])
		first_change++;
	survey = all;
	if (first_change + SURVEY_VALUES < count) {
		survey.values += first_change - 1;
		survey.count = SURVEY_VALUES;
	}

	/*
	 * The likelihood has several local maxima, since theta can cancel an autoregressive root.
	 */
	for (int corner = 0; corner < 9; corner++) {
		int row = corner / 3, column = corner % 3;
		struct trial start = {.at = {row - 1.0, 0, 1.5 * (column - 1)}};
		struct trial found = minimise(deviance_at, &survey, start, 0.5);

		if (found.cost < best.cost)
			best = found;
	}
	model = model_at(minimise(deviance_at, &all, best, 0.1).at);
	deviance(&model, &all);
	return model;
}

void arima_forecast(const struct arima *model, const double *values, size_t count,
                    double *forecasts)
{
	struct filter filter = filter_start(model);

	forecasts[0] = NAN;
	for (size_t t = 0; t < count; t++) {
		if (t)
			filter_step(&filter, model, values[t] - values[t - 1]);
		forecasts[t + 1] = values[t] + filter.next;
	}
}

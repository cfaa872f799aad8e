/*
 * ARIMA(2,1,1). With w the first differences and a the innovations,
 * w[t+1] = phi1*w[t] + phi2*w[t-1] + a[t+1] - theta*a[t].
 */
#ifndef LATCAST_PLAN_MATH_ARIMA_H
#define LATCAST_PLAN_MATH_ARIMA_H

#include <stddef.h>

#define ARIMA_MIN_TRAIN 10

struct arima {
	double phi1, phi2, theta;
	double sigma; /* of the innovations */
};

/* By exact maximum likelihood, from at least ARIMA_MIN_TRAIN values that are not all equal. */
struct arima arima_fit(const double *values, size_t count);

/* Sets forecasts[t] from the values before t, for t from 1 to `count` inclusive; [0] is NAN. */
void arima_forecast(const struct arima *model, const double *values, size_t count,
                    double *forecasts);

#endif

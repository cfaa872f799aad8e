/* Forecasts a row's mean latency: several smoothers, each weighted by its recent error. */
#ifndef LATCAST_OUTLOOK_NEXT_MEAN_H
#define LATCAST_OUTLOOK_NEXT_MEAN_H

#include <stdbool.h>
#include <stdint.h>

enum predictor {
	PREDICTOR_LAST,
	PREDICTOR_QUICK,   /* simple smoothing over a few rows */
	PREDICTOR_STEADY,  /* over many */
	PREDICTOR_BROWN,   /* follows a ramp */
	PREDICTOR_QUEUE,   /* leans toward what the requests in flight will take */
	PREDICTOR_GROWING, /* the same, for a queue that goes on growing */
	PREDICTORS,
};

/* Starts as zeros. */
struct next_mean {
	double forecast_ns;
	uint64_t rows, level_rows; /* since the start, and since the last step */
	int64_t quick_ns, steady_ns, brown_ns[2];
	double forecasts_ns[PREDICTORS], errors_ns[PREDICTORS];
	double rate;
	double surprise; /* the usual size of log(mean / forecast) */
	bool skipped;    /* the last row was taken for an outlier */
};

/* The requests that ended in one row. */
struct observation {
	double requests, rate, mean_ns, p50_ns;
	double waiting; /* in flight at the row's end, but for long polls */
};

void next_mean_step(struct next_mean *next, const struct observation *row);

#endif

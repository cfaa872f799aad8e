/* Forecasts a row's mean latency: several smoothers, each trusted by its recent error. */
#ifndef LATCAST_OUTLOOK_NEXT_MEAN_H
#define LATCAST_OUTLOOK_NEXT_MEAN_H

#include "row/row.h"

enum expert {
	EXPERT_LAST,
	EXPERT_QUICK,   /* simple smoothing over a few rows */
	EXPERT_STEADY,  /* over many */
	EXPERT_BROWN,   /* follows a ramp */
	EXPERT_QUEUE,   /* leans toward what the requests in flight will take */
	EXPERT_GROWING, /* the same, for a queue that goes on growing */
	EXPERTS,
};

/* Starts as zeros. */
struct next_mean {
	double forecast_ns;
	uint64_t rows, level_rows; /* since the start, and since the last step */
	int64_t quick_ns, steady_ns, brown_ns[2];
	double forecasts_ns[EXPERTS], errors_ns[EXPERTS];
	double rate;
	double surprise; /* the usual size of log(mean / forecast) */
	bool skipped;    /* the last row was taken for an outlier */
};

/* The row has requests. `parked` of those in flight are no part of a queue. */
void next_mean_step(struct next_mean *next, const struct service_row *row, double parked);

#endif

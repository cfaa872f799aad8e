#include "outlook/curve.h"

#include <math.h>

#include "util/units.h"

#define MIN_SPREAD       0.08 /* as a share of the concurrency */
#define UPPER_SHARE      0.2
#define MIN_UPPER        8
#define MIN_RISE         1.3 /* latency at high concurrency over that at low */
#define MIN_ELASTICITY   0.6
#define MAX_ELASTICITY   1.6
#define STANDARD_ERRORS  3
#define RISE_ERRORS      2 /* lower, since a capacity needs several readings */
#define BUSY_CONCURRENCY 4
#define OWN_SHARE        0.7

struct fit {
	double requests, concurrency, latency_ns; /* the last two are means */
	double concurrency_squares;
	double slope_ns; /* NAN if the concurrency hardly varied */
};

/* Least squares over the bins from `first` to before `end`, not counting `long_polls`. */
static struct fit fit_bins(const struct load_bin *bins, size_t first, size_t end, double long_polls)
{
	struct fit fit = {0};
	double squares = 0, products = 0;

	for (size_t i = first; i < end; i++) {
		fit.requests += (double)bins[i].requests;
		fit.concurrency += (double)bins[i].concurrency_sum;
		fit.latency_ns += (double)bins[i].latency_ns;
	}
	fit.concurrency /= fit.requests;
	fit.latency_ns /= fit.requests;
	for (size_t i = first; i < end; i++) {
		double requests = (double)bins[i].requests;
		double concurrency =
			requests > 0 ? (double)bins[i].concurrency_sum / requests - fit.concurrency
				     : 0;

		squares += requests * concurrency * concurrency;
		products += concurrency * ((double)bins[i].latency_ns - requests * fit.latency_ns);
	}
	fit.concurrency -= long_polls;
	fit.concurrency_squares = squares;
	fit.slope_ns = sqrt(squares / fit.requests) > MIN_SPREAD * (fit.concurrency + 1)
	                       ? products / squares
	                       : NAN;
	return fit;
}

/*
 * Throughput by Little's law. The requests in service are partly done when a new one arrives, so
 * the new one adds OWN_SHARE to the concurrency, not 1.
 */
static double rate_of(const struct fit *fit)
{
	return (fit->concurrency + OWN_SHARE) * NS_PER_S / fit->latency_ns;
}

/*
 * The throughput over all the bins in which `workers` were busy. The top bins alone would overstate
 * it for a server that replies in batches, where the last request of a batch finds the highest
 * concurrency and waits the least.
 */
static double busy_rate(const struct load_bin *bins, double workers, double long_polls,
                        const struct fit *upper)
{
	struct fit busy;
	size_t first = 0;

	while (first < LOAD_BINS &&
	       (!bins[first].requests ||
	        fit_bins(bins, first, first + 1, long_polls).concurrency < workers - 0.5))
		first++;
	busy = fit_bins(bins, first, LOAD_BINS, long_polls);
	return rate_of(busy.requests > upper->requests ? &busy : upper);
}

/*
 * Once every worker is busy, a request that finds n others takes about (n + 1) / capacity, so
 * latency grows in proportion to the concurrency. After a stall it does not: the first to come
 * waits longest.
 */
static double capacity_of(const struct load_bin *bins, size_t lowest, double long_polls,
                          double spread)
{
	struct fit all = fit_bins(bins, lowest, LOAD_BINS, long_polls), upper = all, lower = all;
	double elasticity, rise;

	for (size_t first = LOAD_BINS; first-- > lowest;) {
		upper = fit_bins(bins, first, LOAD_BINS, long_polls);
		if (upper.requests >= fmax(MIN_UPPER, UPPER_SHARE * all.requests) &&
		    !isnan(upper.slope_ns))
			break;
	}
	for (size_t end = lowest + 1; end <= LOAD_BINS; end++) {
		lower = fit_bins(bins, lowest, end, long_polls);
		if (lower.requests >= fmax(MIN_UPPER, UPPER_SHARE * all.requests))
			break;
	}
	/* A server that answers in batches flattens the slope at high concurrency. */
	elasticity =
		(upper.latency_ns - lower.latency_ns) / (upper.concurrency - lower.concurrency);
	elasticity = fmax(elasticity, upper.slope_ns) * (upper.concurrency + 1) / upper.latency_ns;
	rise = upper.latency_ns / lower.latency_ns;
	if (rise >= MIN_RISE &&
	    log(rise) >= RISE_ERRORS * spread * sqrt(1 / upper.requests + 1 / lower.requests) &&
	    elasticity >= MIN_ELASTICITY && elasticity <= MAX_ELASTICITY)
		return busy_rate(bins, rate_of(&upper) * lower.latency_ns / NS_PER_S, long_polls,
		                 &upper);
	return NAN;
}

static enum curve_shape shape_of(const struct fit *fit, double spread)
{
	double share = fit->slope_ns * fit->concurrency / fit->latency_ns;
	double error = spread * fit->concurrency / sqrt(fit->concurrency_squares);

	if (fit->concurrency < 0.5)
		return CURVE_FLAT;
	if (share >= fmax(0.5, STANDARD_ERRORS * error))
		return CURVE_RISING;
	return share + error < 0.5 ? CURVE_FLAT : CURVE_UNKNOWN;
}

struct curve curve_read(const struct load_bin bins[LOAD_BINS], double occupancy, double spread)
{
	size_t lowest = 0;
	double least_concurrency, long_polls;
	struct fit all;

	while (lowest < LOAD_BINS && !bins[lowest].requests)
		lowest++;
	if (lowest == LOAD_BINS)
		return (struct curve){CURVE_UNKNOWN, NAN, false};
	least_concurrency = (double)bins[lowest].concurrency_sum / (double)bins[lowest].requests;
	long_polls = fmin(fmax(fit_bins(bins, lowest, LOAD_BINS, 0).concurrency - occupancy, 0),
	                  least_concurrency);
	all = fit_bins(bins, lowest, LOAD_BINS, long_polls);
	return (struct curve){
		.shape = shape_of(&all, spread),
		.capacity = capacity_of(bins, lowest, long_polls, spread),
		.never_idle = least_concurrency - long_polls >=
	                      fmax(BUSY_CONCURRENCY, all.concurrency / 4),
	};
}

#include "outlook/curve.h"

#include <math.h>

#include "util/units.h"

#define MIN_LOAD_SPREAD 0.08 /* as a share of the load */
#define UPPER_SHARE     0.2
#define MIN_UPPER       8
#define MIN_RISE        1.3 /* of the upper loads' latency over the lowest's */
#define MIN_ELASTICITY  0.6
#define MAX_ELASTICITY  1.6
#define STANDARD_ERRORS 3
#define RISE_ERRORS     2 /* fewer, since it takes several readings to make a capacity */
#define BUSY_LOAD       4
#define OWN_SHARE       0.7

struct fit {
	double requests, load, latency_ns; /* the last two are means */
	double load_squares;
	double slope_ns; /* NAN if the load hardly varied */
};

/* Least squares over the bins from `first` to before `end`, less `parked` of each load. */
static struct fit fit_bins(const struct load_bin *bins, size_t first, size_t end, double parked)
{
	struct fit fit = {0};
	double squares = 0, products = 0;

	for (size_t i = first; i < end; i++) {
		fit.requests += (double)bins[i].requests;
		fit.load += (double)bins[i].load_sum;
		fit.latency_ns += (double)bins[i].latency_ns;
	}
	fit.load /= fit.requests;
	fit.latency_ns /= fit.requests;
	for (size_t i = first; i < end; i++) {
		double requests = (double)bins[i].requests;
		double load = requests > 0 ? (double)bins[i].load_sum / requests - fit.load : 0;

		squares += requests * load * load;
		products += load * ((double)bins[i].latency_ns - requests * fit.latency_ns);
	}
	fit.load -= parked;
	fit.load_squares = squares;
	fit.slope_ns = sqrt(squares / fit.requests) > MIN_LOAD_SPREAD * (fit.load + 1)
	                       ? products / squares
	                       : NAN;
	return fit;
}

/* Little's law. Of those in service a part is done, so the request itself counts as less than 1. */
static double rate_of(const struct fit *fit)
{
	return (fit->load + OWN_SHARE) * NS_PER_S / fit->latency_ns;
}

/*
 * Over all the loads at which `workers` were busy. The highest alone would say too much of a server
 * that answers in batches: a batch's last request finds the most, and waits least.
 */
static double busy_rate(const struct load_bin *bins, double workers, double parked,
                        const struct fit *upper)
{
	struct fit busy;
	size_t first = 0;

	while (first < LOAD_BINS && (!bins[first].requests ||
	                             fit_bins(bins, first, first + 1, parked).load < workers - 0.5))
		first++;
	busy = fit_bins(bins, first, LOAD_BINS, parked);
	return rate_of(busy.requests > upper->requests ? &busy : upper);
}

/*
 * Once every worker is busy, a request that finds n others takes about (n + 1) / capacity, so
 * latency grows in proportion to the load. After a stall it does not: the first to come waits
 * longest.
 */
static double capacity_of(const struct load_bin *bins, size_t lowest, double parked, double spread)
{
	struct fit all = fit_bins(bins, lowest, LOAD_BINS, parked), upper = all, lower = all;
	double elasticity, rise;

	for (size_t first = LOAD_BINS; first-- > lowest;) {
		upper = fit_bins(bins, first, LOAD_BINS, parked);
		if (upper.requests >= fmax(MIN_UPPER, UPPER_SHARE * all.requests) &&
		    !isnan(upper.slope_ns))
			break;
	}
	for (size_t end = lowest + 1; end <= LOAD_BINS; end++) {
		lower = fit_bins(bins, lowest, end, parked);
		if (lower.requests >= fmax(MIN_UPPER, UPPER_SHARE * all.requests))
			break;
	}
	/* A server that answers in batches flattens the slope among the upper loads. */
	elasticity = (upper.latency_ns - lower.latency_ns) / (upper.load - lower.load);
	elasticity = fmax(elasticity, upper.slope_ns) * (upper.load + 1) / upper.latency_ns;
	rise = upper.latency_ns / lower.latency_ns;
	if (rise >= MIN_RISE &&
	    log(rise) >= RISE_ERRORS * spread * sqrt(1 / upper.requests + 1 / lower.requests) &&
	    elasticity >= MIN_ELASTICITY && elasticity <= MAX_ELASTICITY)
		return busy_rate(bins, rate_of(&upper) * lower.latency_ns / NS_PER_S, parked,
		                 &upper);
	return NAN;
}

static enum curve_shape shape_of(const struct fit *fit, double spread)
{
	double share = fit->slope_ns * fit->load / fit->latency_ns;
	double error = spread * fit->load / sqrt(fit->load_squares);

	if (fit->load < 0.5)
		return CURVE_FLAT;
	if (share >= fmax(0.5, STANDARD_ERRORS * error))
		return CURVE_RISING;
	return share + error < 0.5 ? CURVE_FLAT : CURVE_UNKNOWN;
}

struct curve curve_read(const struct load_bin bins[LOAD_BINS], double occupancy, double spread)
{
	size_t lowest = 0;
	double least_load, parked;
	struct fit all;

	while (lowest < LOAD_BINS && !bins[lowest].requests)
		lowest++;
	if (lowest == LOAD_BINS)
		return (struct curve){CURVE_UNKNOWN, NAN, false};
	least_load = (double)bins[lowest].load_sum / (double)bins[lowest].requests;
	parked = fmin(fmax(fit_bins(bins, lowest, LOAD_BINS, 0).load - occupancy, 0), least_load);
	all = fit_bins(bins, lowest, LOAD_BINS, parked);
	return (struct curve){
		.shape = shape_of(&all, spread),
		.capacity = capacity_of(bins, lowest, parked, spread),
		.never_idle = least_load - parked >= fmax(BUSY_LOAD, all.load / 4),
	};
}

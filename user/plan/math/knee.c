#include "plan/math/knee.h"

#include <math.h>
#include <stdlib.h>

#include "plan/math/minimise.h"
#include "util/order.h"

#define US_PER_S 1e6

/* A rate is averaged over a time of at least this many latencies. */
#define RUN_LATENCIES 6

#define BINS 256
/* Keeps a month of light load from outweighing a minute of overload. */
#define MAX_BIN_WEIGHT 10
#define HUBER_DELTA    0.03 /* a relative error above this counts linearly, not squared */

/* The evidence that a fit needs before it is reported. */
#define MIN_EVIDENCE_ROWS   3    /* at light load, and as many at heavy load */
#define MIN_REACH           0.75 /* the highest rate, as a share of the fitted capacity */
#define MAX_REACH           1.25
#define HEAVY_LOAD          0.9 /* of the highest rate reached */
#define LIGHT_LOAD          0.7
#define CRITICAL_DEVIATIONS 2.5
/* The least ratios of latency at heavy load to the median and upper quartile at light load. */
#define MIN_RISE          4.0
#define MIN_QUARTILE_RISE 2.0

#define SHED_UTILISATION 0.95
#define SHED_LEAST_RISE  5 /* times the idle latency, since a sharp knee is still flat at 95% */

struct rows {
	const double *rates, *latency_us;
	size_t count;
	double *scratch;
};

/* Rows of about the same workload (concurrency), here in requests a second times microseconds. */
struct bin {
	size_t rows, end; /* their rates end at index `end` of the scratch array */
	double log_workload, workload, log_rate;
};

static bool is_usable(const struct rows *rows, size_t i)
{
	return rows->rates[i] > 0 && rows->rates[i] * rows->latency_us[i] > 0;
}

static double log_workload(const struct rows *rows, size_t i)
{
	return log(rows->rates[i] * rows->latency_us[i]);
}

static void fill_bins(const struct rows *rows, double least, double most, struct bin *bins)
{
	double per_log = (BINS - 1) / fmax(most - least, 1e-9);
	size_t used = 0;

	for (size_t i = 0; i < rows->count; i++)
		if (is_usable(rows, i))
			bins[(size_t)((log_workload(rows, i) - least) * per_log)].rows++;
	for (struct bin *bin = bins; bin < bins + BINS; used += bin++->rows)
		bin->end = used;
	for (size_t i = 0; i < rows->count; i++) {
		struct bin *bin;

		if (!is_usable(rows, i))
			continue;
		bin = &bins[(size_t)((log_workload(rows, i) - least) * per_log)];
		bin->log_workload += log_workload(rows, i) / (double)bin->rows;
		rows->scratch[bin->end++] = rows->rates[i];
	}
	for (struct bin *bin = bins; bin < bins + BINS; bin++) {
		bin->workload = exp(bin->log_workload);
		if (bin->rows)
			bin->log_rate =
				log(quantile(rows->scratch + bin->end - bin->rows, bin->rows, 0.5));
	}
}

/*
 * Latency has a pole at the capacity, and the rows of an overload lie on both sides of it. So the
 * curve is solved for the rate at a given workload X * T, which is smooth everywhere.
 * The parameters are the logarithms of L, H and A / L.
 */
static double fit_loss(const double at[PARAMETERS], const void *context)
{
	double capacity = exp(at[0]), floor_load = capacity * exp(at[1]),
	       bend = capacity * exp(at[2]);
	const struct bin *bins = context;
	double sum = 0;

	for (const struct bin *bin = bins; bin < bins + BINS; bin++) {
		double all = floor_load + bend + bin->workload, rate;

		if (!bin->rows)
			continue;
		rate = 2 * capacity * bin->workload /
		       (all + sqrt(fmax(all * all - 4 * floor_load * bin->workload, 0)));
		sum += fmin((double)bin->rows, MAX_BIN_WEIGHT) *
		       hypot(log(rate) - bin->log_rate, HUBER_DELTA);
	}
	return sum;
}

static void fit(const struct bin *bins, struct knee *knee)
{
	double log_idle_us = bins[0].log_workload - bins[0].log_rate;
	struct trial best = {.cost = INFINITY};

	for (int i = 0; i < 4; i++) {
		struct trial start = {.at = {log(knee->peak_rate) + (i & 1), log_idle_us - 0.5,
		                             log_idle_us - (i & 2 ? 3 : 0.5)}};
		struct trial found = minimise(fit_loss, bins, start, 0.3);

		if (found.cost < best.cost)
			best = found;
	}
	best = minimise(fit_loss, bins, best, 0.1);
	knee->capacity = exp(best.at[0]);
	/*
	 * Round to a nanosecond, since a search over logarithms never reaches a floor of exactly 0.
	 */
	knee->floor_us = round(exp(best.at[1]) * 1000) / 1000;
	knee->bend = exp(best.at[0] + best.at[2]);
}

/*
 * Copies `figures` of the rows whose rate is in the range to the scratch array. Returns how many.
 */
static size_t gather(const struct rows *rows, const double *figures, double from_rate,
                     double to_rate)
{
	size_t count = 0;

	for (size_t i = 0; i < rows->count; i++)
		if (is_usable(rows, i) && rows->rates[i] >= from_rate && rows->rates[i] <= to_rate)
			rows->scratch[count++] = figures[i];
	return count;
}

/*
 * Whether significantly more than a quarter of the latencies at heavy load exceed the upper
 * quartile of those at light load.
 */
static bool is_significantly_slower(const double *heavy_us, size_t heavy, size_t light,
                                    double quartile_us)
{
	double above = 0,
	       variance = 0.25 * 0.75 * (double)heavy * (1 + (double)heavy / (double)light);

	for (size_t i = 0; i < heavy; i++)
		above += heavy_us[i] > quartile_us;
	return above > 0.25 * (double)heavy + CRITICAL_DEVIATIONS * sqrt(variance);
}

/*
 * A steady rate with an unsteady latency also looks like a ceiling to the fit. So the rows
 * themselves must show that latency was high when the rate was.
 */
static enum knee_finding examine(const struct rows *rows, double capacity)
{
	size_t count = gather(rows, rows->rates, 0, INFINITY);
	double sustained = select_nth(rows->scratch, count, count - MIN_EVIDENCE_ROWS - count / 50);
	double top = fmin(select_nth(rows->scratch, count, count - MIN_EVIDENCE_ROWS), capacity);
	double light_us, least_heavy_us, heavy_us;
	size_t light;

	light = gather(rows, rows->latency_us, 0, LIGHT_LOAD * top);
	if (light < MIN_EVIDENCE_ROWS)
		return KNEE_STEADY_RATE;
	light_us = quantile(rows->scratch, light, 0.75);
	least_heavy_us =
		fmax(MIN_RISE * quantile(rows->scratch, light, 0.5), MIN_QUARTILE_RISE * light_us);
	count = gather(rows, rows->latency_us, HEAVY_LOAD * top, INFINITY);
	if (count < MIN_EVIDENCE_ROWS || top < MIN_REACH * capacity)
		return KNEE_NOT_NEAR;
	/*
	 * Take the upper quartile, or a lower rank if fewer than MIN_EVIDENCE_ROWS rows would reach
	 * it.
	 */
	heavy_us = select_nth(rows->scratch, count,
	                      count - (size_t)fmax(MIN_EVIDENCE_ROWS, (double)count / 4));
	if (heavy_us < least_heavy_us ||
	    !is_significantly_slower(rows->scratch, count, light, light_us))
		return KNEE_NOT_NEAR;
	return sustained > MAX_REACH * capacity ? KNEE_EXCEEDED : KNEE_FOUND;
}

double knee_latency_us(const struct knee *knee, double rate)
{
	return knee->floor_us + knee->bend / (knee->capacity - rate);
}

static void find(struct rows *rows, struct knee *knee)
{
	double least = INFINITY, most = -INFINITY, sum = 0;
	struct bin bins[BINS] = {0};
	struct knee fitted;
	size_t usable = 0;

	for (size_t i = 0; i < rows->count; i++) {
		double workload = rows->rates[i] * rows->latency_us[i] / US_PER_S;

		if (!is_usable(rows, i))
			continue;
		usable++;
		sum += workload;
		least = fmin(least, log_workload(rows, i));
		most = fmax(most, log_workload(rows, i));
		knee->peak_workload = fmax(knee->peak_workload, workload);
		knee->peak_rate = fmax(knee->peak_rate, rows->rates[i]);
	}
	if (usable)
		knee->mean_workload = sum / (double)usable;
	if (usable < KNEE_MIN_ROWS)
		return;
	fill_bins(rows, least, most, bins);
	fitted = *knee;
	fit(bins, &fitted);
	fitted.finding = knee->finding = examine(rows, fitted.capacity);
	fitted.shed_above_us = fmax(knee_latency_us(&fitted, SHED_UTILISATION * fitted.capacity),
	                            SHED_LEAST_RISE * knee_latency_us(&fitted, 0));
	if (fitted.finding == KNEE_FOUND)
		*knee = fitted;
}

/*
 * An overloaded event loop, such as Redis's, answers in batches as long as its latency: one row
 * gets no replies and the next a multiple of the capacity. So slow rows share the mean rate of a
 * run of them, which includes the empty rows that they waited through.
 */
static void even_out_batches(double *rates, const double *latency_us, size_t count, double step_us)
{
	size_t first = 0, empty = 0;
	double sum = 0, steps = 0;

	for (size_t i = 0; i <= count; i++) {
		double wait_steps = i < count ? latency_us[i] / step_us : 0;
		bool slow = RUN_LATENCIES * wait_steps > 1;

		if (i < count && !(rates[i] > 0)) {
			empty++;
			continue;
		}
		if (!slow || steps >= RUN_LATENCIES * wait_steps ||
		    (double)empty > ceil(wait_steps)) {
			for (; first < i; first++)
				if (steps > 0 && rates[first] > 0)
					rates[first] = sum / steps;
			sum = steps = 0;
		}
		if (slow) {
			sum += rates[i];
			steps += 1 + fmin((double)empty, ceil(wait_steps));
		} else {
			first = i + 1;
		}
		empty = 0;
	}
}

bool knee_find(double *rates, const double *latency_us, size_t count, double step_us,
               struct knee *knee)
{
	double *scratch = calloc(count, sizeof(*scratch));

	*knee = (struct knee){KNEE_TOO_FEW_ROWS, NAN, NAN, NAN, NAN, NAN, NAN, NAN};
	if (!scratch)
		return false;
	even_out_batches(rates, latency_us, count, step_us);
	find(&(struct rows){rates, latency_us, count, scratch}, knee);
	free(scratch);
	return true;
}

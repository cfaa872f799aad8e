#include "plan/math/adaptive.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "plan/math/bank.h"
#include "plan/math/blend.h"
#include "util/order.h"
#include "util/units.h"

#define HOUR_MS     3600e3
#define KEPT_ERRORS 1000
#define STEP_ROWS   96
/* This share of the mean is added before taking a logarithm, so that zeros stay finite. */
#define LOG_OFFSET 0.05

/*
 * The series is forecast twice: on a log scale, for errors that grow with the level, and on a
 * linear one. Each forecast has MARGINS safety margins, which follow the size of the errors at
 * different speeds.
 */
enum {
	TRANSFORM_LOG,
	TRANSFORM_LINEAR,
	TRANSFORMS,
	MARGINS = 3,
};

static const double error_memories[MARGINS] = {6, 40, KEPT_ERRORS};

/* A sliding window of forecast errors, each divided by the mean absolute error at its time. */
struct margin {
	double mean_error, unit;
	size_t seen;
	float by_age[KEPT_ERRORS], by_size[KEPT_ERRORS];
};

struct transform {
	struct bank *bank;
	double forecast;
	struct margin margins[MARGINS];
};

struct adaptive {
	double scale; /* the mean of the training rows, which values are divided by */
	double penalty;
	double step_ms;
	double peak; /* the highest scaled value so far */
	struct transform transforms[TRANSFORMS];
	struct margin values; /* a plain quantile of the values, for a load that is pure noise */
	struct ensemble amounts;
};

static size_t rank_of(const float *sorted, size_t count, float value)
{
	size_t low = 0;

	while (count) {
		size_t half = count / 2;
		bool below = sorted[low + half] < value;

		low += below ? half + 1 : 0;
		count = below ? count - half - 1 : half;
	}
	return low;
}

static void keep_error(struct margin *margin, float error)
{
	size_t count = margin->seen < KEPT_ERRORS ? margin->seen : KEPT_ERRORS;
	float *oldest = &margin->by_age[margin->seen++ % KEPT_ERRORS], *sorted = margin->by_size;
	size_t hole = count < KEPT_ERRORS ? count : rank_of(sorted, count, *oldest);
	size_t position = rank_of(sorted, count, error);

	if (position > hole)
		memmove(sorted + hole, sorted + hole + 1, (--position - hole) * sizeof(*sorted));
	else
		memmove(sorted + position + 1, sorted + position,
		        (hole - position) * sizeof(*sorted));
	sorted[position] = *oldest = error;
}

/*
 * The newsvendor's solution: cost is least at the quantile penalty / (1 + penalty) of the errors.
 */
static double margin_for(const struct margin *margin, double penalty)
{
	size_t count = margin->seen < KEPT_ERRORS ? margin->seen : KEPT_ERRORS;
	size_t rank = (size_t)((double)count * penalty / (1 + penalty));

	return count ? margin->unit * margin->by_size[rank < count ? rank : count - 1] : 0;
}

static void learn_error(struct transform *transform, double error, double rows)
{
	const double *lasting = &transform->margins[MARGINS - 1].mean_error;
	/* Cap the error, so that a single spike does not inflate the margins for long. */
	double size = *lasting > 0 ? fmin(fabs(error), 20 * *lasting) : fabs(error);

	for (int i = MARGINS - 1; i >= 0; i--) {
		struct margin *margin = &transform->margins[i];

		if (margin->unit > 0)
			keep_error(margin, (float)fmax(-1e6, fmin(error / margin->unit, 1e6)));
		update_mean(&margin->mean_error, size, rows, error_memories[i]);
		/*
		 * Mix in the long-run mean, so that a few quiet rows do not make the next error
		 * look huge.
		 */
		margin->unit = 0.8 * margin->mean_error + 0.2 * *lasting;
	}
}

static double apply_transform(int transform, double value)
{
	return transform == TRANSFORM_LOG ? log(value + LOG_OFFSET) : value;
}

/*
 * Undoes the transform. The result is capped at twice the peak, since exp() magnifies a margin that
 * rests on few errors.
 */
static double undo_transform(int transform, double value, double peak)
{
	return fmin(fmax(transform == TRANSFORM_LOG ? exp(value) - LOG_OFFSET : value, 0),
	            2 * peak);
}

static void observe(struct adaptive *adaptive, double value, size_t row)
{
	if (row)
		ensemble_score(&adaptive->amounts, value, adaptive->penalty, INFINITY);
	adaptive->peak = fmax(adaptive->peak, value);
	keep_error(&adaptive->values, (float)value);
	for (int v = 0; v < TRANSFORMS; v++) {
		struct transform *transform = &adaptive->transforms[v];
		double seen = apply_transform(v, value);

		if (row)
			learn_error(transform, seen - transform->forecast, (double)row);
		bank_observe(transform->bank, seen);
	}
}

static double next_amount(struct adaptive *adaptive, double position)
{
	for (int v = 0; v < TRANSFORMS; v++) {
		struct transform *transform = &adaptive->transforms[v];

		transform->forecast = bank_forecast(transform->bank, position);
		for (int i = 0; i < MARGINS; i++)
			adaptive->amounts.forecasts[v * MARGINS + i] = undo_transform(
				v,
				transform->forecast +
					margin_for(&transform->margins[i], adaptive->penalty),
				adaptive->peak);
	}
	adaptive->amounts.forecasts[TRANSFORMS * MARGINS] =
		margin_for(&adaptive->values, adaptive->penalty);
	return ensemble_forecast(&adaptive->amounts);
}

/* Returns the median time between training rows, or 0 if they have no times. */
static double usual_step_ms(const struct demand *demand)
{
	double steps_ms[STEP_ROWS];
	size_t count = 0;

	for (; demand->times_ms && count < STEP_ROWS && count + 1 < demand->train; count++)
		steps_ms[count] = demand->times_ms[count + 1] - demand->times_ms[count];
	return count ? round_to_digits(quantile(steps_ms, count, 0.5), 4) : 0;
}

static int list_cycles(double step_ms, double *cycle_rows)
{
	/*
	 * Without times, try a day and a week at steps of 1 day, 1 hour, and 30, 15, 10, 5 and 1
	 * minutes.
	 */
	static const double untimed[MAX_CYCLES] = {7,   24,   168, 48,   336,  96,   672,
	                                           144, 1008, 288, 2016, 1440, 10080};
	static const double hours[] = {1, 24, 7 * 24};
	int count = 0;

	if (step_ms == 0) {
		memcpy(cycle_rows, untimed, sizeof(untimed));
		return MAX_CYCLES;
	}
	for (size_t i = 0; i < ARRAY_SIZE(hours); i++)
		if (hours[i] * HOUR_MS >= 2 * step_ms)
			cycle_rows[count++] = hours[i] * HOUR_MS / step_ms;
	return count;
}

/*
 * Returns the row's position in steps. It uses the timestamps, if any, so that a gap does not shift
 * the seasonal phase.
 */
static double position_of(const struct demand *demand, double step_ms, size_t row)
{
	bool to_come = row == demand->count;

	if (step_ms == 0)
		return (double)row;
	return (demand->times_ms[row - to_come] - demand->times_ms[0]) / step_ms + to_come;
}

static void run(struct adaptive *adaptive, const struct demand *demand, double *amounts)
{
	for (size_t row = 0; row < demand->train; row++)
		adaptive->scale += demand->values[row] / (double)demand->train;
	for (size_t row = 0; row < demand->count; row++) {
		double value = demand->values[row];

		/* If the training rows were all zero, the first other value sets the scale. */
		if (adaptive->scale == 0)
			adaptive->scale = value;
		observe(adaptive, value > 0 ? fmin(value / adaptive->scale, 1e30) : 0, row);
		amounts[row + 1] =
			adaptive->scale *
			next_amount(adaptive, position_of(demand, adaptive->step_ms, row + 1));
	}
}

bool adaptive_provision(const struct demand *demand, double penalty, double *amounts,
                        double *cycle_rows)
{
	struct adaptive *adaptive = calloc(1, sizeof(*adaptive));
	double cycles[MAX_CYCLES];
	bool ok = true;
	int count;

	if (!adaptive)
		return false;
	adaptive->penalty = penalty;
	adaptive->amounts.members = TRANSFORMS * MARGINS + 1;
	adaptive->values.unit = 1;
	adaptive->step_ms = usual_step_ms(demand);
	count = list_cycles(adaptive->step_ms, cycles);
	for (int v = 0; v < TRANSFORMS; v++) {
		adaptive->transforms[v].bank = bank_new(cycles, count);
		ok = ok && adaptive->transforms[v].bank;
	}
	if (ok) {
		run(adaptive, demand, amounts);
		*cycle_rows = bank_cycle_rows(adaptive->transforms[TRANSFORM_LOG].bank);
	}
	for (int v = 0; v < TRANSFORMS; v++)
		bank_free(adaptive->transforms[v].bank);
	free(adaptive);
	return ok;
}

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
/* Logarithms are of the value plus this share of the mean, so that zeros do not rule them. */
#define LOG_OFFSET 0.05

/* Errors may grow with the level or not, and may come in bursts or not. Each view gets a vote. */
enum {
	VIEW_LOG,
	VIEW_LINEAR,
	VIEWS,
	MARGINS = 3,
};

static const double error_memories[MARGINS] = {6, 40, KEPT_ERRORS};

/* The last errors, each in units of the mean error at its time. */
struct margin {
	double mean_error, unit;
	size_t seen;
	float by_age[KEPT_ERRORS], by_size[KEPT_ERRORS];
};

struct view {
	struct bank *bank;
	double forecast;
	struct margin margins[MARGINS];
};

struct adaptive {
	double scale; /* of the values, so that no unit matters */
	double penalty;
	double step_ms;
	double peak; /* so far */
	struct view views[VIEWS];
	struct margin
		values; /* the margin over no forecast at all, for a load that is pure noise */
	struct vote amounts;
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
	size_t place = rank_of(sorted, count, error);

	if (place > hole)
		memmove(sorted + hole, sorted + hole + 1, (--place - hole) * sizeof(*sorted));
	else
		memmove(sorted + place + 1, sorted + place, (hole - place) * sizeof(*sorted));
	sorted[place] = *oldest = error;
}

/* Cost is least where a shortfall is `penalty` times rarer than slack. */
static double margin_for(const struct margin *margin, double penalty)
{
	size_t count = margin->seen < KEPT_ERRORS ? margin->seen : KEPT_ERRORS;
	size_t rank = (size_t)((double)count * penalty / (1 + penalty));

	return count ? margin->unit * margin->by_size[rank < count ? rank : count - 1] : 0;
}

static void learn_error(struct view *view, double error, double rows)
{
	const double *lasting = &view->margins[MARGINS - 1].mean_error;
	/* One spike is not a burst. */
	double size = *lasting > 0 ? fmin(fabs(error), 20 * *lasting) : fabs(error);

	for (int i = MARGINS - 1; i >= 0; i--) {
		struct margin *margin = &view->margins[i];

		if (margin->unit > 0)
			keep_error(margin, (float)fmax(-1e6, fmin(error / margin->unit, 1e6)));
		fade_toward(&margin->mean_error, size, rows, error_memories[i]);
		/* A few quiet rows must not make the next error look huge. */
		margin->unit = 0.8 * margin->mean_error + 0.2 * *lasting;
	}
}

static double into_view(int view, double value)
{
	return view == VIEW_LOG ? log(value + LOG_OFFSET) : value;
}

/* A margin from a handful of errors can be wild, and a logarithm makes it wilder. */
static double out_of_view(int view, double value, double peak)
{
	return fmin(fmax(view == VIEW_LOG ? exp(value) - LOG_OFFSET : value, 0), 2 * peak);
}

static void observe(struct adaptive *adaptive, double value, size_t row)
{
	if (row)
		vote_score(&adaptive->amounts, value, adaptive->penalty, INFINITY);
	adaptive->peak = fmax(adaptive->peak, value);
	keep_error(&adaptive->values, (float)value);
	for (int v = 0; v < VIEWS; v++) {
		struct view *view = &adaptive->views[v];
		double seen = into_view(v, value);

		if (row)
			learn_error(view, seen - view->forecast, (double)row);
		bank_observe(view->bank, seen);
	}
}

static double next_amount(struct adaptive *adaptive, double place)
{
	for (int v = 0; v < VIEWS; v++) {
		struct view *view = &adaptive->views[v];

		view->forecast = bank_forecast(view->bank, place);
		for (int i = 0; i < MARGINS; i++)
			adaptive->amounts.offers[v * MARGINS + i] = out_of_view(
				v,
				view->forecast + margin_for(&view->margins[i], adaptive->penalty),
				adaptive->peak);
	}
	adaptive->amounts.offers[VIEWS * MARGINS] =
		margin_for(&adaptive->values, adaptive->penalty);
	return vote_result(&adaptive->amounts);
}

/* Of the training rows alone; 0 if they do not show it. */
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
	/* Days and weeks, in rows of a day, an hour, and 30, 15, 10, 5 and 1 minutes. */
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

/* By the clock where there is one, so that a gap does not shift the cycles. */
static double place_of(const struct demand *demand, double step_ms, size_t row)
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

		/* Zeros are the same at any scale. */
		if (adaptive->scale == 0)
			adaptive->scale = value;
		observe(adaptive, value > 0 ? fmin(value / adaptive->scale, 1e30) : 0, row);
		amounts[row + 1] =
			adaptive->scale *
			next_amount(adaptive, place_of(demand, adaptive->step_ms, row + 1));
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
	adaptive->amounts.rivals = VIEWS * MARGINS + 1;
	adaptive->values.unit = 1;
	adaptive->step_ms = usual_step_ms(demand);
	count = list_cycles(adaptive->step_ms, cycles);
	for (int v = 0; v < VIEWS; v++) {
		adaptive->views[v].bank = bank_new(cycles, count);
		ok = ok && adaptive->views[v].bank;
	}
	if (ok) {
		run(adaptive, demand, amounts);
		*cycle_rows = bank_cycle_rows(adaptive->views[VIEW_LOG].bank);
	}
	for (int v = 0; v < VIEWS; v++)
		bank_free(adaptive->views[v].bank);
	free(adaptive);
	return ok;
}

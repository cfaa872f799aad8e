#include "plan/math/bank.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

#include "plan/math/blend.h"

/* An error over this many mean absolute errors is an outlier, and is clipped unless it repeats. */
#define OUTLIER      6
#define ERROR_MEMORY 100
#define CYCLE_MEMORY 8
#define MAX_SLOTS    20160
#define MAX_SPAN     64
#define RECENT       (2 * MAX_SPAN + 1)
#define SMOOTHERS    5
#define MAX_PROFILES (1 + 2 * MAX_CYCLES)

_Static_assert(MAX_PROFILES <= MAX_MEMBERS, "every profile is a member of the ensemble");

static const double gains[SMOOTHERS] = {0.015, 0.06, 0.2, 0.5, 1};

struct slot {
	double rise, visits;
	double withheld; /* the part of the last error that was clipped */
};

/*
 * A seasonal profile: the expected change at each phase of one cycle, and the exponential smoothers
 * that add that change to their forecasts.
 */
struct profile {
	double cycle_rows; /* 0 for the non-seasonal smoothers */
	int span;          /* changes are measured between means of this many rows */
	size_t slot_count;
	struct slot *slots;
	double slot_error;
	double withheld[SMOOTHERS];
	struct ensemble smoothers;
};

enum {
	FINAL_ENSEMBLE,
	FINAL_STACK,
	FINALS,
};

struct bank {
	size_t rows;
	double position;
	double values[RECENT], positions[RECENT]; /* ring buffers */
	/* The mean absolute error, and the last two errors. */
	double forecast, error, errors[2];
	int profile_count;
	struct profile profiles[MAX_PROFILES];
	struct ensemble plain_or_seasonal, final;
	struct stack stack;
};

static bool add_profile(struct bank *bank, double cycle_rows, int span)
{
	struct profile *profile = &bank->profiles[bank->profile_count++];

	profile->cycle_rows = cycle_rows;
	profile->span = span;
	profile->smoothers.members = SMOOTHERS;
	profile->slot_count = (size_t)fmax(1, fmin(round(cycle_rows), MAX_SLOTS));
	profile->slots = calloc(profile->slot_count, sizeof(*profile->slots));
	return profile->slots;
}

struct bank *bank_new(const double *cycle_rows, int cycles)
{
	struct bank *bank = calloc(1, sizeof(*bank));
	bool ok = bank && add_profile(bank, 0, 1);

	for (int i = 0; ok && i < cycles; i++) {
		/*
		 * A long cycle is seen only a few times, so also try a profile that averages
		 * neighbouring slots.
		 */
		int span = (int)fmin(sqrt(cycle_rows[i]) / 2, MAX_SPAN);

		ok = add_profile(bank, cycle_rows[i], 1) &&
		     (span < 2 || add_profile(bank, cycle_rows[i], span));
	}
	if (!ok) {
		bank_free(bank);
		return NULL;
	}
	bank->plain_or_seasonal.members = bank->profile_count;
	bank->final.members = FINALS;
	return bank;
}

void bank_free(struct bank *bank)
{
	for (int i = 0; bank && i < bank->profile_count; i++)
		free(bank->profiles[i].slots);
	free(bank);
}

/* `rows_ago` is 0 for the last observation. */
static size_t ring_index(const struct bank *bank, size_t rows_ago)
{
	return rows_ago < bank->rows ? (bank->rows - 1 - rows_ago) % RECENT : 0;
}

static double value_ago(const struct bank *bank, size_t rows_ago)
{
	return bank->values[ring_index(bank, rows_ago)];
}

static struct slot *slot_at(const struct profile *profile, double position)
{
	double cycles = profile->cycle_rows > 0 ? position / profile->cycle_rows : 0;

	return &profile->slots[(size_t)((cycles - floor(cycles)) * (double)profile->slot_count +
	                                0.5) %
	                       profile->slot_count];
}

static double bounded(double value, double most)
{
	return value > most ? most : value < -most ? -most : value;
}

/*
 * Clips an outlier. If the next error is an outlier in the same direction, the change was real, and
 * the clipped part is added back.
 */
static double clip_outlier(double error, double mean_error, double *withheld)
{
	double clipped = bounded(error, OUTLIER * mean_error), owed = *withheld;

	*withheld = error - clipped;
	if (owed * *withheld <= 0)
		return clipped;
	*withheld = 0;
	return error + bounded(owed, fabs(error));
}

/* The cap on a loss. There is none until an error has been seen. */
static double largest_loss(double mean_error)
{
	return mean_error > 0 ? 2 * OUTLIER * mean_error : INFINITY;
}

static void learn_rise(const struct bank *bank, struct profile *profile)
{
	size_t span = (size_t)profile->span;
	double rise = 0, error;
	struct slot *slot;

	if (profile->cycle_rows == 0 || bank->rows < 2 * span)
		return;
	for (size_t i = 0; i < span; i++)
		rise += value_ago(bank, i) - value_ago(bank, i + span);
	slot = slot_at(profile, bank->positions[ring_index(bank, span - 1)]);
	error = rise / (double)(span * span) - slot->rise;
	update_mean(&profile->slot_error, fmin(fabs(error), largest_loss(profile->slot_error)),
	            (double)(bank->rows - 2 * span + 1), ERROR_MEMORY);
	update_mean(&slot->rise,
	            slot->rise + clip_outlier(error, profile->slot_error, &slot->withheld),
	            ++slot->visits, CYCLE_MEMORY * fmax(1, profile->cycle_rows / MAX_SLOTS));
}

static void learn_level(const struct bank *bank, struct profile *profile, double value)
{
	struct ensemble *smoothers = &profile->smoothers;

	ensemble_score(smoothers, value, 1, largest_loss(bank->error));
	for (int i = 0; i < SMOOTHERS; i++) {
		double error = value - smoothers->forecasts[i];

		if (gains[i] < 1)
			error = clip_outlier(error, smoothers->losses[i], &profile->withheld[i]);
		smoothers->forecasts[i] += fmax(gains[i], 1 / (double)bank->rows) * error;
	}
}

void bank_observe(struct bank *bank, double value)
{
	double most = largest_loss(bank->error), error = bounded(value - bank->forecast, most);
	double missed = value - bank->final.forecasts[FINAL_STACK];

	bank->values[bank->rows % RECENT] = value;
	bank->positions[bank->rows++ % RECENT] = bank->position;
	if (bank->rows == 1) {
		for (int p = 0; p < bank->profile_count; p++)
			for (int i = 0; i < SMOOTHERS; i++)
				bank->profiles[p].smoothers.forecasts[i] = value;
		return;
	}
	for (int p = 0; p < bank->profile_count; p++) {
		learn_level(bank, &bank->profiles[p], value);
		learn_rise(bank, &bank->profiles[p]);
	}
	ensemble_score(&bank->plain_or_seasonal, value, 1, most);
	ensemble_score(&bank->final, value, 1, most);
	/* Huber weights make a large error count linearly rather than quadratically. */
	stack_learn(&bank->stack, bounded(value - bank->final.forecasts[FINAL_ENSEMBLE], most),
	            fabs(missed) > 2 * bank->error ? 2 * bank->error / fabs(missed) : 1);
	bank->errors[1] = bank->errors[0];
	bank->errors[0] = error;
	update_mean(&bank->error, fabs(error), (double)bank->rows - 1, ERROR_MEMORY);
}

/*
 * Sets the inputs of the regression that corrects the ensemble's forecast, for instance for
 * autocorrelated errors.
 */
static void set_features(struct bank *bank, double combined)
{
	const struct ensemble *profiles = &bank->plain_or_seasonal;
	double *features = bank->stack.features;
	int count = 0;

	features[count++] = bank->errors[0];
	features[count++] = bank->errors[1];
	for (size_t rows_ago = 0; rows_ago < 3; rows_ago++)
		features[count++] = value_ago(bank, rows_ago) - combined;
	/* If there are more profiles than features, each feature is the mean of several. */
	for (int first = count; count < MAX_FEATURES; count++) {
		double merged = 0;

		features[count] = 0;
		for (int p = count - first; p < profiles->members; p += MAX_FEATURES - first)
			update_mean(&features[count], profiles->forecasts[p] - combined, ++merged,
			            INFINITY);
	}
	for (int i = 0; i < MAX_FEATURES; i++)
		features[i] = bounded(features[i], 2 * largest_loss(bank->error));
}

double bank_forecast(struct bank *bank, double position)
{
	double combined;

	bank->position = position;
	for (int p = 0; p < bank->profile_count; p++) {
		struct profile *profile = &bank->profiles[p];
		double rise = slot_at(profile, position)->rise;

		for (int i = 0; i < SMOOTHERS; i++)
			profile->smoothers.forecasts[i] += rise;
		bank->plain_or_seasonal.forecasts[p] = ensemble_forecast(&profile->smoothers);
	}
	combined = ensemble_forecast(&bank->plain_or_seasonal);
	set_features(bank, combined);
	bank->final.forecasts[FINAL_ENSEMBLE] = combined;
	bank->final.forecasts[FINAL_STACK] = combined + stack_forecast(&bank->stack);
	bank->forecast = ensemble_forecast(&bank->final);
	return bank->forecast;
}

double bank_cycle_rows(const struct bank *bank)
{
	const struct ensemble *profiles = &bank->plain_or_seasonal;
	int best = ensemble_best(profiles);

	return profiles->losses[best] < 0.95 * profiles->losses[0] ? bank->profiles[best].cycle_rows
	                                                           : 0;
}

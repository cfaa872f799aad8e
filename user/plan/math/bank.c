#include "plan/math/bank.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

#include "plan/math/blend.h"

/* In mean errors: what is beyond this is an outlier, and counts in full only when it repeats. */
#define OUTLIER      6
#define ERROR_MEMORY 100
#define CYCLE_MEMORY 8
#define MAX_SLOTS    20160
#define MAX_BLUR     64
#define RECENT       (2 * MAX_BLUR + 1)
#define SMOOTHERS    5
#define MAX_PROFILES (1 + 2 * MAX_CYCLES)

_Static_assert(MAX_PROFILES <= MAX_RIVALS, "every profile has a vote");

static const double gains[SMOOTHERS] = {0.015, 0.06, 0.2, 0.5, 1};

struct slot {
	double rise, visits;
	double withheld; /* of the last visit's error */
};

/* How much the series rises at each point of one cycle, and smoothers that expect that rise. */
struct profile {
	double cycle_rows; /* 0: the plain smoothers */
	int blur;          /* rises are between the means of so many rows */
	size_t slot_count;
	struct slot *slots;
	double slot_error;
	double withheld[SMOOTHERS];
	struct vote smoothers;
};

enum {
	FINAL_VOTE,
	FINAL_STACK,
	FINALS,
};

struct bank {
	size_t rows;
	double place;
	double values[RECENT], places[RECENT]; /* rings */
	double forecast, error, errors[2];     /* the mean and the last two */
	int profile_count;
	struct profile profiles[MAX_PROFILES];
	struct vote plain_or_seasonal, final;
	struct stack stack;
};

static bool add_profile(struct bank *bank, double cycle_rows, int blur)
{
	struct profile *profile = &bank->profiles[bank->profile_count++];

	profile->cycle_rows = cycle_rows;
	profile->blur = blur;
	profile->smoothers.rivals = SMOOTHERS;
	profile->slot_count = (size_t)fmax(1, fmin(round(cycle_rows), MAX_SLOTS));
	profile->slots = calloc(profile->slot_count, sizeof(*profile->slots));
	return profile->slots;
}

struct bank *bank_new(const double *cycle_rows, int cycles)
{
	struct bank *bank = calloc(1, sizeof(*bank));
	bool ok = bank && add_profile(bank, 0, 1);

	for (int i = 0; ok && i < cycles; i++) {
		/* Few cycles of many rows leave each slot noisy, unless it borrows from others. */
		int blur = (int)fmin(sqrt(cycle_rows[i]) / 2, MAX_BLUR);

		ok = add_profile(bank, cycle_rows[i], 1) &&
		     (blur < 2 || add_profile(bank, cycle_rows[i], blur));
	}
	if (!ok) {
		bank_free(bank);
		return NULL;
	}
	bank->plain_or_seasonal.rivals = bank->profile_count;
	bank->final.rivals = FINALS;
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

static struct slot *slot_at(const struct profile *profile, double place)
{
	double cycles = profile->cycle_rows > 0 ? place / profile->cycle_rows : 0;

	return &profile->slots[(size_t)((cycles - floor(cycles)) * (double)profile->slot_count +
	                                0.5) %
	                       profile->slot_count];
}

static double bounded(double value, double most)
{
	return value > most ? most : value < -most ? -most : value;
}

/* Withholds an outlier's excess, and gives it back if the next error bears it out. */
static double tame(double error, double mean_error, double *withheld)
{
	double tamed = bounded(error, OUTLIER * mean_error), owed = *withheld;

	*withheld = error - tamed;
	if (owed * *withheld <= 0)
		return tamed;
	*withheld = 0;
	return error + bounded(owed, fabs(error));
}

/* While no error has been seen, nothing can be called an outlier. */
static double largest_loss(double mean_error)
{
	return mean_error > 0 ? 2 * OUTLIER * mean_error : INFINITY;
}

static void learn_rise(const struct bank *bank, struct profile *profile)
{
	size_t blur = (size_t)profile->blur;
	double rise = 0, error;
	struct slot *slot;

	if (profile->cycle_rows == 0 || bank->rows < 2 * blur)
		return;
	for (size_t i = 0; i < blur; i++)
		rise += value_ago(bank, i) - value_ago(bank, i + blur);
	slot = slot_at(profile, bank->places[ring_index(bank, blur - 1)]);
	error = rise / (double)(blur * blur) - slot->rise;
	fade_toward(&profile->slot_error, fmin(fabs(error), largest_loss(profile->slot_error)),
	            (double)(bank->rows - 2 * blur + 1), ERROR_MEMORY);
	fade_toward(&slot->rise, slot->rise + tame(error, profile->slot_error, &slot->withheld),
	            ++slot->visits, CYCLE_MEMORY * fmax(1, profile->cycle_rows / MAX_SLOTS));
}

static void learn_level(const struct bank *bank, struct profile *profile, double value)
{
	struct vote *smoothers = &profile->smoothers;

	vote_score(smoothers, value, 1, largest_loss(bank->error));
	for (int i = 0; i < SMOOTHERS; i++) {
		double error = value - smoothers->offers[i];

		if (gains[i] < 1)
			error = tame(error, smoothers->losses[i], &profile->withheld[i]);
		smoothers->offers[i] += fmax(gains[i], 1 / (double)bank->rows) * error;
	}
}

void bank_observe(struct bank *bank, double value)
{
	double most = largest_loss(bank->error), error = bounded(value - bank->forecast, most);
	double missed = value - bank->final.offers[FINAL_STACK];

	bank->values[bank->rows % RECENT] = value;
	bank->places[bank->rows++ % RECENT] = bank->place;
	if (bank->rows == 1) {
		for (int p = 0; p < bank->profile_count; p++)
			for (int i = 0; i < SMOOTHERS; i++)
				bank->profiles[p].smoothers.offers[i] = value;
		return;
	}
	for (int p = 0; p < bank->profile_count; p++) {
		learn_level(bank, &bank->profiles[p], value);
		learn_rise(bank, &bank->profiles[p]);
	}
	vote_score(&bank->plain_or_seasonal, value, 1, most);
	vote_score(&bank->final, value, 1, most);
	/* Huber's weights, so that large errors count by their size and not by its square. */
	stack_learn(&bank->stack, bounded(value - bank->final.offers[FINAL_VOTE], most),
	            fabs(missed) > 2 * bank->error ? 2 * bank->error / fabs(missed) : 1);
	bank->errors[1] = bank->errors[0];
	bank->errors[0] = error;
	fade_toward(&bank->error, fabs(error), (double)bank->rows - 1, ERROR_MEMORY);
}

/* The regression corrects the vote by what that cannot know, such as errors that come in runs. */
static void set_features(struct bank *bank, double vote)
{
	const struct vote *profiles = &bank->plain_or_seasonal;
	double *features = bank->stack.features;
	int count = 0;

	features[count++] = bank->errors[0];
	features[count++] = bank->errors[1];
	for (size_t rows_ago = 0; rows_ago < 3; rows_ago++)
		features[count++] = value_ago(bank, rows_ago) - vote;
	/* With more profiles than features, each of these is the mean of several. */
	for (int first = count; count < MAX_FEATURES; count++) {
		double members = 0;

		features[count] = 0;
		for (int p = count - first; p < profiles->rivals; p += MAX_FEATURES - first)
			fade_toward(&features[count], profiles->offers[p] - vote, ++members,
			            INFINITY);
	}
	for (int i = 0; i < MAX_FEATURES; i++)
		features[i] = bounded(features[i], 2 * largest_loss(bank->error));
}

double bank_forecast(struct bank *bank, double place)
{
	double vote;

	bank->place = place;
	for (int p = 0; p < bank->profile_count; p++) {
		struct profile *profile = &bank->profiles[p];
		double rise = slot_at(profile, place)->rise;

		for (int i = 0; i < SMOOTHERS; i++)
			profile->smoothers.offers[i] += rise;
		bank->plain_or_seasonal.offers[p] = vote_result(&profile->smoothers);
	}
	vote = vote_result(&bank->plain_or_seasonal);
	set_features(bank, vote);
	bank->final.offers[FINAL_VOTE] = vote;
	bank->final.offers[FINAL_STACK] = vote + stack_result(&bank->stack);
	bank->forecast = vote_result(&bank->final);
	return bank->forecast;
}

double bank_cycle_rows(const struct bank *bank)
{
	const struct vote *profiles = &bank->plain_or_seasonal;
	int best = vote_leader(profiles);

	return profiles->losses[best] < 0.95 * profiles->losses[0] ? bank->profiles[best].cycle_rows
	                                                           : 0;
}

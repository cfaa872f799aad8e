#include "util/order.h"

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define PIVOT_SAMPLE 127

/*
 * Pivots are pseudo-random, so that no order of the input is slow, and seeded, so that results
 * repeat.
 */
static size_t random_below(uint64_t *state, size_t bound)
{
	*state = *state * 6364136223846793005ULL + 1442695040888963407ULL;
	return (size_t)(*state >> 33) % bound;
}

/*
 * For a long range, the value that has the wanted rank in a sample: it leaves the wanted value
 * near an end of its part, so the next round drops nearly all of that (Floyd and Rivest, 1975).
 */
static double choose_pivot(const double *values, size_t count, size_t rank, uint64_t *state)
{
	double sample[PIVOT_SAMPLE];
	size_t place = rank * PIVOT_SAMPLE / count;

	if (count <= 16 * PIVOT_SAMPLE)
		return values[random_below(state, count)];
	for (size_t i = 0; i < PIVOT_SAMPLE; i++)
		sample[i] = values[random_below(state, count)];
	return select_nth(sample, PIVOT_SAMPLE, 2 * rank < count ? place + 4 : place - 4);
}

/* Moves the values below `bound` to the front, without a branch that would be mispredicted. */
static size_t partition(double *values, size_t count, double bound)
{
	size_t below = 0;

	for (size_t i = 0; i < count; i++) {
		double value = values[i];

		values[i] = values[below];
		values[below] = value;
		below += value < bound;
	}
	return below;
}

double select_nth(double *values, size_t count, size_t rank)
{
	uint64_t state = count;

	while (count > 1) {
		double pivot = choose_pivot(values, count, rank, &state);
		size_t split = partition(values, count, pivot);

		if (!split) {
			/*
			 * The pivot is the minimum. Set aside all values equal to it, or the range
			 * would not shrink.
			 */
			split = partition(values, count, nextafter(pivot, INFINITY));
			if (rank < split)
				break;
		}
		if (rank < split) {
			count = split;
		} else {
			values += split;
			count -= split;
			rank -= split;
		}
	}
	return values[rank];
}

double quantile(double *values, size_t count, double share)
{
	double place = share * (double)(count - 1);
	size_t rank = (size_t)place;
	double below = select_nth(values, count, rank);

	if (rank + 1 == count)
		return below;
	return below + (place - (double)rank) *
	                       (select_nth(values + rank + 1, count - rank - 1, 0) - below);
}

double round_to_digits(double value, int digits)
{
	char text[32];

	snprintf(text, sizeof(text), "%.*g", digits, value);
	return strtod(text, NULL);
}

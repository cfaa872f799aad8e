#include "plan/math/minimise.h"

#include <math.h>

#define WORST           PARAMETERS
#define MAX_ROUNDS      500
#define COST_RESOLUTION 1e-11

struct search {
	cost_function *cost;
	const void *context;
	struct trial corners[PARAMETERS + 1];
};

static void evaluate(const struct search *search, struct trial *trial)
{
	trial->cost = search->cost(trial->at, search->context);
	if (isnan(trial->cost))
		trial->cost = INFINITY;
}

/* The point `share` of the way from one to the other. */
static struct trial try_along(const struct search *search, const struct trial *from,
                              const struct trial *to, double share)
{
	struct trial trial;

	for (int i = 0; i < PARAMETERS; i++)
		trial.at[i] = from->at[i] + share * (to->at[i] - from->at[i]);
	evaluate(search, &trial);
	return trial;
}

static void sort_corners(struct trial *corners)
{
	for (int i = 1; i <= WORST; i++) {
		struct trial moved = corners[i];
		int place = i;

		for (; place && corners[place - 1].cost > moved.cost; place--)
			corners[place] = corners[place - 1];
		corners[place] = moved;
	}
}

static void improve(struct search *search)
{
	struct trial *corners = search->corners, *worst = &corners[WORST];
	struct trial centre = {0}, mirrored, other;

	for (int corner = 0; corner < WORST; corner++)
		for (int i = 0; i < PARAMETERS; i++)
			centre.at[i] += corners[corner].at[i] / PARAMETERS;
	mirrored = try_along(search, &centre, worst, -1);
	if (mirrored.cost < corners[0].cost) {
		other = try_along(search, &centre, worst, -2);
		*worst = other.cost < mirrored.cost ? other : mirrored;
		return;
	}
	if (mirrored.cost < corners[WORST - 1].cost) {
		*worst = mirrored;
		return;
	}
	other = try_along(search, &centre, worst, mirrored.cost < worst->cost ? -0.5 : 0.5);
	if (other.cost < fmin(mirrored.cost, worst->cost)) {
		*worst = other;
		return;
	}
	for (int corner = 1; corner <= WORST; corner++)
		corners[corner] = try_along(search, &corners[0], &corners[corner], 0.5);
}

struct trial minimise(cost_function *cost, const void *context, struct trial start, double step)
{
	struct search search = {.cost = cost, .context = context};
	struct trial *corners = search.corners;

	for (int corner = 0; corner <= WORST; corner++) {
		corners[corner] = start;
		if (corner)
			corners[corner].at[corner - 1] += step;
		evaluate(&search, &corners[corner]);
	}
	sort_corners(corners);
	for (int round = 0;
	     round < MAX_ROUNDS && corners[WORST].cost - corners[0].cost > COST_RESOLUTION;
	     round++) {
		improve(&search);
		sort_corners(corners);
	}
	return corners[0];
}

/* Nelder and Mead's simplex search. Both models that need it have three parameters. */
#ifndef LATCAST_PLAN_MATH_MINIMISE_H
#define LATCAST_PLAN_MATH_MINIMISE_H

#define PARAMETERS 3

struct trial {
	double at[PARAMETERS];
	double cost;
};

/* A cost of NAN counts as infinite. */
typedef double cost_function(const double at[PARAMETERS], const void *context);

/*
 * Returns a local minimum near `start`, whose cost need not be set. `step` is the size of the first
 * simplex.
 */
struct trial minimise(cost_function *cost, const void *context, struct trial start, double step);

#endif

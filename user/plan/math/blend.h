/* Two ways to combine forecasts: a weighted ensemble, and stacking. Both start zeroed. */
#ifndef LATCAST_PLAN_MATH_BLEND_H
#define LATCAST_PLAN_MATH_BLEND_H

#define MAX_MEMBERS  27
#define MAX_FEATURES 12

/*
 * Adds value number `count`, from 1, to a mean. It is a running mean at first, and an exponentially
 * weighted one with weight 1 / `memory` from then on.
 */
static inline void update_mean(double *mean, double value, double count, double memory)
{
	*mean += (value - *mean) / (count < memory ? count : memory);
}

/* A weighted mean of forecasts, in which the member with the least recent loss weighs most. */
struct ensemble {
	int members;
	double rounds;
	double forecasts[MAX_MEMBERS], losses[MAX_MEMBERS];
	double recent[MAX_MEMBERS], lasting[MAX_MEMBERS]; /* `losses` are their mean */
};

double ensemble_forecast(const struct ensemble *ensemble);
int ensemble_best(const struct ensemble *ensemble);
/*
 * Updates the losses. A forecast below `outcome` loses `penalty` times as much as one above it.
 * Losses far over `usual` are capped.
 */
void ensemble_score(struct ensemble *ensemble, double outcome, double penalty, double usual);

/* Online ridge regression with exponential forgetting. */
struct stack {
	double features[MAX_FEATURES], weights[MAX_FEATURES];
	double products[MAX_FEATURES][MAX_FEATURES], targets[MAX_FEATURES];
	double rounds;
};

double stack_forecast(const struct stack *stack);
void stack_learn(struct stack *stack, double outcome, double weight);

#endif

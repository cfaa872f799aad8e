/* Combines rival forecasts by how each has done lately. Zeros are a valid start for both kinds. */
#ifndef LATCAST_PLAN_MATH_BLEND_H
#define LATCAST_PLAN_MATH_BLEND_H

#define MAX_RIVALS   27
#define MAX_FEATURES 12

/* Moves a mean toward its `count`th value, from 1, and in the end remembers `memory` of them. */
static inline void fade_toward(double *mean, double value, double count, double memory)
{
	*mean += (value - *mean) / (count < memory ? count : memory);
}

/* A mean in which the rival with the least recent loss weighs most. */
struct vote {
	int rivals;
	double rounds;
	double offers[MAX_RIVALS], losses[MAX_RIVALS];
	double recent[MAX_RIVALS], lasting[MAX_RIVALS]; /* `losses` are their mean */
};

double vote_result(const struct vote *vote);
int vote_leader(const struct vote *vote);
/*
 * An offer below `outcome` loses `penalty` times as much as one above. Losses far over `usual`
 * count less.
 */
void vote_score(struct vote *vote, double outcome, double penalty, double usual);

/* Least squares that forget, solved a step at a time. */
struct stack {
	double features[MAX_FEATURES], weights[MAX_FEATURES];
	double products[MAX_FEATURES][MAX_FEATURES], targets[MAX_FEATURES];
	double rounds;
};

double stack_result(const struct stack *stack);
void stack_learn(struct stack *stack, double outcome, double weight);

#endif

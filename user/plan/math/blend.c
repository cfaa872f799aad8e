#include "plan/math/blend.h"

#include <math.h>

#define VOTE_MEMORY  200
#define STACK_MEMORY 1500
/* As many imagined rows say that a feature is of no use. */
#define RIDGE_ROWS 3.0

int vote_leader(const struct vote *vote)
{
	int best = 0;

	for (int i = 1; i < vote->rivals; i++)
		if (vote->losses[i] < vote->losses[best])
			best = i;
	return best;
}

double vote_result(const struct vote *vote)
{
	double least = vote->losses[vote_leader(vote)], sum = 0, weights = 0;

	for (int i = 0; i < vote->rivals; i++) {
		double weight = vote->losses[i] > least ? least / vote->losses[i] : 1;

		/* To the 16th power: a rival that loses 5% more counts half. */
		for (int squarings = 0; squarings < 4; squarings++)
			weight *= weight;
		sum += weight * (vote->offers[i] - vote->offers[0]);
		weights += weight;
	}
	return vote->offers[0] + sum / weights;
}

void vote_score(struct vote *vote, double outcome, double penalty, double most)
{
	vote->rounds++;
	for (int i = 0; i < vote->rivals; i++) {
		double slack = vote->offers[i] - outcome;
		double loss = slack < 0 ? -slack * penalty : slack;

		fade_toward(&vote->losses[i], loss < most ? loss : most, vote->rounds, VOTE_MEMORY);
	}
}

double stack_result(const struct stack *stack)
{
	double sum = 0;

	for (int i = 0; i < MAX_FEATURES; i++)
		sum += stack->weights[i] * stack->features[i];
	return sum;
}

/* One sweep of Gauss and Seidel a row keeps up, and unlike a matrix inverse it cannot blow up. */
void stack_learn(struct stack *stack, double outcome, double weight)
{
	double gain = 1 / fmin(++stack->rounds, STACK_MEMORY);

	for (int i = 0; i < MAX_FEATURES; i++) {
		double *products = stack->products[i], x = weight * stack->features[i];
		double ridge, rest;

		stack->targets[i] += gain * (x * outcome - stack->targets[i]);
		rest = stack->targets[i];
		for (int j = 0; j < MAX_FEATURES; j++) {
			products[j] += gain * (x * stack->features[j] - products[j]);
			rest -= products[j] * stack->weights[j];
		}
		ridge = RIDGE_ROWS * gain * products[i];
		if (products[i] > 1e-200)
			stack->weights[i] += (rest - ridge * stack->weights[i]) / (products[i] + ridge);
	}
}

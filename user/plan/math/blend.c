#include "plan/math/blend.h"

#include <math.h>

/* The one notices a change soon, and the other remembers what happens only once a day. */
#define RECENT_MEMORY  150
#define LASTING_MEMORY 1500
#define STACK_MEMORY   1500
#define RARE_LOSS      10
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

		/* To the 32nd power: a rival that loses 2% more counts half. */
		for (int squarings = 0; squarings < 5; squarings++)
			weight *= weight;
		sum += weight * (vote->offers[i] - vote->offers[0]);
		weights += weight;
	}
	return vote->offers[0] + sum / weights;
}

void vote_score(struct vote *vote, double outcome, double penalty, double usual)
{
	double losses[MAX_RIVALS], least = INFINITY, forgiven, most = RARE_LOSS * usual;

	for (int i = 0; i < vote->rivals; i++) {
		double slack = vote->offers[i] - outcome;

		losses[i] = slack < 0 ? -slack * penalty : slack;
		least = losses[i] < least ? losses[i] : least;
	}
	/* A spike that all of them missed would make them look alike for a long time. */
	forgiven = least > usual ? least - usual : 0;
	/* Later rounds weigh more, since at first the rivals are still learning. */
	vote->rounds += vote->rounds > 0 ? 0.25 : 1;
	for (int i = 0; i < vote->rivals; i++) {
		double loss = losses[i] - forgiven < most ? losses[i] - forgiven : most;

		fade_toward(&vote->recent[i], loss, vote->rounds, RECENT_MEMORY);
		fade_toward(&vote->lasting[i], loss, vote->rounds, LASTING_MEMORY);
		vote->losses[i] = (vote->recent[i] + vote->lasting[i]) / 2;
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
			stack->weights[i] +=
				(rest - ridge * stack->weights[i]) / (products[i] + ridge);
	}
}

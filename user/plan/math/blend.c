#include "plan/math/blend.h"

#include <math.h>

/* In rounds. The short memory reacts to a change, and the long one retains daily events. */
#define RECENT_MEMORY  150
#define LASTING_MEMORY 1500
#define STACK_MEMORY   1500
#define RARE_LOSS      10
/* The strength of the ridge penalty, as a number of rows. */
#define RIDGE_ROWS 3.0

int ensemble_best(const struct ensemble *ensemble)
{
	int best = 0;

	for (int i = 1; i < ensemble->members; i++)
		if (ensemble->losses[i] < ensemble->losses[best])
			best = i;
	return best;
}

double ensemble_forecast(const struct ensemble *ensemble)
{
	double least = ensemble->losses[ensemble_best(ensemble)], sum = 0, weights = 0;

	for (int i = 0; i < ensemble->members; i++) {
		double weight = ensemble->losses[i] > least ? least / ensemble->losses[i] : 1;

		/*
		 * Raise it to the 32nd power, so that a member with 2% more loss gets half the
		 * weight.
		 */
		for (int squarings = 0; squarings < 5; squarings++)
			weight *= weight;
		sum += weight * (ensemble->forecasts[i] - ensemble->forecasts[0]);
		weights += weight;
	}
	return ensemble->forecasts[0] + sum / weights;
}

void ensemble_score(struct ensemble *ensemble, double outcome, double penalty, double usual)
{
	double losses[MAX_MEMBERS], least = INFINITY, shared_loss, most = RARE_LOSS * usual;

	for (int i = 0; i < ensemble->members; i++) {
		double slack = ensemble->forecasts[i] - outcome;

		losses[i] = slack < 0 ? -slack * penalty : slack;
		least = losses[i] < least ? losses[i] : least;
	}
	/*
	 * Discount the loss that all members share, or one spike would mask their differences for
	 * long.
	 */
	shared_loss = least > usual ? least - usual : 0;
	/* Count a quarter of a round, so that the losses from the members' warm-up fade sooner. */
	ensemble->rounds += ensemble->rounds > 0 ? 0.25 : 1;
	for (int i = 0; i < ensemble->members; i++) {
		double loss = losses[i] - shared_loss < most ? losses[i] - shared_loss : most;

		update_mean(&ensemble->recent[i], loss, ensemble->rounds, RECENT_MEMORY);
		update_mean(&ensemble->lasting[i], loss, ensemble->rounds, LASTING_MEMORY);
		ensemble->losses[i] = (ensemble->recent[i] + ensemble->lasting[i]) / 2;
	}
}

double stack_forecast(const struct stack *stack)
{
	double sum = 0;

	for (int i = 0; i < MAX_FEATURES; i++)
		sum += stack->weights[i] * stack->features[i];
	return sum;
}

/*
 * Makes one Gauss-Seidel sweep over the normal equations. That keeps up with the data, and unlike a
 * matrix inverse it is stable when features are collinear.
 */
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

/* Forecasts one row ahead with a bank of plain and seasonal exponential smoothers. */
#ifndef LATCAST_PLAN_MATH_BANK_H
#define LATCAST_PLAN_MATH_BANK_H

#include <stddef.h>

#define MAX_CYCLES 13

struct bank;

/* `cycle_rows` are the lengths to try, each from 2. Returns NULL when out of memory. */
struct bank *bank_new(const double *cycle_rows, int cycles);
void bank_free(struct bank *bank);

/*
 * Call these two alternately, starting with bank_observe(). `position` is the number of steps since
 * the first row, and never decreases.
 */
void bank_observe(struct bank *bank, double value);
double bank_forecast(struct bank *bank, double position);

/* Returns the length of the cycle that has recently beaten the non-seasonal forecast, or 0. */
double bank_cycle_rows(const struct bank *bank);

#endif

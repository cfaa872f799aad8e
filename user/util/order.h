/* Order statistics. `values` hold no NAN and get reordered; `count` is at least 1. */
#ifndef LATCAST_UTIL_ORDER_H
#define LATCAST_UTIL_ORDER_H

#include <stddef.h>

/* The value of rank `rank`, from 0. It ends up at that index, with no larger one before it. */
double select_nth(double *values, size_t count, size_t rank);
/* Interpolates between ranks, as spreadsheets and NumPy do. `share` is from 0 to 1. */
double quantile(double *values, size_t count, double share);

/* The nearest double to `value` written with so many significant digits. */
double round_to_digits(double value, int digits);

#endif

/*
 * Fits latency T to throughput X as T = H + A / (L - X). docs/reference/capacity.md has the method.
 */
#ifndef LATCAST_PLAN_MATH_KNEE_H
#define LATCAST_PLAN_MATH_KNEE_H

#include <stdbool.h>
#include <stddef.h>

#define KNEE_MIN_ROWS 10

enum knee_finding {
	KNEE_TOO_FEW_ROWS,
	KNEE_STEADY_RATE, /* there is no light load to compare the heavy load with */
	KNEE_NOT_NEAR,
	KNEE_EXCEEDED, /* the service has sustained rates above the fitted capacity */
	KNEE_FOUND,
};

struct knee {
	enum knee_finding finding;
	/* These cover the rows that have both a rate and a latency, and are NAN if none does. */
	double mean_workload, peak_workload; /* concurrency, by Little's law */
	double peak_rate;
	/* These are NAN unless a knee is found. */
	double capacity; /* L, in requests a second */
	double floor_us; /* H */
	double bend;     /* A, in microseconds times requests a second */
	double shed_above_us;
};

/*
 * Rows are `step_us` apart, and those without a positive rate and latency are left out. The rates
 * of slow rows are evened out in place. Returns false when out of memory.
 */
bool knee_find(double *rates, const double *latency_us, size_t rows, double step_us,
               struct knee *knee);
/* The fitted latency at a rate below the capacity. */
double knee_latency_us(const struct knee *knee, double rate);

#endif

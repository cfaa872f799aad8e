/*
 * The verdict of `capacity`, from the percentile lines and the other evidence. See
 * docs/reference/capacity.md.
 */
#ifndef LATCAST_PLAN_MATH_FINDING_H
#define LATCAST_PLAN_MATH_FINDING_H

#include "plan/math/ceiling.h"
#include "plan/math/growth.h"
#include "plan/math/shift.h"

/* What the verdict rests on. */
enum basis {
	BASIS_LINES,
	BASIS_KNEE,
	BASIS_CEILING,
	BASIS_NO_GROWTH,  /* the lines hint at saturation, but the load is not rising */
	BASIS_FREE_PEAKS, /* the same, but the peaks grew as fast as the rest */
	BASIS_SHIFT,      /* too few rows follow a level shift */
	BASIS_TOO_SHORT,  /* the history is too short to tell growth from the weekly cycle */
	BASIS_LIMIT,      /* the recent rows are above --limit */
};

struct finding {
	enum verdict verdict;
	enum basis basis;
	struct ceiling ceiling;
	struct shift shift;
	/*
	 * The lines through the rows since the shift, or through all rows if there is none. Dates
	 * that the rows contradict are NAN.
	 */
	struct growth growth;
	bool has_lines; /* false if too few rows follow the shift to fit `growth` */
	/* The length of the periods `first` and `last`, at the two ends of those rows. */
	double period_days;
	struct percentiles first, last;
	double limit_day;      /* when the inferred fence or the rows reach --limit; or NAN */
	double over_limit_day; /* when the rows did, if the recent ones are above it; or NAN */
};

/* `whole` is growth_analyse() of `history`. Returns false when out of memory. */
bool finding_make(const struct history *history, const struct growth *whole,
                  struct finding *finding);

#endif

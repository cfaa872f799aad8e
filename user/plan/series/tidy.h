#ifndef LATCAST_PLAN_SERIES_TIDY_H
#define LATCAST_PLAN_SERIES_TIDY_H

#include "plan/series/series.h"

/*
 * Puts the rows as read in time order, drops those whose value is NAN, and warns of whatever was
 * irregular. Logs an error and returns false on failure.
 */
bool series_tidy(struct series *series);

#endif

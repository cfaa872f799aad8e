#ifndef LATCAST_PLAN_SERIES_TIDY_H
#define LATCAST_PLAN_SERIES_TIDY_H

#include "plan/series/series.h"

/*
 * Puts the rows as read in time order, drops those whose value is NAN, and warns of whatever was
 * irregular. False after a message.
 */
bool series_tidy(struct series *series);

#endif

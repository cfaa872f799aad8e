/* Chooses the column that holds the rows' times. */
#ifndef LATCAST_PLAN_SERIES_TIMES_H
#define LATCAST_PLAN_SERIES_TIMES_H

#include "plan/series/layout.h"

bool names_time(const char *name);

/*
 * Sets `time`, perhaps to NO_COLUMN, and what goes with it. Logs an error and returns false on
 * failure.
 */
bool times_choose(struct sample *sample, const struct layout_probe *probe,
                  const struct series_request *request, struct layout *layout);
/*
 * Warns if a column looks like times but could not be read as such. Call it once the value's column
 * is known.
 */
void warn_of_unread_times(const struct sample *sample, const struct layout_probe *probe,
                          const struct layout *layout);

#endif

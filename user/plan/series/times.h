/* Chooses the column that holds the rows' times. */
#ifndef LATCAST_PLAN_SERIES_TIMES_H
#define LATCAST_PLAN_SERIES_TIMES_H

#include "plan/series/layout.h"

bool names_time(const char *name);

/* Sets `time`, perhaps to NO_COLUMN, and what goes with it. False after a message. */
bool times_choose(struct sample *sample, const struct layout_probe *probe,
                  const struct series_request *request, struct layout *layout);
/* Once the value's column is known: warns if another seems meant as the time. */
void warn_of_unread_times(const struct sample *sample, const struct layout_probe *probe,
                          const struct layout *layout);

#endif

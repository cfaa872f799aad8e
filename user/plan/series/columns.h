/* Chooses the columns that hold the time, the row number and the value. */
#ifndef LATCAST_PLAN_SERIES_COLUMNS_H
#define LATCAST_PLAN_SERIES_COLUMNS_H

#include "plan/series/layout.h"

/* Logs an error and returns false on failure. */
bool layout_choose_columns(struct sample *sample, const struct layout_probe *probe,
                           const struct series_request *request, struct layout *layout);

#endif

/* Which column is what. */
#ifndef LATCAST_PLAN_SERIES_COLUMNS_H
#define LATCAST_PLAN_SERIES_COLUMNS_H

#include "plan/series/layout.h"

/* False after a message. */
bool layout_choose_columns(struct sample *sample, const struct layout_probe *probe,
                           const struct series_request *request, struct layout *layout);

#endif

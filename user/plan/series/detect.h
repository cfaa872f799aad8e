/* Decides on the layout from the start of a file. */
#ifndef LATCAST_PLAN_SERIES_DETECT_H
#define LATCAST_PLAN_SERIES_DETECT_H

#include "plan/series/layout.h"

/* Logs an error and returns false on failure. */
bool layout_detect(struct sample *sample, const struct series_request *request,
                   struct layout *layout);

#endif

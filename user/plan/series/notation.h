/* Decides how a file's numbers, units and dates are written. */
#ifndef LATCAST_PLAN_SERIES_NOTATION_H
#define LATCAST_PLAN_SERIES_NOTATION_H

#include "plan/series/layout.h"

/* Once the columns are chosen. False after a message. */
bool notation_choose(struct sample *sample, const struct series_request *request,
                     struct layout *layout);
/* While no row has shown the decimal mark, lets `cell` show it. False after a message. */
bool notation_settle_decimal(struct layout *layout, const char *cell, const char *name,
                             size_t line);

#endif

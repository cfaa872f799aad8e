/* Decides how a file's numbers, units and dates are written. */
#ifndef LATCAST_PLAN_SERIES_NOTATION_H
#define LATCAST_PLAN_SERIES_NOTATION_H

#include "plan/series/layout.h"

/* Once the columns are chosen. Logs an error and returns false on failure. */
bool notation_choose(struct sample *sample, const struct series_request *request,
                     struct layout *layout);
/*
 * If the decimal mark is still unknown, takes it from `cell`. Logs an error and returns false if
 * the cell is ambiguous.
 */
bool notation_settle_decimal(struct layout *layout, const char *cell, const char *name,
                             size_t line);

#endif

/* Reads a file of rows: a value a line, a table or a recording. */
#ifndef LATCAST_PLAN_SERIES_ROW_READER_H
#define LATCAST_PLAN_SERIES_ROW_READER_H

#include "plan/series/lines.h"
#include "plan/series/series.h"

/*
 * Leaves at least one row in `series`, as the file has them. Logs an error and returns false on
 * failure.
 */
bool table_read(struct lines *lines, const struct series_request *request, struct series *series);

#endif

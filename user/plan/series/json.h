/* Reads the answers of Prometheus's query_range, and CloudWatch's metric statistics and data. */
#ifndef LATCAST_PLAN_SERIES_JSON_H
#define LATCAST_PLAN_SERIES_JSON_H

#include "plan/series/lines.h"
#include "plan/series/series.h"

/*
 * Leaves at least one row in `series`, as the file has them. Logs an error and returns false on
 * failure.
 */
bool json_read(struct lines *lines, const struct series_request *request, struct series *series);

#endif

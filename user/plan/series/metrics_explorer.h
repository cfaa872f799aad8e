/*
 * The CSV of Google Cloud's Metrics Explorer. In place of a header it has a row for each label:
 *
 *	TimeSeries ID,1a2b-0-0,3c4d-0-0
 *	zone,us-east1-b,us-east1-c
 *	Fri Mar 01 2024 00:00:00 GMT+0100 (Central European Standard Time),508.4,17.2
 */
#ifndef LATCAST_PLAN_SERIES_METRICS_EXPLORER_H
#define LATCAST_PLAN_SERIES_METRICS_EXPLORER_H

#include "plan/series/layout.h"

/*
 * If the sample is one, sets up the layout. Columns are named by the labels in which they differ.
 */
bool metrics_explorer_detect(struct sample *sample, struct layout *layout);

#endif

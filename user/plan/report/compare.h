/* The report of `compare`. */
#ifndef LATCAST_PLAN_REPORT_COMPARE_H
#define LATCAST_PLAN_REPORT_COMPARE_H

#include "plan/compare.h"
#include "plan/report/common.h"

/* Logs an error and returns false on failure. */
bool compare_report(const struct compare *compare, const struct report *report);

#endif

/* The report of `compare`. */
#ifndef LATCAST_PLAN_REPORT_COMPARE_H
#define LATCAST_PLAN_REPORT_COMPARE_H

#include "plan/compare.h"
#include "plan/report/common.h"

/* False after a message. */
bool compare_report(const struct compare *compare, const struct report *report);

#endif

/* The report of `capacity`. */
#ifndef LATCAST_PLAN_REPORT_CAPACITY_H
#define LATCAST_PLAN_REPORT_CAPACITY_H

#include "plan/capacity.h"
#include "plan/report/common.h"
#include "util/units.h"

/* Logs an error and returns false on failure. */
bool capacity_report(const struct capacity *capacity, const struct report *report);

/* The parts of that report: the text with its table, and JSON or CSV. */
void capacity_print_text(const struct capacity *capacity);
void capacity_print_records(const struct capacity *capacity, enum report_format format);

struct short_text format_shed_above(const struct knee *knee);

#endif

/* The report of `provision`. */
#ifndef LATCAST_PLAN_REPORT_PROVISION_H
#define LATCAST_PLAN_REPORT_PROVISION_H

#include "plan/provision.h"
#include "plan/report/common.h"

/* Logs an error and returns false on failure. */
bool provision_report(const struct provision *provision, const struct report *report);

#endif

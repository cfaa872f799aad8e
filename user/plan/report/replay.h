/* The report of `replay`. */
#ifndef LATCAST_PLAN_REPORT_REPLAY_H
#define LATCAST_PLAN_REPORT_REPLAY_H

#include "plan/replay.h"
#include "plan/report/common.h"

/* Logs an error and returns false on failure. */
bool replay_report(const struct replay *replay, const struct report *report);

#endif

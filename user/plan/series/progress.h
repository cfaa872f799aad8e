/* A line on standard error that says how far long work has come, on a terminal only. */
#ifndef LATCAST_PLAN_SERIES_PROGRESS_H
#define LATCAST_PLAN_SERIES_PROGRESS_H

#include "util/log.h"

/* Shows nothing for the first half second, and then at most ten updates a second. */
void progress_show(const char *format, ...) PRINTF_LIKE(1, 2);
void progress_clear(void);

#endif

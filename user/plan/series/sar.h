/* What is special about sar's reports: the date is in the title, and the rows have only a clock. */
#ifndef LATCAST_PLAN_SERIES_SAR_H
#define LATCAST_PLAN_SERIES_SAR_H

#include "plan/series/timestamp.h"

struct sar_clock {
	double day_ms, last_ms;
};

/* Whether `line` is a report's title. If so, the clock starts at its date. */
bool sar_take_title(const char *line, enum date_order order, struct sar_clock *clock);
/* Whether the title's date could be read either way round. */
bool sar_title_is_ambiguous(const char *line);
/* Converts a time of day to Unix time, and moves on to the next day at midnight. */
bool sar_time(struct sar_clock *clock, const char *text, double *unix_ms);

/* sar and sadf write a line of their own where the machine was restarted. */
bool sar_is_restart(const char *line);

#endif

#include "plan/series/sar.h"

#include <stdio.h>
#include <string.h>

/* "Linux 6.1.0 (host)  03/04/25  _x86_64_  (2 CPU)" */
static bool title_date(const char *line, enum date_order order, double *unix_ms)
{
	char date[32];

	return sscanf(line, "Linux %*s (%*[^)]) %31s", date) == 1 &&
	       timestamp_parse(date, order, unix_ms);
}

bool sar_take_title(const char *line, enum date_order order, struct sar_clock *clock)
{
	if (*line != 'L' || !(title_date(line, order ? order : DATES_MONTH_FIRST, &clock->day_ms) ||
	                      (!order && title_date(line, DATES_DAY_FIRST, &clock->day_ms))))
		return false;
	clock->last_ms = 0;
	return true;
}

bool sar_title_is_ambiguous(const char *line)
{
	double day_first, month_first;

	return title_date(line, DATES_DAY_FIRST, &day_first) &&
	       title_date(line, DATES_MONTH_FIRST, &month_first) && day_first != month_first;
}

bool sar_time(struct sar_clock *clock, const char *text, double *unix_ms)
{
	char dated[160];
	double clock_ms;

	snprintf(dated, sizeof(dated), "1970-01-01 %s", text);
	if (!timestamp_parse(dated, DATES_UNKNOWN, &clock_ms))
		return false;
	/*
	 * A clock that goes back has passed midnight, unless it is by the hour at the end of summer
	 * time.
	 */
	if (clock_ms < clock->last_ms - MS_PER_DAY / 12)
		clock->day_ms += MS_PER_DAY;
	clock->last_ms = clock_ms;
	*unix_ms = clock->day_ms + clock_ms;
	return true;
}

bool sar_is_restart(const char *line)
{
	return strstr(line, "LINUX RESTART") || strstr(line, "LINUX-RESTART");
}

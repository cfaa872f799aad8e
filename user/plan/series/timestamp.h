/* Dates and times as exports write them. Times are milliseconds since 1970, UTC. */
#ifndef LATCAST_PLAN_SERIES_TIMESTAMP_H
#define LATCAST_PLAN_SERIES_TIMESTAMP_H

#include <stdbool.h>

#define MS_PER_DAY 86400000.0

/* How to read 01/02/2024. A date that starts with its year or names its month needs neither. */
enum date_order {
	DATES_UNKNOWN,
	DATES_DAY_FIRST,
	DATES_MONTH_FIRST,
};

/* A date, perhaps with a weekday, a time of day and a zone. Without a zone it is UTC. */
bool timestamp_parse(const char *text, enum date_order order, double *unix_ms);

/* Milliseconds per unit for a number that can be a time since 1970 in s, ms, us or ns; else 0. */
double epoch_unit_ms(double number);

#endif

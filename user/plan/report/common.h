/* What the reports share: output options, text formatting and charts. */
#ifndef LATCAST_PLAN_REPORT_COMMON_H
#define LATCAST_PLAN_REPORT_COMMON_H

#include "plan/chart/chart.h"
#include "plan/series/series.h"
#include "util/log.h"

enum report_format {
	REPORT_TABLE,
	REPORT_JSON,
	REPORT_CSV,
};

struct report {
	enum report_format format;
	const char *svg_path; /* or NULL */
};

/* Writes the chart where --svg says, if it does. Logs an error and returns false on failure. */
bool save_chart(const struct report *report, const struct chart *chart);
/* An empty chart over the series' times or rows. */
struct chart chart_over(const struct series *series, const char *title);
/* `count` values that belong to the rows from `first`. */
struct trace trace_over(const struct series *series, const char *name, enum trace_style style,
                        const double *values, size_t first, size_t count);

/* Prints a paragraph, wrapped to fit 80 columns. */
void say(const char *format, ...) PRINTF_LIKE(1, 2);

struct amount_text {
	char text[32];
};

/* Five significant digits, with no exponent at everyday sizes; "-" for NAN. */
struct amount_text format_amount(double amount);

#endif

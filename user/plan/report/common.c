#include "plan/report/common.h"

#include <math.h>
#include <stdarg.h>
#include <string.h>

#include "plan/report/outfile.h"

#define TEXT_COLUMNS 79

static void write_svg(FILE *out, const void *chart)
{
	chart_write_svg(out, chart);
}

bool save_chart(const struct report *report, const struct chart *chart)
{
	return !report->svg_path || outfile_write(report->svg_path, write_svg, chart);
}

struct chart chart_over(const struct series *series, const char *title)
{
	return (struct chart){.title = title, .x_label = "row", .x_is_time = series->times_ms};
}

struct trace trace_over(const struct series *series, const char *name, enum trace_style style,
                        const double *values, size_t first, size_t count)
{
	return (struct trace){.name = name,
	                      .style = style,
	                      .count = count,
	                      .x = series->times_ms ? series->times_ms + first : NULL,
	                      .y = values,
	                      .first_x = (double)first + 1};
}

void say(const char *format, ...)
{
	char text[1024];
	const char *rest = text;
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);
	while (strlen(rest) > TEXT_COLUMNS) {
		const char *space = memrchr(rest, ' ', TEXT_COLUMNS + 1);

		if (!space)
			break;
		printf("%.*s\n", (int)(space - rest), rest);
		rest = space + 1;
	}
	puts(rest);
}

struct amount_text format_amount(double amount)
{
	struct amount_text result = {"-"};

	if (fabs(amount) >= 99999 && fabs(amount) < 1e10)
		snprintf(result.text, sizeof(result.text), "%.0f", amount);
	else if (!isnan(amount))
		snprintf(result.text, sizeof(result.text), "%.5g", amount + 0.0);
	return result;
}

#include "plan/chart/axes.h"

#include <math.h>
#include <time.h>

#include "util/units.h"

#define DAY_S 86400.0

static bool get_point(const struct trace *trace, size_t index, bool log_y, double *x, double *y)
{
	*x = trace->x ? trace->x[index] : trace->first_x + (double)index;
	*y = log_y ? log10(trace->y[index]) : trace->y[index];
	return isfinite(*x) && isfinite(*y);
}

static double place_on(const struct axis *axis, double value)
{
	return fmin(fmax((value - axis->low) / (axis->high - axis->low), 0), 1);
}

bool axes_place(const struct axes *axes, const struct trace *trace, size_t index, double *x,
                double *y)
{
	if (!get_point(trace, index, axes->y.log, x, y))
		return false;
	*x = place_on(&axes->x, *x);
	*y = place_on(&axes->y, *y);
	return true;
}

/* Widens an empty range, so that a chart with no points or a constant still has an axis. */
static void widen(struct axis *axis, double least_length)
{
	if (axis->low > axis->high)
		axis->low = axis->high = 0;
	if (axis->high - axis->low <= 1e-12 * fabs(axis->high) + 1e-300) {
		double margin = fmax(least_length, 1e-10 * fabs(axis->high));

		axis->low -= margin;
		axis->high += margin;
	}
}

/* 1, 2 or 5 times a power of ten, and no less than `least`. */
static double round_step(double least)
{
	double power = pow(10, floor(log10(least)));

	return power * (least <= power ? 1 : least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
}

/* Adds a tick at each multiple of `step`, and stores its value in `values`. */
static void place_ticks(struct axis *axis, double step, double *values)
{
	double first = ceil(axis->low / step - 1e-9);

	for (int i = 0; i < MAX_TICKS && (first + i) * step <= axis->high + 1e-9 * step; i++) {
		values[i] = (first + i) * step + 0.0;
		axis->ticks[axis->tick_count++].position = place_on(axis, values[i]);
	}
}

static void number_ticks(struct axis *axis, int most, bool round_ends)
{
	static const char *const suffixes[] = {"", "k", "M", "G", "T", "P"};
	double step = round_step((axis->high - axis->low) / most);
	double values[MAX_TICKS] = {0};
	size_t thousands = 0;

	if (axis->log)
		step = fmax(step, 1);
	if (round_ends) {
		axis->low = floor(axis->low / step) * step;
		axis->high = ceil(axis->high / step) * step;
	}
	while (!axis->log && thousands + 1 < ARRAY_SIZE(suffixes) &&
	       step >= pow(1000, (double)thousands + 1))
		thousands++;
	place_ticks(axis, step, values);
	for (int i = 0; i < axis->tick_count; i++) {
		double value = axis->log ? pow(10, values[i]) : values[i];

		snprintf(axis->ticks[i].label, sizeof(axis->ticks[i].label), "%.14g%s",
		         value / pow(1000, (double)thousands),
		         value != 0 ? suffixes[thousands] : "");
	}
}

static void format_utc(double unix_ms, const char *format, char *text, size_t size)
{
	time_t seconds = (time_t)floor(unix_ms / 1000);
	struct tm parts = {0};

	gmtime_r(&seconds, &parts);
	if (!strftime(text, size, format, &parts))
		*text = '\0';
}

static void time_ticks(struct axes *axes, int most)
{
	static const double steps_s[] = {1,   2,   5,    10,   15,   30,    60,    120,  300,
	                                 600, 900, 1800, 3600, 7200, 10800, 21600, 43200};
	struct axis *axis = &axes->x;
	double span_s = (axis->high - axis->low) / 1000;
	double step_s = DAY_S * round_step(fmax(span_s / most / DAY_S, 1));
	const char *format = "%Y-%m-%d";
	double values[MAX_TICKS] = {0};

	for (size_t i = ARRAY_SIZE(steps_s); i-- && steps_s[i] >= span_s / most;)
		step_s = steps_s[i];
	if (step_s < DAY_S)
		format = step_s < 60 ? "%H:%M:%S" : span_s < DAY_S ? "%H:%M" : "%m-%d %H:%M";
	place_ticks(axis, step_s * 1000, values);
	for (int i = 0; i < axis->tick_count; i++)
		format_utc(values[i], format, axis->ticks[i].label, sizeof(axis->ticks[i].label));
	format_utc(axis->low, step_s < DAY_S ? "UTC, from %Y-%m-%d" : "", axes->x_label,
	           sizeof(axes->x_label));
}

void axes_fit(const struct chart *chart, int x_ticks, int y_ticks, struct axes *axes)
{
	*axes = (struct axes){.x = {.low = INFINITY, .high = -INFINITY},
	                      .y = {.low = INFINITY, .high = -INFINITY, .log = chart->log_y}};
	for (int t = 0; t < chart->trace_count; t++) {
		for (size_t i = 0; i < chart->traces[t].count; i++) {
			double x, y;

			if (!get_point(&chart->traces[t], i, chart->log_y, &x, &y))
				continue;
			axes->x.low = fmin(axes->x.low, x);
			axes->x.high = fmax(axes->x.high, x);
			axes->y.low = fmin(axes->y.low, y);
			axes->y.high = fmax(axes->y.high, y);
		}
	}
	widen(&axes->x, chart->x_is_time ? 1000 : 1);
	widen(&axes->y, 1);
	number_ticks(&axes->y, y_ticks, true);
	if (chart->x_is_time) {
		time_ticks(axes, x_ticks);
	} else {
		number_ticks(&axes->x, x_ticks, false);
		snprintf(axes->x_label, sizeof(axes->x_label), "%s", chart->x_label);
	}
}

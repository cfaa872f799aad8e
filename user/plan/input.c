#include "plan/input.h"

#include <math.h>

#include "plan/series/fixed.h"
#include "plan/series/lines.h"

#define MIN_COUNTER_RISES 15

bool has_rows(const struct series *series, size_t needed, const char *purpose)
{
	return series->rows >= needed ||
	       FAIL_AT(series->name, 0, "too few rows: it has %zu, and at least %zu are needed %s",
	               series->rows, needed, purpose);
}

bool is_constant(const double *values, size_t count)
{
	for (size_t i = 1; i < count; i++)
		if (values[i] != values[0])
			return false;
	return true;
}

void warn_of_counter(const struct series *series)
{
	size_t rises = 0, falls = 0, restarts = 0;

	for (size_t i = 1; i < series->rows; i++) {
		rises += series->values[i] > series->values[i - 1];
		falls += series->values[i] < series->values[i - 1];
		restarts += series->values[i] < series->values[i - 1] / 2;
	}
	/* A counter falls only when its process starts again. */
	if (rises >= MIN_COUNTER_RISES * (1 + restarts) && falls == restarts)
		log_at(series->name, 0,
		       "the values only rise%s, as a cumulative counter's do; if it is one, give "
		       "its "
		       "rate instead, such as rate(...[5m]) in Prometheus",
		       restarts ? " between restarts" : "");
}

struct lc_smoother_config setting_at_scale(const struct setting *setting, int scale)
{
	struct lc_smoother_config config = setting->config;

	if (!config.jump_is_share)
		config.jump = fixed_bound(setting->jump_amount, scale);
	return config;
}

void warn_of_clamping(const struct series *series, int scale,
                      const struct lc_smoother_config *config)
{
	int64_t limit = lc_smoother_limit(config);
	size_t clamped = 0;

	for (size_t i = 0; i < series->rows; i++)
		clamped += fixed_from(fabs(series->values[i]), scale) > limit;
	if (clamped)
		log_at(series->name, 0,
		       "%zu value%s would overflow 64 bits at this setting; the smoother clamps at "
		       "%s",
		       clamped, clamped == 1 ? "" : "s", fixed_format(limit, scale).text);
}

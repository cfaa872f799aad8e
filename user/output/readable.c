#include "output/readable.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "output/fields.h"

static const struct short_text missing = {"-"};

struct short_text readable_latency(double ns)
{
	return isfinite(ns) ? format_duration(ns) : missing;
}

struct short_text readable_trend(double ns)
{
	struct short_text result;

	if (!isfinite(ns))
		return missing;
	snprintf(result.text, sizeof(result.text), "%c%.30s", ns < 0 ? '-' : '+',
	         format_duration(fabs(ns)).text);
	return result;
}

struct short_text readable_rate(double per_second)
{
	static const char *const prefixes[] = {"", "k", "M", "G", "T", "P", "E"};
	struct short_text result;
	double value = per_second;
	size_t prefix = 0;
	int decimals;

	if (!isfinite(value))
		return missing;
	for (; value >= 999.5 && prefix + 1 < ARRAY_SIZE(prefixes); prefix++)
		value /= 1000;
	if (value > 0 && value < 0.01)
		return (struct short_text){"<0.01"};
	decimals = value == 0 || value >= 99.95 ? 0 : value >= 9.995 ? 1 : 2;
	snprintf(result.text, sizeof(result.text), "%.*f%s", decimals, value, prefixes[prefix]);
	return result;
}

struct short_text readable_count(uint64_t count)
{
	struct short_text result;

	if (count >= 100000)
		return readable_rate((double)count);
	snprintf(result.text, sizeof(result.text), "%" PRIu64, count);
	return result;
}

struct short_text readable_port(enum lc_side side, uint16_t port)
{
	struct short_text result;
	const char *arrow = side == LC_UPSTREAM ? "->" : "";

	if (port)
		snprintf(result.text, sizeof(result.text), "%s%u", arrow, port);
	else
		snprintf(result.text, sizeof(result.text), "%sunix", arrow);
	return result;
}

struct short_text readable_request_rate(double per_second, uint64_t requests, uint64_t turns)
{
	struct short_text result;

	snprintf(result.text, sizeof(result.text), "%s%.30s", turns > requests - turns ? "~" : "",
	         readable_rate(per_second).text);
	return result;
}

struct short_text readable_seconds(double seconds)
{
	static const struct {
		char name;
		double seconds;
	} units[] = {{'s', 1}, {'m', 60}, {'h', 3600}, {'d', 86400}};
	struct short_text result;
	size_t unit = 0;

	if (!isfinite(seconds))
		return missing;
	while (unit + 1 < ARRAY_SIZE(units) && seconds / units[unit].seconds >= 99.5)
		unit++;
	snprintf(result.text, sizeof(result.text), "%.0f%c",
	         seconds > 0 ? fmax(seconds / units[unit].seconds, 1) : 0, units[unit].name);
	return result;
}

struct short_text readable_status(const struct outlook *outlook)
{
	bool is_filling = outlook->saturates && outlook->saturates_in_s > 0;
	struct short_text result = missing;

	if (is_filling && outlook->status <= STATUS_SLOW && outlook->cause != CAUSE_BASELINE)
		snprintf(result.text, sizeof(result.text), "full %.8s",
		         readable_seconds(outlook->saturates_in_s).text);
	else if (outlook->status == STATUS_SLOW)
		snprintf(result.text, sizeof(result.text), "slow: %s",
		         outlook->cause == CAUSE_BASELINE ? "own"
		         : outlook->saturates             ? "full"
		                                          : "load");
	else if (outlook->status != STATUS_NONE)
		snprintf(result.text, sizeof(result.text), "%s", status_name(outlook->status));
	return result;
}

const char *readable_state(enum forecast_state state)
{
	return state == FORECAST_IDLE ? "idle" : state == FORECAST_WARMING ? "warming" : "steady";
}

/* Options of the forecast, and of the kernel side as a whole. */
#include <string.h>

#include "config/options/topic.h"
#include "util/units.h"

#define MOST_SERVICES    16384
#define MOST_CONNECTIONS (1 << 24)

static struct lc_smoother_config *smoother_of(const struct given *given)
{
	return &given->config->kernel.settings.smoother;
}

static bool take_time(const struct given *given, uint64_t min_ns, __u64 *setting)
{
	uint64_t ns;

	if (!option_duration(given->name, given->text, min_ns, &ns))
		return false;
	*setting = ns;
	return true;
}

static bool take_model(const struct given *given)
{
	return option_model(given->text, smoother_of(given));
}

static bool take_n_alpha(const struct given *given)
{
	return option_n_alpha(given->text, smoother_of(given));
}

static bool take_window(const struct given *given)
{
	return option_window(given->text, smoother_of(given));
}

static bool take_jump(const struct given *given)
{
	if (strchr(given->text, '%'))
		return option_jump_share(given->text, smoother_of(given));
	smoother_of(given)->jump_is_share = false;
	return take_time(given, 0, &smoother_of(given)->jump);
}

static bool take_reset(const struct given *given)
{
	return take_time(given, NS_PER_MS, &smoother_of(given)->reset_ns);
}

static bool take_tick(const struct given *given)
{
	return take_time(given, 0, &given->config->kernel.settings.tick_ns);
}

static const struct watch_option forecast_options[] = {
	{"model", "M", "brown, ses, ma, last, saes or sama (brown)", take_model,
         .scope = SCOPE_GENERAL},
	{"n-alpha", "N", "1/alpha (10)", take_n_alpha, .scope = SCOPE_GENERAL, .letter = 'n'},
	{"window", "N", "observations that ma averages (10)", take_window, .scope = SCOPE_GENERAL},
	{"jump", "D|P%", "error at which saes and sama take a new level (50%)", take_jump,
         .scope = SCOPE_GENERAL},
	{"reset", "D", "idle time after which the smoother starts again (5s)", take_reset,
         .scope = SCOPE_GENERAL, .letter = 't'},
	{"tick", "D", "replies within a tick make one observation; 0: each (10ms)", take_tick,
         .scope = SCOPE_GENERAL},
	{0},
};

const struct option_topic forecast_topic = {.heading = "Forecast", .options = forecast_options};

static bool take_limit(const struct given *given, uint64_t most, uint32_t *limit)
{
	uint64_t value;

	if (!option_count(given->name, given->text, 1, most, &value))
		return false;
	*limit = (uint32_t)value;
	return true;
}

static bool take_backend(const struct given *given)
{
	return given_choice(given, backend_names, &given->config->backend);
}

static bool take_max_services(const struct given *given)
{
	return take_limit(given, MOST_SERVICES, &given->config->kernel.max_services);
}

static bool take_max_connections(const struct given *given)
{
	return take_limit(given, MOST_CONNECTIONS, &given->config->kernel.max_connections);
}

static bool take_verbose(const struct given *given)
{
	given->config->verbose = true;
	return true;
}

static const struct watch_option kernel_options[] = {
	{"backend", "B", "auto, tracepoint or kprobe (auto)", take_backend, .scope = SCOPE_GENERAL},
	{"max-services", "N", "services watched at once (512)", take_max_services,
         .scope = SCOPE_GENERAL},
	{"max-connections", "N", "connections tracked at once (131072)", take_max_connections,
         .scope = SCOPE_GENERAL},
	{"verbose", NULL, "show libbpf's and the verifier's log", take_verbose,
         .scope = SCOPE_GENERAL},
	{0},
};

const struct option_topic kernel_topic = {.heading = "Kernel", .options = kernel_options};
